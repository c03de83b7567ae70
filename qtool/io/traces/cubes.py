"""Lay the traces of a cube on its grid, from their line numbers."""

from dataclasses import dataclass
from itertools import product

import numpy as np

from qtool.io.traces.geometry import whole_rows
from qtool.numerics.arrays import Array

_MAX_EMPTINESS = 50  # a grid with more cells than this for each trace is no cube
_MAX_BORROWED_EMPTINESS = 1.9  # in other bytes, a counter beside a rising CDP must not pass
Run = tuple[int, int, int, int, int]  # as in Geometry


@dataclass(frozen=True)
class CubeGrid:
    """`low` and `high` are the extreme line numbers, and `slow` says which of them counts rows."""

    runs: Array
    shape: tuple[int, int]
    low: Array
    high: Array
    slow: int
    holes: int
    unnumbered: int


def cube_runs(corners: Array, count: int, standard: bool) -> CubeGrid | None:
    """The grid that the (trace, inline, crossline) at both ends of each steady run make, if any.

    Dead traces often have no numbers. They fill the gaps of a regular grid, or else rows below it.
    """
    numbered = np.asarray(corners[:, 1:].any(axis=1))
    from_zero = numbered.sum() == len(corners) - 1 and _is_origin(corners, numbered)
    numbered |= from_zero
    trace = corners[numbered, 0]
    numbers = corners[numbered, 1:]
    joined = np.diff(np.flatnonzero(numbered)) == 1
    if not joined.any():
        return None
    moves = np.diff(numbers, axis=0) // np.diff(trace)[:, None]
    moves[~joined] = 0
    slow = int(np.argmin((moves != 0).T @ np.diff(trace)))
    low = numbers.min(axis=0)
    high = numbers.max(axis=0)
    steps = np.gcd.reduce(np.concatenate([moves, numbers - low]), axis=0)
    if not steps.all():
        return None
    order = [slow, 1 - slow]
    cells = ((numbers - low) // steps)[:, order]
    moves = (moves // steps)[:, order]
    shape = (int(cells[:, 0].max()) + 1, int(cells[:, 1].max()) + 1)
    runs = np.array(_numbered_runs(trace, cells, moves, joined))
    placed = int(runs[:, 4].sum())
    if shape[0] * shape[1] > (_MAX_EMPTINESS if standard else _MAX_BORROWED_EMPTINESS) * count:
        return None
    ends = runs[:, 1] + runs[:, 2] * (runs[:, 4] - 1)
    left = np.minimum(runs[:, 1], ends)
    right = np.maximum(runs[:, 1], ends)
    order_of_runs = np.lexsort([left, runs[:, 0]])
    runs = runs[order_of_runs]
    left = left[order_of_runs]
    right = right[order_of_runs]
    if ((runs[1:, 0] == runs[:-1, 0]) & (left[1:] <= right[:-1])).any():
        return None
    holes = shape[0] * shape[1] - count
    if placed < count:
        runs = _with_unnumbered(runs, shape, count)
        shape = (int(runs[-1, 0]) + 1, shape[1])
    return CubeGrid(runs, shape, low, high, slow, holes, count - placed)


def _is_origin(corners: Array, numbered: Array) -> bool:
    """Whether a lone pair of zeros is the corner of a grid that counts from 0."""
    return bool((corners[numbered, 1:] == 0).any(axis=0).all())


def _numbered_runs(trace: Array, cells: Array, moves: Array, joined: Array) -> list[Run]:
    runs: list[Run] = []
    claimed = -1
    for at, (row, col) in enumerate(cells.tolist()):
        first = max(trace[at], claimed + 1)
        if at == len(joined) or not joined[at]:
            if first == trace[at]:
                runs.append((row, col, 1, first, 1))
            claimed = trace[at]
            continue
        last = trace[at + 1]
        down, step = moves[at]
        if down == 0 and abs(step) == 1:
            runs.append((row, col + step * (first - trace[at]), step, first, last + 1 - first))
            claimed = last
        else:
            gone = range(first - trace[at], last - trace[at])
            runs += [(row + n * down, col + n * step, 1, trace[at] + n, 1) for n in gone]
            claimed = last - 1
    return runs


def _with_unnumbered(runs: Array, shape: tuple[int, int], count: int) -> Array:
    """The runs with those of the traces that have no line numbers."""
    if shape[0] * shape[1] == count:
        regular = _regular_runs(runs, shape)
        if regular is not None:
            return regular
    return np.concatenate([runs, _spare_runs(runs, shape, count)])


def _regular_runs(runs: Array, shape: tuple[int, int]) -> Array | None:
    """The runs of a full grid, if the numbered traces lie just where it would put them."""
    height, width = shape
    row, col, step, first, length = runs.T
    for down, along in product((1, -1), repeat=2):
        starts = np.arange(height)[::down] * width
        edge = width - 1 if along < 0 else 0
        in_place = starts[row] + along * (col - edge) == first
        if in_place.all() and (step[length > 1] == along).all():
            return whole_rows(starts, width, edge, along)
    return None


def _spare_runs(runs: Array, shape: tuple[int, int], count: int) -> list[Run]:
    """Runs that put every trace which `runs` leave out into rows below the grid."""
    row, width = shape
    first, length = runs[np.argsort(runs[:, 3]), 3:].T
    gaps = zip(np.append(0, first + length), np.append(first, count), strict=True)
    spare = []
    used = 0
    for start, stop in gaps:
        for at in range(start, stop, width):
            size = min(width, stop - at)
            if used + size > width:
                row += 1
                used = 0
            spare.append((row, used, 1, at, size))
            used += size
    return spare
