"""The inner loops of the average along dips.

Traces are cut into cells of CELL samples, and have as many zeros at their top as at their base. A
value of a cell holds in its middle, and changes evenly from there to the next cell's.
"""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from qtool.numerics.arrays import Array
from qtool.numerics.compiled import compiled
from qtool.numerics.interpolation import PHASES, TAPS

CELL = 16


@compiled
def smooth_traces(padded: Array, kernel: Array, out: Array) -> None:
    """Convolve each trace with a symmetric kernel. Half of that is left out at each end."""
    half = len(kernel) // 2
    out[:, half:-half] = sliding_window_view(padded, len(kernel), axis=1) @ kernel


@compiled
def lag_products(padded: Array, lags: Array, energy: Array, products: Array) -> None:
    """In each cell: each trace's (traces, cells) `energy`, and its (lags, traces − 1, cells) sums
    of products with the next trace, so many samples later."""
    samples = CELL * energy.shape[1]
    pad = (padded.shape[1] - samples) // 2
    cells = padded[:, pad : pad + samples].reshape(len(padded), -1, CELL)
    energy[...] = np.sum(cells * cells, axis=2)
    for row, lag in enumerate(lags.tolist()):
        later = padded[1:, pad + lag : pad + lag + samples].reshape(cells[1:].shape)
        products[row] = np.sum(cells[:-1] * later, axis=2)


@compiled
def pooled_peaks(correlations: Array, links: Array, kernel: Array, room: Array, out: Array) -> None:
    """Average (lags, pairs, cells) correlations over the pairs under a `kernel`, each by its link.

    `out` gets the position of that mean's peak among the lags, its height, and the pair's own
    correlation there, all by parabolas. `room` is for the twin to work in.
    """

    def over_pairs(values: Array) -> Array:
        half = len(kernel) // 2
        padded = np.pad(values, [(0, 0)] * (values.ndim - 2) + [(half, half), (0, 0)])
        return sliding_window_view(padded, len(kernel), axis=-2) @ kernel

    pooled = over_pairs(correlations * links) / (over_pairs(links) + np.float32(1e-3))
    best = 1 + pooled[1:-1].argmax(axis=0)
    around = best + np.arange(-1, 2)[:, None, None]
    before, middle, after = np.take_along_axis(pooled, around, axis=0)
    bend = np.maximum(2 * middle - before - after, np.float32(1e-6))
    part = np.clip((after - before) / (2 * bend), -1, 1)
    out[0] = best + part
    for row, values in ((1, pooled), (2, correlations)):
        before, middle, after = np.take_along_axis(values, around, axis=0)
        out[row] = middle + part * (after - before + part * (before + after - 2 * middle)) / 2


@compiled
def mean_along_dips(
    padded: Array,
    steps: Array,
    links: Array,
    noise: Array,
    taper: Array,
    sinc: Array,
    room: Array,
    out: Array,
) -> None:
    """The mean of each trace and its neighbours, each carried to it from one trace to the next.

    `steps` are the (traces − 1, half cells) dips in 1/PHASES of a sample. A neighbour's weight is
    the `taper` at its distance, times the `links` of all the pairs on the way. One trace's `noise`
    over its signal is added to the sum of the weights, which is Wiener's factor. `room` is for the
    twin to work in.
    """
    pad = (padded.shape[1] - out.shape[1]) // 2
    own = padded[:, pad:-pad]
    sides = []
    for way in (1, -1):  # from the left, and then, with all reversed, from the right
        mean = np.zeros_like(own)
        count = np.zeros_like(noise)
        for weight in taper[::-1]:
            gathered = mean + _by_sample(weight / (count + weight)) * (own[::way] - mean)
            gathered = np.pad(gathered[:-1], ((0, 0), (pad, pad)))
            mean[1:] = _shifted(gathered, -way * steps[::way], sinc)
            count[1:] = links[::way] * (count + weight)[:-1]
        sides.append((mean[::way], count[::way]))
    total = 1 + noise + sides[0][1] + sides[1][1]
    out[...] = own * _by_sample(1 / total)
    for mean, count in sides:
        out += mean * _by_sample(count / total)


def _nearest_two(cells: int) -> tuple[Array, Array, Array]:
    """For each sample, the cells above and below it, and how far it lies toward the second."""
    upper, part = np.divmod((np.arange(cells * CELL, dtype=np.float32) + 0.5) / CELL - 0.5, 1)
    upper = upper.astype(int)
    return np.maximum(upper, 0), np.minimum(upper + 1, cells - 1), part


def _by_sample(values: Array) -> Array:
    upper, lower, part = _nearest_two(values.shape[1])
    return values[:, upper] + part * (values[:, lower] - values[:, upper])


def _shifted(padded: Array, steps: Array, sinc: Array) -> Array:
    """The traces, read so many steps later in each half of a cell."""
    whole, phase = np.divmod(np.repeat(steps, CELL // 2, axis=1), PHASES)
    samples = whole.shape[1]
    first = np.arange(samples) + (padded.shape[1] - samples) // 2 + 1 - TAPS // 2 + whole
    taps = (sinc[phase, tap] * np.take_along_axis(padded, first + tap, 1) for tap in range(TAPS))
    return np.sum(list(taps), axis=0)
