"""Compile the few inner loops that numpy cannot run fast enough."""

from collections.abc import Callable
from typing import Any

import numba


def compiled(function: Callable[..., Any], **more: bool) -> Callable[..., Any]:
    """Compile on first use, free of the GIL, and cache the result where a folder allows it."""
    settings = {"nogil": True, "fastmath": True, "error_model": "numpy", **more}
    try:
        return numba.njit(cache=True, **settings)(function)
    except RuntimeError:  # neither the package nor the home folder can be written
        return numba.njit(**settings)(function)


def compiled_in_place(function: Callable[..., Any]) -> Callable[..., Any]:
    """For loops that allocate nothing: their views of arrays then cost no reference counts."""
    return compiled(function, _nrt=False)
