"""The one module that makes FFTs, all through FFTW. They run along the last axis, and single
precision stays single.

Each thread keeps its plans. Many rows pass through one plan's buffers a batch at a time, so a few
plans serve any count of traces, and the work stays in the processor's cache.
"""

import threading
import weakref
from collections import deque

import numpy as np

from qtool.numerics.arrays import Array

_KEPT_PLANS = 48
_BATCH_SAMPLES = 65_536
_local = threading.local()
_spare: deque[dict[tuple[str, int, int, bool], "Plan"]] = deque(maxlen=8)


class Plan:
    """Unscaled transforms of the rows of `given`, which the caller fills, into `result`."""

    def __init__(self, kind: str, rows: int, length: int, single: bool) -> None:
        import pyfftw  # help, `info` and many filters never need it

        real_type, complex_type = ("f4", "c8") if single else ("f8", "c16")
        real = (rows, length), real_type
        half = (rows, length // 2 + 1), complex_type
        whole = (rows, length), complex_type
        given, result, direction = {
            "rfft": (real, half, "FFTW_FORWARD"),
            "irfft": (half, real, "FFTW_BACKWARD"),
            "fft": (whole, whole, "FFTW_FORWARD"),
            "ifft": (whole, whole, "FFTW_BACKWARD"),
        }[kind]
        self.given = pyfftw.zeros_aligned(*given)
        self.result = pyfftw.empty_aligned(*result)
        # MEASURE would cost more than it saves, and change the last bits from run to run.
        self._plan = pyfftw.FFTW(
            self.given, self.result, direction=direction, flags=["FFTW_ESTIMATE"]
        )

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


def _plan(kind: str, rows: int, length: int, single: bool) -> Plan:
    """This thread's plan of that shape."""
    if not hasattr(_local, "borrowed"):
        _local.borrowed = _Borrowed()
    plans = _local.borrowed.plans
    key = kind, rows, length, single
    plans[key] = plans.pop(key, None) or Plan(*key)
    if len(plans) > _KEPT_PLANS:
        del plans[next(iter(plans))]
    return plans[key]


def inverse_plan(rows: int, length: int) -> Plan:
    """A plan of complex inverse transforms, for a bank of filters to fill in place."""
    return _plan("ifft", rows, length, True)


def _transformed(kind: str, values: Array, length: int) -> Array:
    rows = values.reshape(-1, values.shape[-1])
    wanted = min(len(rows), _BATCH_SAMPLES // length)
    batch = 1 << max(wanted - 1, 0).bit_length()  # a power of two, so that shapes repeat
    plan = _plan(kind, batch, length, values.dtype in (np.float32, np.complex64))
    width = min(rows.shape[1], plan.given.shape[1])
    result = np.empty((len(rows), plan.result.shape[1]), plan.result.dtype)
    for first in range(0, len(rows), batch):
        part = rows[first : first + batch]
        plan.given[: len(part), :width] = part[:, :width]
        plan.given[:, width:] = 0
        result[first : first + batch] = plan.run()[: len(part)]
    return result.reshape(*values.shape[:-1], result.shape[1])


def rfft(values: Array, length: int | None = None) -> Array:
    """The spectrum of real rows, cut or padded to `length`.

    >>> rfft(np.ones(4)).real
    array([4., 0., 0.])
    """
    return _transformed("rfft", values, length or values.shape[-1])


def irfft(spectra: Array, length: int | None = None) -> Array:
    """Real rows of `length` samples, by default an even number, from their spectra."""
    length = length or 2 * (spectra.shape[-1] - 1)
    values = _transformed("irfft", spectra, length)
    values *= 1 / length
    return values


def fft(values: Array, length: int | None = None) -> Array:
    """The whole spectrum of real or complex rows."""
    return _transformed("fft", values, length or values.shape[-1])
