"""Compile the few inner loops that numpy cannot run fast enough."""

from collections.abc import Callable
from typing import Any

import numba


def compiled(function: Callable[..., Any]) -> Callable[..., Any]:
    """Compile on first use, free of the GIL, and cache the result where a folder allows it."""
    settings = {"nogil": True, "fastmath": True, "error_model": "numpy"}
    try:
        return numba.njit(cache=True, **settings)(function)
    except RuntimeError:  # neither the package nor the home folder can be written
        return numba.njit(**settings)(function)
