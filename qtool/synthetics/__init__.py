"""Records with a known Q."""
