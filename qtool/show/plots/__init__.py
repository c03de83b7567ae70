"""The pictures of --plot."""
