"""Inner loops that have a twin in C, in the folder `c`.

The twins are built when qtool is installed. Where they could not be built or cannot be loaded, the
loops run in numpy, with the same result to rounding error.
"""

import importlib
from collections.abc import Callable
from types import ModuleType
from typing import Any

try:
    _loops: ModuleType | None = importlib.import_module("qtool.numerics._loops")
except ImportError:
    _loops = None
HAS_C_LOOPS = _loops is not None


class Loop:
    """Takes C-contiguous arrays, and writes its result into the last."""

    def __init__(self, in_numpy: Callable[..., None]) -> None:
        self.in_numpy = in_numpy
        self.in_c = getattr(_loops, in_numpy.__name__) if _loops else None

    def __call__(self, *arrays: Any) -> None:
        (self.in_c or self.in_numpy)(*arrays)


def compiled(in_numpy: Callable[..., None]) -> Loop:
    """Mark a function that has a twin of the same name."""
    return Loop(in_numpy)
