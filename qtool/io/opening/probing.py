"""Look at single trace headers of an input whose layout is not yet known."""

from typing import Protocol

import numpy as np

from qtool.io.traces import headers as words
from qtool.io.traces.headers import TRACE_HEADER

_SEARCHED_BYTES = 600_000
_SAMPLING = slice(114, 118)  # the bytes of a trace header that hold its count and interval


class Probe(Protocol):
    """The start of an input. A pipe's size is None until its end has been seen."""

    name: str
    size: int | None

    def peek(self, offset: int, length: int) -> bytes:
        """Bytes at an offset; fewer at the end of the input."""


def header_at(probe: Probe, offset: int) -> np.ndarray | None:
    """The 240 bytes there as one row, or None past the end."""
    raw = probe.peek(offset, TRACE_HEADER)
    return np.frombuffer(raw, np.uint8)[None] if len(raw) == TRACE_HEADER else None


def stated_word(header: np.ndarray, word: tuple[int, int], order: str) -> int:
    """An unsigned word of one trace header."""
    return int(words.get_word(header, word, order, signed=False)[0])


def resembles(other: np.ndarray, first: np.ndarray) -> bool:
    """Whether some bytes look like another header of the same file."""
    used = first != 0
    kept = np.mean(other[used] != 0) if used.any() else 1.0
    return bool(np.mean(first == other) > 0.6 and kept > 0.5)


def next_header(probe: Probe, start: int) -> int | None:
    """The distance at which the header at `start` repeats, judged by its count and interval."""
    raw = probe.peek(start, _SEARCHED_BYTES)
    first = header_at(probe, start)
    mark = raw[_SAMPLING]
    if first is None or not any(mark):
        return None
    found = raw.find(mark, TRACE_HEADER + _SAMPLING.start + 1)
    while found >= 0:
        distance = found - _SAMPLING.start
        second = header_at(probe, start + distance)
        third = header_at(probe, start + 2 * distance)
        repeats = second is not None and resembles(second, first)
        if repeats and (third is None or resembles(third, first)):
            return distance
        found = raw.find(mark, found + 1)
    return None
