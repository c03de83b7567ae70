"""How much signal a denoiser took along with the noise."""

import numpy as np

from qtool.numerics.arrays import Array, divide, triangle_sum

LEAKED = 0.5  # noise alone seldom correlates this well in a patch
MOST_LEAKED = 0.05  # of a section
# The removed copy over what is kept. Less is not seen; where it is more, what is kept is mostly
# noise.
_MATTERS = (0.1, 1.0)
_TRACES = 6
_SAMPLES = 8


def _smoothed(values: Array) -> Array:
    return triangle_sum(triangle_sum(values, _TRACES).T, _SAMPLES).T


def removed_fraction(data: Array, signal: Array) -> float:
    """The share of the input's energy that was removed."""
    return float(
        divide(np.sum((data.astype(float) - signal) ** 2), np.sum(data.astype(float) ** 2))
    )


def local_similarity(signal: Array, removed: Array) -> Array:
    """The correlation of two sections round each sample: near 0 for noise, near 1 on a reflector
    that leaked."""
    signal = signal.astype(float)
    removed = removed.astype(float)
    return divide(
        _smoothed(signal * removed), np.sqrt(_smoothed(signal**2) * _smoothed(removed**2))
    )


def leaked_fraction(data: Array, signal: Array) -> float:
    """The fraction of the live samples round which what was removed is like what was kept, and
    takes enough of it to matter."""
    kept = signal.astype(float)
    removed = data - kept
    taken = divide(_smoothed(kept * removed), _smoothed(kept**2))
    is_leak = (
        (local_similarity(kept, removed) > LEAKED) & (taken > _MATTERS[0]) & (taken < _MATTERS[1])
    )
    return float(np.mean(is_leak[data != 0])) if data.any() else 0.0
