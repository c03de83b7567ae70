"""The steps of `compensate`."""
