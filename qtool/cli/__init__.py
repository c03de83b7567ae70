"""The command line: its flags, its help, its summary, and how each command is run."""
