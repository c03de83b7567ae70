"""Q estimators: arrays in, arrays out."""
