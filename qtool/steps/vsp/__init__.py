"""Measure Q down a well."""
