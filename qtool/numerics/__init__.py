"""FFTW, compiled loops and array helpers."""
