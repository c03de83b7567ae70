"""Measure Q on a stack."""
