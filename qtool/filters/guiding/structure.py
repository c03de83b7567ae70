"""Find the dip between neighbouring traces, and where they are unlike.

Each pair's correlation is scanned over a few lags, in short windows of the strong band. The dip is
the best lag of several pairs together. A pair that fits that dip far worse than those round it lies
across a fault, the edge of a channel or a mute, and its link is cut.
"""

from dataclasses import dataclass

import numpy as np

from qtool.filters.guiding.loops import CELL, lag_products, pooled_peaks, smooth_traces
from qtool.numerics.arrays import Array, divide_up, smoothstep, triangle, unit_scale

_MOST_DIP = 0.4  # periods a trace
_LAGS = 4  # to each side, at most
_PERIODS = 4.0  # to each side, over which a pair is compared
_STRONG_BAND = 1.6  # times the dominant frequency
_UNLIKE = (1.5, 3.0)  # times the usual misfit: over which a link is cut
_LEAST_MISFIT = 0.02  # a change of amplitude by a fifth
_BY_CHANCE = 0.1  # the coherence that a scan of dips finds in noise
_TINY = np.float32(1e-30)


@dataclass(frozen=True)
class Structure:
    """The (traces − 1, cells) `dips`, in samples a trace, and `links`, from 0 to 1; and each
    trace's (traces, cells) `noise` over its signal."""

    dips: Array
    links: Array
    noise: Array


def padded_line(line: Array, period: float) -> Array:
    """The traces in whole cells, with zeros above and below for the filters and shifts.

    A lone dead trace is filled from its neighbours, so that they are still linked.
    """
    pad = _padding(period)
    samples = line.shape[1]
    padded = np.empty((len(line), divide_up(samples, CELL) * CELL + 2 * pad), np.float32)
    padded[:, :pad] = 0
    padded[:, pad : pad + samples] = line
    padded[:, pad + samples :] = 0
    is_dead = line[:, samples // 2] == 0
    is_dead[is_dead] = ~line[is_dead].any(axis=1)
    lone = 1 + np.flatnonzero(is_dead[1:-1] & ~is_dead[:-2] & ~is_dead[2:])
    padded[lone] = (padded[lone - 1] + padded[lone + 1]) / 2
    return padded


def _padding(period: float) -> int:
    return CELL + round(period)


def _lags(period: float) -> Array:
    step = max(1, round(_MOST_DIP * period / _LAGS))
    count = int(np.clip(round(_MOST_DIP * period / step), 2, _LAGS))
    return step * np.arange(-count, count + 1)


def find_structure(line: Array, period: float, pairs: int) -> Structure:
    """The structure of a line of traces. `period` is in samples, and so many `pairs` to each side
    share a dip."""
    lags = _lags(period)
    cells = divide_up(line.shape[1], CELL)
    energy = np.empty((len(line), cells), np.float32)
    products = np.empty((len(lags), len(line) - 1, cells), np.float32)
    lag_products(_strong_band(line, period), lags, energy, products)

    radius = max(1, round(_PERIODS * period / CELL))
    energy = _in_time(energy, radius)
    is_live = np.minimum(energy[:-1], energy[1:]) > 0
    correlations = _in_time(products, radius) * (2 / (energy[:-1] + energy[1:] + _TINY))

    # A fault would bend the dips beside it, so they are found again without the cut links.
    links = is_live.astype(np.float32)
    kernel = triangle(np.arange(-pairs, pairs + 1, dtype=np.float32), pairs)
    room = np.empty((2 * len(lags), cells), np.float32)
    peaks = np.empty((3, *links.shape), np.float32)
    position, coherence, own = peaks
    for _ in range(2):
        pooled_peaks(correlations, links, kernel, room, peaks)
        usual = np.maximum(1 - coherence, 0) + np.float32(_LEAST_MISFIT)
        links = is_live * (1 - smoothstep((1 - own) / usual, *_UNLIKE))
    dips = position * int(lags[1] - lags[0]) + int(lags[0])
    return Structure(dips, links, _noise_ratio(coherence))


def _noise_ratio(coherence: Array) -> Array:
    """Each trace's noise over its signal, from the better of its two pairs."""
    of_pairs = np.concatenate([coherence[:1], coherence, coherence[-1:]])
    best = np.maximum(of_pairs[:-1], of_pairs[1:])
    fraction = np.clip((best - _BY_CHANCE) / (1 - _BY_CHANCE), 1e-3, 1)
    return 1 / fraction - 1


def _strong_band(line: Array, period: float) -> Array:
    """The padded traces, without any bias or the noise above their dominant frequency."""
    half = max(2, round(0.8 * period))
    lags = np.arange(-half, half + 1)
    window = np.hanning(len(lags) + 2)[1:-1]
    kernel = np.sinc(2 * _STRONG_BAND * lags / period) * window
    kernel = kernel / kernel.sum() - window / window.sum()
    kernel *= unit_scale(line, axis=None).item()
    padded = padded_line(line, period)
    out = np.zeros_like(padded)
    smooth_traces(padded, kernel.astype(np.float32), out)
    return out


def _in_time(values: Array, radius: int) -> Array:
    """Sums under a triangle along the last axis."""
    padded = np.zeros((*values.shape[:-1], values.shape[-1] + radius), np.float32)
    padded[..., :-radius] = values
    # As one long trace: the zeros between the rows keep them apart.
    flat = np.concatenate([np.zeros(radius, np.float32), padded.ravel()])[None]
    kernel = triangle(np.arange(-radius, radius + 1, dtype=np.float32), radius)
    sums = np.zeros_like(flat)
    smooth_traces(flat, kernel, sums)
    return sums[0, radius:].reshape(padded.shape)[..., :-radius]
