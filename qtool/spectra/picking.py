"""Pick the first strong arrival on each trace."""

import numpy as np

from qtool.numerics import fftw
from qtool.numerics.arrays import Array, fast_length, refined_argmax, unit_scale


def quadrature(data: Array) -> Array:
    """The Hilbert transform: the imaginary part of the analytic signal.

    >>> phase = np.arange(400) * np.pi / 4
    >>> bool(np.allclose(quadrature(np.cos(phase))[150:250], np.sin(phase)[150:250], atol=0.01))
    True
    """
    length = fast_length(data.shape[-1] + 64)
    spectrum = fftw.rfft(data, length)
    spectrum *= -1j
    spectrum[..., [0, -1]] = 0
    return fftw.irfft(spectrum, length)[..., : data.shape[-1]]


def envelope(data: Array) -> Array:
    """The magnitude of the analytic signal."""
    return np.abs(data + 1j * quadrature(data))


def first_arrival(data: Array, threshold: float = 0.3) -> Array:
    """The sample, with its fraction, of the first envelope peak that reaches `threshold` of the
    trace's largest. NaN for a dead trace."""
    return first_peak(envelope(data * unit_scale(data)), threshold)


def first_peak(strength: Array, threshold: float) -> Array:
    """The sample of each envelope's first peak that reaches `threshold` of its largest."""
    strongest = strength.max(axis=1, keepdims=True)
    index = np.arange(strength.shape[1])
    onset = (strength >= threshold * strongest).argmax(axis=1)[:, None]
    # The arrival lasts until the envelope has clearly fallen from its running peak.
    running = np.maximum.accumulate(strength, axis=1)
    over = np.maximum.accumulate((index > onset) & (strength < 0.8 * running), axis=1)
    peak = refined_argmax(
        np.where(over, 0.8 * strength[np.arange(len(strength)), onset[:, 0], None], strength)
    )
    return np.where(strongest[:, 0] > 0, peak, np.nan)
