"""One module a command: options in, call, report."""
