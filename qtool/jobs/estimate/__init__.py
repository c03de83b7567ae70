"""Measure Q on an input."""
