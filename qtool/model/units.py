"""Units of length."""

METRES = {"m": 1.0, "km": 1000.0, "ft": 0.3048}
