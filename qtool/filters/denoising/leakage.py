"""How much signal a denoiser took along with the noise."""

import numpy as np

from qtool.numerics.arrays import Array, divide, triangle_sum, unit_scale

_TRACES, _SAMPLES = 6, 8


def _smoothed(values: Array) -> Array:
    return triangle_sum(triangle_sum(values, _TRACES).T, _SAMPLES).T


def removed_fraction(data: Array, signal: Array) -> float:
    """The share of the input's energy that was removed."""
    return float(
        divide(np.sum((data.astype(float) - signal) ** 2), np.sum(data.astype(float) ** 2))
    )


def local_similarity(signal: Array, removed: Array) -> Array:
    """Their correlation round each sample: near 0 for noise, near 1 on a reflector that leaked."""
    signal, removed = signal.astype(float), removed.astype(float)
    return divide(
        _smoothed(signal * removed), np.sqrt(_smoothed(signal**2) * _smoothed(removed**2))
    )


def leaked_fraction(signal: Array, removed: Array) -> float:
    """The energy of the output's copy in the removed part, as a share of the output's.

    Each removed trace is held against its neighbours' output. Under fx that holds a little of the
    trace's own noise, so the figure errs on the high side.
    """
    if len(signal) < 3:
        return np.nan
    scale = unit_scale(signal, None)
    near, removed = (signal[:-2] + signal[2:]).astype(float) * scale / 2, removed[1:-1] * scale
    halves = [(removed * near)[first::2][: len(near) // 2] for first in (0, 1)]
    # Two halves of the traces multiply to an unbiased square.
    one, other, energy = (_smoothed(part) for part in (*halves, (near**2)[::2][: len(near) // 2]))
    return max(float(divide(divide(one * other, energy).sum(), energy.sum())), 0.0)
