"""Apply tabulated kernels, which change from sample to sample.

`position` is each sample's place among the table's nodes. A node's taps lie within its reach of its
centre. A padded trace has room for the longest reach to each side.
"""

from collections.abc import Iterator

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from qtool.numerics.arrays import Array
from qtool.numerics.compiled import compiled

CORE = 32  # lags beyond this change too slowly with t* to need interpolation


@compiled
def gather(
    padded: Array, position: Array, taps: Array, centres: Array, reaches: Array, out: Array
) -> None:
    """Each output sample is the product of its nearest node's kernel with the samples round it.
    The kernel's core is interpolated toward the next node."""
    pad = (padded.shape[1] - position.shape[1]) // 2
    nearest = (position + np.float32(0.5)).astype(int)
    for node, traces, samples in _by_node(nearest):
        reach = reaches[node]
        around = sliding_window_view(padded, 2 * reach, axis=1)[traces, pad + samples - reach]
        core = around[:, reach - CORE : reach + CORE]
        here, above, below = (
            core @ taps[centres[at] - CORE : centres[at] + CORE]
            for at in (node, node + 1, max(node - 1, 0))
        )
        offset = position[traces, samples] - np.float32(node)
        change = np.where(offset >= 0, above, below) - here
        whole = around @ taps[centres[node] - reach : centres[node] + reach]
        out[traces, samples] = whole + np.abs(offset) * change


def _by_node(nodes: Array) -> Iterator[tuple[int, Array, Array]]:
    """Each node that is used, with the traces and samples that use it; a few thousand at a time."""
    order = np.argsort(nodes, axis=None, kind="stable")
    changes = np.flatnonzero(np.diff(nodes.ravel()[order])) + 1
    for cells in np.split(order, np.union1d(changes, np.arange(4096, len(order), 4096))):
        traces, samples = np.divmod(cells, nodes.shape[1])
        yield int(nodes[traces[0], samples[0]]), traces, samples


@compiled
def scatter(
    data: Array, position: Array, taps: Array, centres: Array, reaches: Array, padded: Array
) -> None:
    """Add to `padded` each input sample, spread by the kernels of the nodes to either side."""
    samples = data.shape[1]
    pad = (padded.shape[1] - samples) // 2
    lower = position.astype(int)
    share = position - lower.astype(np.float32)
    table = np.zeros((lower.max() + 2, 2 * pad), np.float32)
    for row, centre, reach in zip(table, centres, reaches, strict=False):
        row[pad - reach : pad + reach] = taps[centre - reach : centre + reach]
    for nodes, sizes in ((lower, (1 - share) * data), (lower + 1, share * data)):
        for sample in range(samples):
            reach = reaches[nodes[:, sample]].max()
            kernels = table[nodes[:, sample], pad - reach : pad + reach]
            padded[:, pad + sample - reach : pad + sample + reach] += (
                sizes[:, sample, None] * kernels
            )
