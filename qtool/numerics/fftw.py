"""The one module that owns FFTW. Its transforms run along the last axis, with numpy's scaling.

Single precision stays single. Each thread keeps its own plans, which own their buffers.
"""

import importlib
import importlib.machinery
import importlib.util
import sys
import threading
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

    def run(self, out: Array | None = None) -> Array:
        """The result, in `out` or else in a buffer that the next call overwrites."""
        if out is None or not (out.flags.c_contiguous and _pyfftw.is_byte_aligned(out)):
            self._plan.execute()
            if out is not None:
                out[...] = self.result
            return self.result
        self._plan.update_arrays(self.given, out)
        try:
            self._plan.execute()
        finally:  # or the plan would keep the caller's whole result alive
            self._plan.update_arrays(self.given, self.result)
        return out


def plan(kind: str, rows: int, length: int, single: bool = True, slot: int | None = None) -> Plan:
    """This thread's plan of that shape. One with a `slot` has buffers of its own, and leaves its
    input as it is."""
    plans = _local.__dict__.setdefault("plans", {})
    key = (kind, rows, length, single, slot)
    plans[key] = plans.pop(key, None) or Plan(kind, rows, length, single, keep=slot is not None)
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
