"""The summary, pictures and report of what a command found."""
