"""Measure Q on CMP gathers."""
