"""Estimators that fit a whole time-frequency spectrum."""
