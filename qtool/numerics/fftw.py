"""The one module that makes FFTs. They run along the last axis, and single precision stays single.

Banks of filters repeat one shape thousands of times, and use FFTW's plans. Everything else uses
numpy's FFT, which is as fast for batches of traces, and spares a small job the import of pyFFTW.
"""

import threading
import weakref
from collections import deque

import numpy as np

from qtool.numerics.arrays import Array

_KEPT_PLANS = 64
_local = threading.local()
_spare: deque[dict[tuple[int, int], "InversePlan"]] = deque(maxlen=8)


def rfft(values: Array, length: int | None = None) -> Array:
    """The spectrum of real rows, cut or padded to `length`.

    >>> rfft(np.ones(4)).real
    array([4., 0., 0.])
    """
    # Left unscaled, numpy would do the work in double precision.
    spectra = np.fft.rfft(values, length, norm="forward")
    spectra *= length or values.shape[-1]
    return spectra


def irfft(spectra: Array, length: int | None = None) -> Array:
    """Real rows of `length` samples, by default an even number, from their spectra."""
    return np.fft.irfft(spectra, length)


def fft(values: Array, length: int | None = None) -> Array:
    """The whole spectrum of real or complex rows."""
    return np.fft.fft(values, length)


class InversePlan:
    """Unscaled inverse FFTs of the rows of `given`, which the caller fills, into `result`."""

    def __init__(self, rows: int, length: int) -> None:
        import pyfftw  # it loads SciPy and Dask, which takes longer than a small job

        self.given = pyfftw.zeros_aligned((rows, length), np.complex64)
        self.result = pyfftw.empty_aligned((rows, length), np.complex64)
        # MEASURE would cost more than it saves, and change the last bits from run to run.
        self._plan = pyfftw.FFTW(
            self.given, self.result, direction="FFTW_BACKWARD", flags=["FFTW_ESTIMATE"]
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


def inverse_plan(rows: int, length: int) -> InversePlan:
    """This thread's plan of that shape."""
    if not hasattr(_local, "borrowed"):
        _local.borrowed = _Borrowed()
    plans = _local.borrowed.plans
    plans[rows, length] = plans.pop((rows, length), None) or InversePlan(rows, length)
    if len(plans) > _KEPT_PLANS:
        del plans[next(iter(plans))]
    return plans[rows, length]
