"""Estimators that compare the windows at an interval's two edges."""
