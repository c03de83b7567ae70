"""Apply a filter that changes with t*, choosing the fastest way that suits the block."""

import threading
from collections import OrderedDict
from collections.abc import Callable

import numpy as np

from qtool.filters.compensation.kernel_table import KernelTable
from qtool.filters.compensation.matrix import MatrixFilter
from qtool.filters.compensation.segments import filter_by_segments
from qtool.filters.compensation.stabilized import Response
from qtool.numerics.arrays import Array

_MAX_MATRIX_SAMPLES = 4096
_MAX_TABLE_SAMPLES = 16_384
_KEPT_MATRICES = 4


class NonstationaryFilter:
    """Built once and applied to many blocks, from any thread.

    An inverse filter reads each output sample through the response of its own t*. A forward one
    spreads each input sample by the response of its t*, as the earth does.
    """

    def __init__(self, response: Response, samples: int, dt: float) -> None:
        self.response = response
        self.samples = samples
        self.dt = dt
        self._matrices: OrderedDict[bytes, MatrixFilter] = OrderedDict()
        self._table: Callable[[Array, Array], Array] | None = None
        self._lock = threading.Lock()

    def __reduce__(self) -> tuple[type, tuple[Response, int, float]]:
        return type(self), (self.response, self.samples, self.dt)

    def __call__(self, data: Array, tstar: Array) -> Array:
        """Filter (traces, samples) `data`. `tstar` has a row for each trace, or one for all."""
        if len(tstar) == 1 and self.samples <= _MAX_MATRIX_SAMPLES:
            return self._matrix(tstar[0])(data)
        if self.samples > _MAX_TABLE_SAMPLES:
            return filter_by_segments(self.response, self.dt, data, tstar)

        with self._lock:
            if self._table is None:
                self._table = KernelTable(self.response, self.samples, self.dt)
        return self._table(data, np.broadcast_to(tstar, data.shape))

    def _matrix(self, tstar: Array) -> MatrixFilter:
        key = tstar.tobytes()
        with self._lock:
            if key not in self._matrices:
                self._matrices[key] = MatrixFilter(self.response, tstar, self.dt)
                if len(self._matrices) > _KEPT_MATRICES:
                    self._matrices.popitem(last=False)
            return self._matrices[key]
