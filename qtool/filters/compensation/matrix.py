"""The filter for one t*(t) function, as a compressed matrix.

The matrix is dense near its diagonal. Away from it lie slowly decaying tails, which cutting a
band would lose; they are smooth, so a few basis vectors for each tile of samples hold them.
"""

import numpy as np
from numpy.lib.stride_tricks import as_strided

from qtool.filters.compensation.stabilized import Response
from qtool.numerics import fftw
from qtool.numerics.arrays import Array, fast_length

_TILE = 64
_REACH = 32  # samples beyond a tile that are multiplied directly
_TOLERANCE = 1e-4  # of each tile's norm
_KERNELS = 192  # made at a time
_ROWS = 288  # a usual block; each further call leaves a thread waiting for the GIL


def dense_matrix(response: Response, tstar: Array, dt: float, size: int) -> Array:
    """(size, size) matrix, zero past the record, such that the output is `data @ matrix`."""
    samples = len(tstar)
    length = fast_length(2 * samples)
    freqs = np.fft.rfftfreq(length, dt).astype(np.float32)
    matrix = np.zeros((size, size), np.float32)
    for first in range(0, samples, _KERNELS):
        spectra = response(tstar[first : first + _KERNELS, None].astype(np.float32), freqs)
        # Row i holds lags j − i. An inverse filter gathers, so its lags run the other way.
        kernels = fftw.irfft(spectra if response.forward else spectra.conj(), length)
        twice = np.concatenate([kernels, kernels], axis=1)
        steps = (twice.strides[0] - twice.itemsize, twice.itemsize)
        rows = as_strided(twice[:, length - first :], (len(kernels), samples), steps)
        matrix[first : first + len(kernels), :samples] = rows
    return matrix if response.forward else matrix.T


class MatrixFilter:
    """`data @ dense_matrix(...)`, for about an eighth of the arithmetic.

    All tiles go through each product in one call, since between calls threads wait for the GIL.
    """

    def __init__(self, response: Response, tstar: Array, dt: float) -> None:
        self.samples = len(tstar)
        self.tiles = tiles = -(-self.samples // _TILE)
        padded = np.pad(
            dense_matrix(response, tstar, dt, tiles * _TILE), ((_REACH, _REACH), (0, 0))
        )
        self.near = np.empty((tiles, _TILE + 2 * _REACH, _TILE), np.float32)
        for near, first in zip(self.near, range(0, self.samples, _TILE), strict=True):
            block = padded[first : first + len(near), first : first + _TILE]
            near[...], block[...] = block, 0
        far = padded[_REACH:-_REACH]
        # Where the gain is large, the tolerance stays that of a unit gain: weak signal matters.
        norms = np.minimum(np.linalg.norm(self.near, axis=(1, 2)), _TILE**0.5)
        norms /= 5 if response.forward else 1  # a model must be clean far below its peak
        self.into, self.entering = _bases(far.reshape(tiles, _TILE, -1), norms)
        out_of, self.leaving = _bases(far.T.reshape(tiles, _TILE, -1), norms)
        self.out_of = np.ascontiguousarray(out_of.swapaxes(1, 2))
        reduced = (self.into.swapaxes(1, 2) @ far.reshape(tiles, _TILE, -1)).reshape(
            -1, far.shape[1]
        )
        self.core = _by_tile(reduced[self.entering], out_of)[:, self.leaving].copy()

    def __call__(self, data: Array) -> Array:
        result, width = np.empty(data.shape, np.float32), self.tiles * _TILE
        padded = np.zeros((min(len(data), _ROWS), width + 2 * _REACH), np.float32)
        mixed = np.zeros((len(padded), self.tiles * self.out_of.shape[1]), np.float32)
        with np.errstate(over="ignore", invalid="ignore"):  # the writer reports an overflow
            for first in range(0, len(data), _ROWS):
                rows = slice(first, first + _ROWS)
                count = len(data[rows])
                padded[:count, _REACH : _REACH + self.samples] = data[rows]
                reduced = _by_tile(padded[:count, _REACH:-_REACH], self.into)
                mixed[:count, self.leaving] = reduced.take(self.entering, axis=1) @ self.core
                near = _by_tile(padded[:count], self.near, _TILE)[:, : self.samples]
                tails = _by_tile(mixed[:count], self.out_of)[:, : self.samples]
                np.add(near, tails, out=result[rows])
        return result


def _by_tile(data: Array, blocks: Array, step: int | None = None) -> Array:
    """Runs of columns, `step` apart, each times its own of the (tiles, in, out) `blocks`."""
    (tiles, inputs, outputs), (row, column) = blocks.shape, data.strides
    runs = as_strided(data, (tiles, len(data), inputs), ((step or inputs) * column, row, column))
    result = np.empty((len(data), tiles, outputs), np.float32)
    np.matmul(runs, blocks, out=result.swapaxes(0, 1))
    return result.reshape(len(data), -1)


def _bases(strips: Array, norms: Array) -> tuple[Array, Array]:
    """The leading left singular vectors of each (tile, everything) strip, and the places among all
    of them of those that are needed."""
    energy, vectors = np.linalg.eigh(
        [(precise := strip.astype(float)) @ precise.T for strip in strips]
    )
    needed = np.cumsum(energy, axis=1) > (_TOLERANCE * norms[:, None]) ** 2
    needed[:, -1] = True
    rank = needed.sum(axis=1).max()
    return np.ascontiguousarray(vectors[..., -rank:], np.float32), np.flatnonzero(needed[:, -rank:])
