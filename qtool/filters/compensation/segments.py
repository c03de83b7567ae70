"""The filter for very long traces, whose kernels would be too many and too long to tabulate.

A trace is cut where t* has grown by a few samples. Each piece is filtered by FFT at a few fixed
values of t*, and the results are interpolated sample by sample.
"""

import numpy as np

from qtool.filters.compensation.stabilized import Response
from qtool.numerics import fftw
from qtool.numerics.arrays import Array, fast_length

_GROWTH = 2  # samples of t* in one piece
_NODES = 16
_CHEBYSHEV = (1 - np.cos(np.pi * (np.arange(_NODES) + 0.5) / _NODES)) / 2
_TO_NODES = np.linalg.inv(np.polynomial.chebyshev.chebvander(2 * _CHEBYSHEV - 1, _NODES - 1))


def filter_by_segments(response: Response, dt: float, data: Array, tstar: Array) -> Array:
    """Filter (traces, samples) `data`. `tstar` has a row for each trace, or one for all."""
    if len(tstar) > 1:
        return np.concatenate(
            [filter_by_segments(response, dt, data[[at]], tstar[[at]]) for at in range(len(data))]
        )
    samples = data.shape[1]
    result = np.zeros(data.shape, np.float32)
    piece, within = np.divmod(tstar[0].astype(float) / (_GROWTH * dt), 1)
    for run in np.split(np.arange(samples), np.flatnonzero(np.diff(piece)) + 1):
        nodes = (piece[run[0]] + _CHEBYSHEV[:, None]) * _GROWTH * dt
        margin = 1000 + int(12 * nodes.max() / dt)  # the lowest frequencies lag by several t*
        near = slice(max(run[0] - margin, 0), min(run[-1] + margin, samples))
        length = fast_length(int(near.stop - near.start) + margin)
        inside = run - near.start
        filters = response(nodes.astype(np.float32), np.fft.rfftfreq(length, dt).astype(np.float32))
        shares = (np.polynomial.chebyshev.chebvander(2 * within[run] - 1, _NODES - 1) @ _TO_NODES).T
        for trace, out in zip(data, result, strict=True):
            if response.forward:
                parts = np.zeros((_NODES, length), np.float32)
                parts[:, inside] = shares * trace[run]
                spread = fftw.irfft((fftw.rfft(parts) * filters).sum(axis=0))
                out[near] += spread[: near.stop - near.start]
            else:
                filtered = fftw.irfft(fftw.rfft(trace[near], length) * filters)
                out[run] = (filtered[:, inside] * shares).sum(axis=0)
    return result
