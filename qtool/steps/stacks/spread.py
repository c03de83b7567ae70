"""Which traces of a large input are read for a pooled Q, and when that is enough."""

from collections.abc import Iterator

import numpy as np

from qtool.io.traces.geometry import Geometry, Tile
from qtool.model.qtable import Measurement
from qtool.numerics.arrays import Array
from qtool.spectra.spectrogram import GROUP

_PIECE = 2 * GROUP  # neighbours, which tell signal from noise
_FIRST_TRACES = 4096
_FIRST_SAMPLES = 6_000_000
_GROWTH = 4  # so a round halves the part of an error that comes from noise
_FINE = 0.021  # of 1/Q: the noise then adds no more to the error than the method's own bias
_NO_LOSS = 0.002  # a 1/Q below this, Q over 500, is judged by that one's error
_STALLED = 0.8  # of the last round's error; what is left is geology, or a Q that varies


def rounds(geometry: Geometry, samples: int) -> Iterator[list[Tile]]:
    """Ever more pieces of lines, none twice, while they are under a third of the traces.

    Each lies at a seeded random place in its share of the input, since even steps could fall in
    time with the lines of a cube.
    """
    row, col, step, _, length = geometry.runs.T
    ends = np.cumsum(length)
    wanted = max(_FIRST_TRACES, _FIRST_SAMPLES // samples)
    random = np.random.default_rng(0)
    size = min(_PIECE, ends[-1] / len(np.unique(row)))
    seen: set[tuple[int, int]] = set()
    while 3 * wanted < ends[-1]:
        count = round(wanted / size) - len(seen)
        trace = ((np.arange(count) + random.random(count)) * ends[-1] / count).astype(int)
        run = np.searchsorted(ends, trace, "right")
        left = (col[run] + step[run] * (trace - (ends - length)[run])) // _PIECE * _PIECE
        new = sorted(set(zip(row[run].tolist(), left.tolist(), strict=True)) - seen)
        seen.update(new)
        yield [(range(line, line + 1), range(first, first + _PIECE)) for line, first in new]
        wanted *= _GROWTH


def is_enough(now: Measurement, before: Measurement | None) -> bool:
    """Whether each interval's error is small, or has stopped falling since the round `before`."""
    errors = _relative_errors(now)
    earlier = _relative_errors(before)
    done = errors <= _FINE
    if len(earlier) == len(errors):  # or more layers have come to light
        done |= errors > _STALLED * earlier
    return bool(errors.size and done.all())


def _relative_errors(measured: Measurement | None) -> Array:
    if measured is None:
        return np.empty(0)
    known = measured.problem == ""
    if not known.any():
        return np.empty(0)
    return (measured.inv_q_sd / np.maximum(np.abs(measured.inv_q), _NO_LOSS))[known]
