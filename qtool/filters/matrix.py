"""The filter for one t*(t) function, as a compressed matrix.

The matrix is dense near its diagonal. Away from it lie slowly decaying tails, which cutting a
band would lose; they are smooth, so a few basis vectors for each tile of samples hold them.
"""

import numpy as np
from numpy.lib.stride_tricks import as_strided

from qtool.arrays import Array, fast_length
from qtool.filters.stabilized import Response

_TILE = 48
_REACH = 8
_TOLERANCE = 1e-4  # of each tile's norm
_ROWS = 112  # few enough traces that BLAS multiplies them in the cache, without packing


def dense_matrix(response: Response, tstar: Array, dt: float, size: int) -> Array:
    """(size, size) matrix, zero past the record, such that the output is `data @ matrix`."""
    samples = len(tstar)
    length = fast_length(2 * samples)
    freqs = np.fft.rfftfreq(length, dt).astype(np.float32)
    matrix = np.zeros((size, size), np.float32)
    for first in range(0, samples, _TILE):
        spectra = response(tstar[first : first + _TILE, None].astype(np.float32), freqs)
        # Row i holds lags j − i. An inverse filter gathers, so its lags run the other way.
        kernels = np.fft.irfft(spectra if response.forward else spectra.conj(), length)
        twice = np.concatenate([kernels, kernels], axis=1)
        steps = (twice.strides[0] - twice.itemsize, twice.itemsize)
        rows = as_strided(twice[:, length - first :], (len(kernels), samples), steps)
        matrix[first : first + len(kernels), :samples] = rows
    return matrix if response.forward else matrix.T


class MatrixFilter:
    """`data @ dense_matrix(...)`, for about a tenth of the arithmetic."""

    def __init__(self, response: Response, tstar: Array, dt: float) -> None:
        self.samples = len(tstar)
        self.tiles = tiles = -(-self.samples // _TILE)
        far = dense_matrix(response, tstar, dt, tiles * _TILE)
        self.near = []
        for first in range(0, self.samples, _TILE):
            inputs = slice(max(first - _REACH, 0), min(first + _TILE + _REACH, self.samples))
            outputs = slice(first, min(first + _TILE, self.samples))
            self.near.append((inputs, outputs, far[inputs, outputs].copy()))
            far[inputs, outputs] = 0
        # Where the gain is large, the tolerance stays that of a unit gain: weak signal matters.
        norms = np.array([min(np.linalg.norm(block), _TILE**0.5) for *_, block in self.near])
        norms /= 5 if response.forward else 1  # a model must be clean far below its peak
        self.into = _bases(far.reshape(tiles, _TILE, -1), norms)
        self.out_of = _bases(far.T.reshape(tiles, _TILE, -1), norms)
        pieces = zip(self.into, self.near, strict=True)
        reduced = np.vstack([basis.T @ far[tile.start :][:_TILE] for basis, (_, tile, _) in pieces])
        self.core = np.hstack(
            [reduced[:, at * _TILE :][:, :_TILE] @ basis for at, basis in enumerate(self.out_of)]
        )
        self.out_of = [np.ascontiguousarray(basis.T) for basis in self.out_of]

    def __call__(self, data: Array) -> Array:
        result = np.empty(data.shape, np.float32)
        with np.errstate(over="ignore", invalid="ignore"):  # the writer reports an overflow
            for first in range(0, len(data), _ROWS):
                self._apply(data[first : first + _ROWS], result[first : first + _ROWS])
        return result

    def _apply(self, data: Array, result: Array) -> None:
        tails = np.empty(data.shape, np.float32)
        reduced, at = np.empty((len(data), len(self.core)), np.float32), 0
        for basis, (inputs, tile, block) in zip(self.into, self.near, strict=True):
            np.matmul(data[:, inputs], block, out=result[:, tile])
            rank = basis.shape[1]
            np.matmul(data[:, tile], basis[: block.shape[1]], out=reduced[:, at : at + rank])
            at += rank
        mixed, at = reduced @ self.core, 0
        for basis, (_, tile, block) in zip(self.out_of, self.near, strict=True):
            rank = len(basis)
            np.matmul(mixed[:, at : at + rank], basis[:, : block.shape[1]], out=tails[:, tile])
            at += rank
        result += tails


def _bases(strips: Array, norms: Array) -> list[Array]:
    """For each (tile, everything) strip, the leading left singular vectors."""
    bases = []
    for strip, norm in zip(strips, norms, strict=True):
        precise = strip.astype(float)
        energy, vectors = np.linalg.eigh(precise @ precise.T)
        dropped = min(np.sum(np.cumsum(energy) <= (_TOLERANCE * norm) ** 2), _TILE - 1)
        bases.append(np.ascontiguousarray(vectors[:, dropped:], np.float32))
    return bases
