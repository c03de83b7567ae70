"""Choose the (time, frequency) cells that hold signal, and take the noise out of them."""

from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from qtool.numerics.arrays import Array, divide, smoothstep, triangle_matrix
from qtool.options.kinds import Band
from qtool.spectra.spectrogram import Sums, Windows

_MIN_CELLS = 4
_TINY = 1e-300
# Below a window's peak by this much, the sidebands of an AGC take over.
_RANGE = (3e-5, 6e-4)


@dataclass(frozen=True)
class Cells:
    """Signal power and the weight that each cell deserves, both (windows, freqs).

    `coherent` says whether signal was told from noise by its likeness between neighbours, rather
    than by a noise floor. `share` is the part of each cell's power that is signal.
    """

    windows: Windows
    times: Array
    power: Array
    share: Array
    weights: Array
    coherent: bool

    @property
    def log_signal(self) -> Array:
        """ln of the signal power; meaningless where the weight is 0."""
        return np.log(np.maximum(self.power * self.share, _TINY))


def choose_cells(sums: Sums, windows: Windows, band: Band | None) -> Cells:
    """The cells of pooled sums."""
    traces, pairs = sums.traces[:, None], sums.pairs[:, None]
    power = divide(sums.power.astype(float), traces)
    times = np.where(sums.energy > 0, divide(sums.moment, sums.energy), windows.centres)
    few = pairs.max() < 30
    smooth = smoothed(power, 2 if few else 1)
    usable = _usable_windows(sums, power, times, windows)[:, None] * _clear_of_leakage(power, few)
    low, high = band or (0, np.inf)
    usable *= (windows.freqs >= low) & (windows.freqs <= high)

    # Ratios are smoothed rather than spectra, so that strong cells do not speak for weak ones.
    raw = divide(divide(sums.cross, pairs), power)
    coherence = smoothed(raw, 3 if few else 1)
    chance = 1 / np.sqrt(2 * np.maximum(pairs, 0.1) * (12 if few else 2.5))
    best = np.percentile(coherence[usable > 0.5], 98) if (usable > 0.5).any() else 0.0
    coherent = bool(pairs.max() >= 4 and best > 0.1 + 5 * chance.min())
    if coherent:
        least = np.maximum(0.25 * best, 4 * chance)
        weights = np.clip((coherence - least) / np.maximum(best - least, 0.05), 0, 1) ** 2
        share = raw @ triangle_matrix(raw.shape[1], 3).T if few else raw
        # One of the two dips is applied. It has half the variance of their difference where
        # noise rules, and a quarter where signal does, since the pairs share their traces.
        kept = np.clip(divide(sums.steadiness, pairs), 0.4, 1) ** (1 / 3)
        share = np.maximum(share, 0.3 * coherence) / kept
    else:
        share, weights = above_noise_floor(smooth, usable)
    weights = weights * usable
    weights[weights < 0.02] = 0
    for _ in range(2):  # a row or column with too few cells is fitted exactly, and tells nothing
        weights *= (weights > 0).sum(axis=1, keepdims=True) >= _MIN_CELLS
        weights *= (weights > 0).sum(axis=0) >= 2
    return Cells(windows, times, power, np.clip(share, 0, 1.2), weights, coherent)


def smoothed(values: Array, radius: float) -> Array:
    """(windows, freqs) values under a triangle along both axes."""
    rows, cols = values.shape
    return triangle_matrix(rows, radius) @ values @ triangle_matrix(cols, radius).T


def _usable_windows(sums: Sums, power: Array, times: Array, windows: Windows) -> Array:
    """Windows that most traces reach, and that hold more than the edge of a nearby event."""
    level = power.sum(axis=1)
    nearby = sliding_window_view(np.pad(level, 2), 5).max(axis=1)
    middle = np.abs(times - windows.centres) < 0.2 * windows.duration
    return (sums.traces >= 0.5 * sums.traces.max()) & (level > 0.003 * nearby) & middle


def _clear_of_leakage(power: Array, few: bool) -> Array:
    """1 where a cell shows its own frequency, and 0 where it shows stronger ones through the
    window's skirt, through a time-varying gain, or through rounding."""
    bins = np.arange(power.shape[1])
    apart = np.abs(bins[:, None] - bins) + 0.5
    skirt = np.where(apart > 3, 1 / (3 * (np.pi * apart * (apart**2 - 1)) ** 2), 0)
    level = np.log(np.maximum(power, 1e-14 * power.max() + _TINY))
    level = smoothed(level, 2) if few else level @ triangle_matrix(len(bins), 1).T
    own = np.exp(level)
    clear = smoothstep(level - np.log(own @ skirt + _TINY), np.log(30), np.log(300))
    clear *= smoothstep(level - level.max(axis=1, keepdims=True), *np.log(_RANGE))
    clear *= smoothstep(level - level.max(), np.log(1e-10), np.log(1e-9))
    clear *= 1 - smoothstep(np.abs(np.gradient(smoothed(level, 1), axis=1)), 1.0, 1.8)
    clear[:, :2] = clear[:, -2:] = 0
    return clear


def above_noise_floor(power: Array, usable: Array, overlap: int = 2) -> tuple[Array, Array]:
    """The signal's share of each cell and its weight, where traces share no reflections.

    The floor is read at the top of the passband: processed data are high-cut, and what lies
    beyond the cut says nothing of the noise below it.
    """
    shape = divide(power, power.max(axis=1, keepdims=True))[usable.any(axis=1)]
    if not shape.size:
        return np.ones_like(power), np.zeros_like(power)
    passed = np.flatnonzero(np.median(shape, axis=0) > 2e-4)
    width = max(2, len(passed) // 6)
    top = max(passed.max(initial=0) + 1, 2 * width)
    top -= width // 2 * (top < power.shape[1] and top > 3 * width)  # step off the filter's slope
    floor = power[:, top - width : top].mean(axis=1, keepdims=True)
    below = power[:, top - 2 * width : top - width].mean(axis=1, keepdims=True)
    # A spectrum that still falls there is signal; only a level one is noise.
    falling = smoothed(np.log(divide(below, floor, 1) + _TINY), overlap)
    # Noise gains on the signal with depth. A level that is far lower further down is that of a
    # broad source.
    peak = power.max(axis=1, keepdims=True)
    relative = np.where(usable.any(axis=1, keepdims=True), divide(floor, peak), np.inf)
    floor = np.minimum(floor, 1.5 * np.minimum.accumulate(relative[::-1])[::-1].clip(0, 1) * peak)
    noise = floor * (1 - smoothstep(falling, np.log(2), np.log(6)))
    ratio = divide(power, floor, 1e9)
    return 1 - divide(noise, power), smoothstep(np.log(ratio + _TINY), np.log(3), np.log(40))
