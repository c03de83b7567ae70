"""Windowed spectra, coherence, signal and noise."""
