"""The inner loops that apply tabulated kernels, with their twins in numpy.

`position` is each sample's place among the table's nodes. A node's taps lie within its reach of its
centre, and `padded` has room for a trace and the longest reach to each side.
"""

import numpy as np

from qtool.numerics.arrays import Array
from qtool.numerics.compiled import Kernel, dot, dots, loops

CORE = 32  # lags beyond this change too slowly with t* to need interpolation


@loops
def _gather(
    data: Array,
    position: Array,
    taps: Array,
    centres: Array,
    reaches: Array,
    padded: Array,
    out: Array,
) -> None:
    samples = data.shape[1]
    pad = (len(padded) - samples) // 2
    for trace in range(len(data)):
        for sample in range(samples):
            padded[pad + sample] = data[trace, sample]
        for sample in range(samples):
            node = int(position[trace, sample] + np.float32(0.5))
            offset = position[trace, sample] - np.float32(node)
            centre, reach, at = centres[node], reaches[node], pad + sample
            beside = centres[node + 1 if offset >= 0 else node - 1]
            whole = dot(taps, centre - reach, padded, at - reach, 2 * reach)
            change = dot(taps, beside - CORE, padded, at - CORE, 2 * CORE)
            change -= dot(taps, centre - CORE, padded, at - CORE, 2 * CORE)
            out[trace, sample] = whole + abs(offset) * change


def _gather_in_numpy(
    data: Array,
    position: Array,
    taps: Array,
    centres: Array,
    reaches: Array,
    padded: Array,
    out: Array,
) -> None:
    samples = data.shape[1]
    pad = (len(padded) - samples) // 2
    at, core = pad + np.arange(samples), np.full(samples, 2 * CORE)
    for trace, place in enumerate(position):
        padded[pad : pad + samples] = data[trace]
        node = (place + np.float32(0.5)).astype(int)
        offset = place - node.astype(np.float32)
        centre, reach = centres[node], reaches[node]
        beside = centres[np.where(offset >= 0, node + 1, node - 1)]
        whole = dots(taps, centre - reach, padded, at - reach, 2 * reach)
        change = dots(taps, beside - CORE, padded, at - CORE, core)
        change -= dots(taps, centre - CORE, padded, at - CORE, core)
        out[trace] = whole + np.abs(offset) * change


@loops
def _scatter(
    data: Array,
    position: Array,
    taps: Array,
    centres: Array,
    reaches: Array,
    padded: Array,
    out: Array,
) -> None:
    samples = data.shape[1]
    pad = (len(padded) - samples) // 2
    for trace in range(len(data)):
        for sample in range(len(padded)):
            padded[sample] = 0
        for sample in range(samples):
            lower = int(position[trace, sample])
            share = position[trace, sample] - np.float32(lower)
            for node, weight in ((lower, np.float32(1) - share), (lower + 1, share)):
                reach, value = reaches[node], weight * data[trace, sample]
                # Unsigned indices spare numba its check for negative ones, so the loop vectorises.
                tap, at = np.uint64(centres[node] - reach), np.uint64(pad + sample - reach)
                for lag in range(np.uint64(2 * reach)):
                    padded[at + lag] += value * taps[tap + lag]
        for sample in range(samples):
            out[trace, sample] = padded[pad + sample]


def _scatter_in_numpy(
    data: Array,
    position: Array,
    taps: Array,
    centres: Array,
    reaches: Array,
    padded: Array,
    out: Array,
) -> None:
    samples, lowers = data.shape[1], position.astype(int)
    pad, shares = (len(padded) - samples) // 2, position - lowers.astype(np.float32)
    table = np.zeros((lowers.max() + 2, 2 * pad), np.float32)
    for row, centre, reach in zip(table, centres, reaches, strict=False):
        row[pad - reach : pad + reach] = taps[centre - reach : centre + reach]
    sums = np.zeros((len(data), len(padded)), np.float32)
    for sample, (lower, share) in enumerate(zip(lowers.T, shares.T, strict=True)):
        for node, weight in ((lower, 1 - share), (lower + 1, share)):
            reach = reaches[node].max()
            kernels = table[node, pad - reach : pad + reach]
            kernels *= (weight * data[:, sample])[:, None]
            sums[:, pad + sample - reach : pad + sample + reach] += kernels
    out[...] = sums[:, pad : pad + samples]


gather, scatter = Kernel(_gather, _gather_in_numpy), Kernel(_scatter, _scatter_in_numpy)
