"""Lay the traces of a cube on its grid, from their line numbers."""

from dataclasses import dataclass

import numpy as np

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
    """From the (trace, inline, crossline) at both ends of each steady run, if they make a grid.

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
    moves = np.diff(numbers, axis=0) // np.diff(trace)[:, None] * joined[:, None]
    slow = int(np.argmin((moves != 0).T @ np.diff(trace)))
    low, high = numbers.min(axis=0), numbers.max(axis=0)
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
    height, width = shape
    row, col, step, first, length = runs.T
    rows = np.arange(height)
    for down in (1, -1) if height * width == count else ():
        for along in (1, -1):
            starts = rows[::down] * width
            edge = width - 1 if along < 0 else 0
            if (starts[row] + along * (col - edge) == first).all() and (
                step[length > 1] == along
            ).all():
                return np.column_stack(
                    [rows, 0 * rows + edge, 0 * rows + along, starts, 0 * rows + width]
                )
    order = np.argsort(first)
    gaps = zip(np.append(0, (first + length)[order]), np.append(first[order], count), strict=True)
    pieces = [
        (at, min(width, stop - at)) for start, stop in gaps for at in range(start, stop, width)
    ]
    extra = []
    spare_row = height
    used = 0
    for at, size in pieces:
        spare_row, used = (spare_row + 1, 0) if used + size > width else (spare_row, used)
        extra.append((spare_row, used, 1, at, size))
        used += size
    return np.concatenate([runs, extra])
