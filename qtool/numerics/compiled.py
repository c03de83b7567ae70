"""Inner loops that run as machine code, with a twin in numpy that gives the same bits.

So a job never waits for a compiler. It begins on the twin; if it proves long, another process
compiles the loops, and the job changes over. Later jobs load the machine code without numba.
"""

import sys
import threading
import time
from collections.abc import Callable, Iterable
from functools import cache
from typing import Any, TypeVar

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from qtool.numerics.arrays import Array

Function = TypeVar("Function", bound=Callable[..., Any])
DOT_SUMS = 32
_PATIENCE = 1.0  # seconds on the twin, after which compiling pays
# The compiling process sets this before it imports the loops.
jit: Callable[[Any], Any] | None = None


def loops(function: Function) -> Function:
    """Mark a function that kernels are made of. It may neither allocate nor raise."""
    return jit(function) if jit else function


def each(count: int) -> Iterable[Any]:
    """The indices of an innermost loop whose steps are independent. numpy takes them all at once;
    in the compiling process this is `range`."""
    return (slice(None),)


def dots(left: Array, starts: Array, right: Array, others: Array, counts: Array) -> Array:
    """Dot products of runs of two float32 arrays, whose `counts` are multiples of DOT_SUMS.

    Each is that many sums side by side, folded in halves; that fixes the order of its arithmetic.
    """
    left, right = (sliding_window_view(part, DOT_SUMS) for part in (left, right))
    sums = np.zeros((len(starts), DOT_SUMS), np.float32)
    for done in range(0, counts.max(), DOT_SUMS):
        rows = slice(None) if done < counts.min() else np.flatnonzero(counts > done)
        sums[rows] += left[starts[rows] + done] * right[others[rows] + done]
    while (half := sums.shape[1] // 2) > 0:
        sums = sums[:, :half] + sums[:, half:]
    return sums[:, 0]


def dot(left: Array, start: int, right: Array, other: int, count: int) -> np.float32:
    """One of `dots`. In the compiling process it is a few vector instructions."""
    return dots(left, np.array([start]), right, np.array([other]), np.array([count]))[0]


class Kernel:
    """Takes C-contiguous arrays and integers, and writes its result into some of the arrays."""

    def __init__(self, source: Callable[..., None], twin: Callable[..., None]) -> None:
        self.source, self.twin = source, twin
        self._code: dict[str, Callable[..., None] | None] = {}
        self._compiling: dict[str, threading.Thread] = {}
        self._spent, self._lock = 0.0, threading.Lock()

    def __call__(self, *given: Array | int) -> None:
        forms = forms_of(given)
        with self._lock:
            if forms not in self._code:
                from qtool.numerics import machine_code

                self._code[forms] = machine_code.cached(self.source, forms)
        if code := self._code[forms]:
            return code(*_words(given))
        started = time.thread_time()
        with np.errstate(all="ignore"):
            self.twin(*given)
        self._spent += time.thread_time() - started
        if self._spent > _PATIENCE and not sys.is_finalizing():
            self.compile(forms)
        return None

    def compile(self, forms: str) -> threading.Thread:
        """Begin to compile for arguments of those forms, once."""
        from qtool.numerics import machine_code

        def wait() -> None:
            self._code[forms] = machine_code.built(self.source, forms)

        with self._lock:
            if forms not in self._compiling:
                self._compiling[forms] = threading.Thread(target=wait, daemon=True)
                self._compiling[forms].start()
            return self._compiling[forms]


def forms_of(given: Iterable[Array | int]) -> str:
    """What machine code is specific to: each array's type and number of axes.

    >>> forms_of([np.zeros((2, 3), "f4"), 7])
    'float32:2,'
    """
    return ",".join(_form(a.dtype, a.ndim) if isinstance(a, np.ndarray) else "" for a in given)


@cache
def _form(dtype: np.dtype, axes: int) -> str:
    return f"{dtype}:{axes}"  # slow enough to show beside a kernel


def _words(given: Iterable[Array | int]) -> list[int]:
    words: list[int] = []
    for value in given:
        if isinstance(value, np.ndarray):
            assert value.flags.c_contiguous
            words += (value.ctypes.data, *value.shape)
        else:
            words.append(int(value))
    return words
