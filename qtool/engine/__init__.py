"""Blocks and tiles on threads or a cluster; progress; resuming."""
