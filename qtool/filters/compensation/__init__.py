"""Inverse Q filters: their gains, and ways to apply them."""
