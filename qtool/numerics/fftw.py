"""The one module that owns FFTW. Its transforms run along the last axis, with numpy's scaling.

Single precision stays single. Each thread keeps its own plans, which own their buffers.
"""

import importlib
import importlib.machinery
import importlib.util
import sys
import threading
import weakref
from collections import deque
from types import ModuleType
from typing import Any

import numpy as np

from qtool.numerics.arrays import Array

_KEPT_PLANS = 64
_BATCH_SAMPLES = 32_768  # a batch and its result stay in the cache
# MEASURE would cost more than it saves, and change the last bits from run to run.
_FLAGS = ["FFTW_ESTIMATE", "FFTW_DESTROY_INPUT"]


def _load_wrapper() -> ModuleType:
    """pyFFTW's compiled core alone. The package's own start imports SciPy and Dask, for
    interfaces that are not used here, and takes a hundred times as long."""
    name, package = "pyfftw.pyfftw", importlib.util.find_spec("pyfftw")
    folders = package.submodule_search_locations if package else None
    spec = importlib.machinery.PathFinder.find_spec(name, folders) if folders else None
    if name in sys.modules or not (spec and spec.loader) or sys.platform == "win32":
        return importlib.import_module(name)
    module = importlib.util.module_from_spec(spec)
    spec.loader.exec_module(module)
    return module


_pyfftw: Any = _load_wrapper()
_local = threading.local()
_spare: deque[dict[Any, "Plan"]] = deque(maxlen=8)


class Plan:
    """Unscaled transforms of the rows of `given`, which the caller fills, into `result`."""

    def __init__(self, kind: str, rows: int, length: int, single: bool, keep: bool = False) -> None:
        real, whole = (np.float32, np.complex64) if single else (np.float64, np.complex128)
        samples = ((rows, length), real if kind in ("rfft", "irfft") else whole)
        spectra = ((rows, length // 2 + 1 if kind in ("rfft", "irfft") else length), whole)
        inverse = kind.startswith("i")
        self.given = _pyfftw.zeros_aligned(*(spectra if inverse else samples))
        self.result = _pyfftw.empty_aligned(*(samples if inverse else spectra))
        direction = "FFTW_BACKWARD" if inverse else "FFTW_FORWARD"
        flags = _FLAGS[:1] if keep else _FLAGS
        self._plan = _pyfftw.FFTW(self.given, self.result, direction=direction, flags=flags)

    def run(self) -> Array:
        """The result, in a buffer that the next call overwrites."""
        self._plan.execute()
        return self.result


class _Borrowed:
    """A thread's plans. They pass to a later thread when it ends, since planning takes longer
    than a few transforms."""

    def __init__(self) -> None:
        try:
            self.plans = _spare.pop()
        except IndexError:
            self.plans = {}
        weakref.finalize(self, _spare.append, self.plans)


def plan(kind: str, rows: int, length: int, single: bool = True, keep: bool = False) -> Plan:
    """This thread's plan of that shape. With `keep` it leaves its input as it is."""
    if not hasattr(_local, "borrowed"):
        _local.borrowed = _Borrowed()
    plans, key = _local.borrowed.plans, (kind, rows, length, single, keep)
    plans[key] = plans.pop(key, None) or Plan(*key)
    if len(plans) > _KEPT_PLANS:
        del plans[next(iter(plans))]
    return plans[key]


def _transform(kind: str, values: Array, length: int) -> Array:
    flat = values.reshape(-1, values.shape[-1])
    most = max(1, _BATCH_SAMPLES // length)
    rows = min(most, 1 << max(len(flat) - 1, 0).bit_length())  # few shapes, so few plans
    own = plan(kind, rows, length, values.dtype in (np.float32, np.complex64))
    width = min(flat.shape[1], own.given.shape[1])
    result = np.empty((len(flat), own.result.shape[1]), own.result.dtype)
    for first in range(0, len(flat), rows):
        part = flat[first : first + rows, :width]
        own.given[: len(part), :width], own.given[: len(part), width:] = part, 0
        own.given[len(part) :] = 0
        if kind.startswith("i"):
            np.multiply(own.run()[: len(part)], 1 / length, out=result[first : first + rows])
        else:
            result[first : first + rows] = own.run()[: len(part)]
    return result.reshape(*values.shape[:-1], result.shape[1])


def rfft(values: Array, length: int | None = None) -> Array:
    """The spectrum of real rows, cut or padded to `length`.

    >>> rfft(np.ones(4)).real
    array([4., 0., 0.])
    """
    return _transform("rfft", values, length or values.shape[-1])


def irfft(spectra: Array, length: int | None = None) -> Array:
    """Real rows of `length` samples, by default an even number, from their spectra."""
    return _transform("irfft", spectra, length or 2 * (spectra.shape[-1] - 1))


def fft(values: Array, length: int | None = None) -> Array:
    """The whole spectrum of real or complex rows."""
    return _transform("fft", values, length or values.shape[-1])


def ifft(spectra: Array, length: int | None = None) -> Array:
    """Complex rows from their whole spectra."""
    return _transform("ifft", spectra, length or spectra.shape[-1])
