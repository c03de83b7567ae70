"""Measure seismic attenuation (Q), remove noise, and compensate for the loss.

The names in `__all__` are the public interface; the submodules are not. They load on first
use, so that the command line starts without any numerical library.
"""

import importlib
from typing import TYPE_CHECKING, Any

from qtool.errors import DataError, QtoolError, QtoolWarning, UsageError

if TYPE_CHECKING:
    from qtool.api import (
        compensate,
        denoise,
        estimate,
        inverse_transform,
        read,
        read_operator,
        read_q,
        stransform,
        synchrosqueeze,
        synth,
        tie,
        write,
    )
    from qtool.attenuation.design import design_operator
    from qtool.attenuation.fit import AttenuationFit, fit_attenuation
    from qtool.attenuation.operator import Operator
    from qtool.attenuation.pooling import PooledSpectra, pool_spectra
    from qtool.io.traces.section import Section
    from qtool.model.qtable import QTable
    from qtool.model.tie_table import TieTable

__version__ = "0.4.0"
__all__ = [
    "AttenuationFit",
    "DataError",
    "Operator",
    "PooledSpectra",
    "QTable",
    "QtoolError",
    "QtoolWarning",
    "Section",
    "TieTable",
    "UsageError",
    "compensate",
    "denoise",
    "design_operator",
    "estimate",
    "fit_attenuation",
    "inverse_transform",
    "pool_spectra",
    "read",
    "read_operator",
    "read_q",
    "stransform",
    "synchrosqueeze",
    "synth",
    "tie",
    "write",
]


def __getattr__(name: str) -> Any:
    if name in __all__:
        return getattr(importlib.import_module("qtool.api"), name)
    raise AttributeError(f"module 'qtool' has no attribute {name!r}")


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
