"""Q from the Gabor spectrum (Wang, 2004)."""
