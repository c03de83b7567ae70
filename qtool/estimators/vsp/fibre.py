"""What a fibre (DAS) survey adds to a VSP: noise that its channels share, and a gauge length."""

import numpy as np

from qtool.numerics.arrays import Array, divide, triangle_sum
from qtool.numerics.sampling import thinned

_MOST_CHANNELS = 300  # that give the common noise
_LEAST_CHANNELS = 12
_LEAST_SAMPLES = 40  # before the first breaks
_SHARED = 0.3  # the correlation of distant channels, from which they have noise in common
_LEAST_REACH = 4  # levels to each side, over which the velocity is taken


def common_noise(data: Array, picks: Array, length: int) -> Array | None:
    """The noise that all channels share; None if distant ones are unlike before the first break.

    `picks` are in samples, and the direct wave lies within `length` samples round its pick.
    """
    known = thinned(np.flatnonzero(np.isfinite(picks)), _MOST_CHANNELS)
    if len(known) < _LEAST_CHANNELS:
        return None
    _, middle, deep = np.array_split(known, 3)
    quiet = int(np.percentile(picks[middle], 10)) - length // 2
    if quiet < _LEAST_SAMPLES:
        return None
    pairs = min(len(middle), len(deep))
    upper, lower = (data[rows[:pairs], :quiet].astype(float) for rows in (middle, deep))
    upper -= upper.mean(axis=1, keepdims=True)
    lower -= lower.mean(axis=1, keepdims=True)
    sizes = np.linalg.norm(upper, axis=1) * np.linalg.norm(lower, axis=1)
    if np.median(divide(np.sum(upper * lower, axis=1), sizes)) < _SHARED:
        return None
    is_direct = np.abs(np.arange(data.shape[1]) - picks[known, None]) < length / 2
    return np.ma.median(np.ma.masked_array(data[known], is_direct), axis=0).filled(0)


def gauge_times(depths: Array, picks: Array, gauge_length: float) -> Array:
    """The time that the direct wave takes to cross the gauge at each level."""
    known = np.isfinite(picks).astype(float)
    reach = max(_LEAST_REACH, round(gauge_length / np.mean(np.diff(depths))))

    def mean(values: Array) -> Array:
        return divide(triangle_sum(known * values, reach), triangle_sum(known, reach))

    times = np.nan_to_num(picks)
    covariance = mean(depths * times) - mean(depths) * mean(times)
    return gauge_length * np.abs(divide(covariance, mean(depths**2) - mean(depths) ** 2))


def gauge_power(times: Array, freqs: Array) -> Array:
    """The (levels, freqs) power that a mean over those times passes, up to its first notch."""
    cycles = times[:, None] * freqs
    return np.where(cycles < 1, np.sinc(cycles) ** 2, 0)
