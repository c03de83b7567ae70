"""Undo attenuation on an input."""
