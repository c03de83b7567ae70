"""A module for each command: options in, call, report."""
