"""One module a command: its row of steps."""
