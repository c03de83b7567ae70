"""Filters that remove random noise."""
