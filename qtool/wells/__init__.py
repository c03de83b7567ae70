"""Logs in time, their synthetics, and the tie."""
