"""Q from a zero-offset VSP."""
