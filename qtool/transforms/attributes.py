"""Attributes of time-frequency coefficients, whose frequency axis is axis 1."""

from collections.abc import Callable

import numpy as np

from qtool.numerics.arrays import Array, divide, refined_argmax
from qtool.transforms.bank import Transform


def _inner(transform: Transform) -> slice:
    """Rows at 0 Hz and Nyquist hold a mean or a residue, not a voice."""
    freqs = transform.freqs
    if len(freqs) < 3:
        return slice(None)
    return slice(int(freqs[0] == 0), len(freqs) - int(freqs[-1] * 2 * transform.dt > 1 - 1e-9))


def peak_frequency(spectrum: Array, transform: Transform) -> Array:
    """The frequency of the largest amplitude, between the bins; 0 where there is none."""
    rows = _inner(transform)
    amplitude = np.moveaxis(np.abs(spectrum[:, rows]), 1, -1)
    freqs = transform.freqs[rows]
    peak = np.interp(refined_argmax(amplitude), np.arange(len(freqs)), freqs)
    return np.where(amplitude.any(axis=-1), peak, 0)


def centroid(spectrum: Array, transform: Transform) -> Array:
    """The mean frequency, weighted by power; 0 where there is none."""
    rows = _inner(transform)
    power = np.moveaxis(np.square(np.abs(spectrum[:, rows]), dtype=float), 1, -1)
    weights = transform.bandwidths[rows]
    return divide(power @ (weights * transform.freqs[rows]), power @ weights)


OVER_FREQUENCY = {"peak-frequency": peak_frequency, "centroid": centroid}
AT_FREQUENCY: dict[str, Callable[[Array], Array]] = {"amplitude": np.abs, "phase": np.angle}
