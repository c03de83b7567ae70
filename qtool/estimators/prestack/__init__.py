"""Q from CMP gathers."""
