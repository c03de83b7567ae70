"""The one module that owns FFTW: batched single-precision plans, one set for each thread."""

import threading

import numpy as np
import pyfftw

from qtool.numerics.arrays import Array

_local = threading.local()
_KEPT_PLANS = 48


class InversePlan:
    """Unscaled inverse transforms of the rows of `spectra`, which the caller fills."""

    def __init__(self, rows: int, length: int) -> None:
        self.spectra = pyfftw.zeros_aligned((rows, length), np.complex64)
        self._own = pyfftw.empty_aligned((rows, length), np.complex64)
        # MEASURE would cost more than it saves, and change the last bits from run to run.
        self._plan = pyfftw.FFTW(
            self.spectra, self._own, direction="FFTW_BACKWARD", flags=["FFTW_ESTIMATE"]
        )

    def run(self, out: Array | None = None) -> Array:
        """The result, in `out` or else in a buffer that the next call overwrites."""
        if out is None or not (out.flags.c_contiguous and pyfftw.is_byte_aligned(out)):
            self._plan.execute()
            if out is not None:
                out[...] = self._own
            return self._own
        self._plan.update_arrays(self.spectra, out)
        try:
            self._plan.execute()
        finally:  # or the plan would keep the caller's whole result alive
            self._plan.update_arrays(self.spectra, self._own)
        return out


def inverse_plan(rows: int, length: int, slot: int = 0) -> InversePlan:
    """This thread's plan of that shape. Another `slot` has buffers of its own."""
    plans = _local.__dict__.setdefault("plans", {})
    if (key := (rows, length, slot)) not in plans:
        if len(plans) >= _KEPT_PLANS:
            del plans[next(iter(plans))]
        plans[key] = InversePlan(rows, length)
    return plans[key]
