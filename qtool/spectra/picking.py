"""Pick the first strong arrival on each trace."""

import numpy as np

from qtool.numerics import fftw
from qtool.numerics.arrays import Array, fast_length, refined_argmax, unit_scale


def envelope(data: Array) -> Array:
    """The magnitude of the analytic signal."""
    length = fast_length(data.shape[-1] + 64)
    spectrum = fftw.rfft(data, length)
    spectrum[..., 1:-1] *= 2
    return np.abs(fftw.ifft(spectrum, length)[..., : data.shape[-1]])


def first_arrival(data: Array, threshold: float = 0.3) -> Array:
    """The sample, with its fraction, of the first envelope peak that reaches `threshold` of the
    trace's largest. NaN for a dead trace."""
    return first_peak(envelope(data * unit_scale(data)), threshold)


def first_peak(strength: Array, threshold: float) -> Array:
    """The same, of envelopes."""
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
