"""The filter for one t*(t) function, as a compressed matrix.

The matrix is dense near its diagonal. Away from it lie slowly decaying tails, which cutting a
band would lose; they are smooth, so a few basis vectors for each tile of samples hold them.
"""

import numpy as np
from numpy.lib.stride_tricks import as_strided

from qtool.filters.compensation.stabilized import Response
from qtool.numerics import fftw
from qtool.numerics.arrays import Array, divide_up, fast_length

_TILE = 64
_REACH = _TILE // 2  # samples beyond a tile that are multiplied directly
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

    The input is cut half a tile before the output, so each output tile reaches two input tiles.
    Its tails' coefficients are put between those two, and one product then gives the tile. All
    tiles go through each product in one call, since between calls threads wait for the GIL.
    """

    def __init__(self, response: Response, tstar: Array, dt: float) -> None:
        self.samples = len(tstar)
        tiles = divide_up(self.samples, _TILE)
        far = np.pad(dense_matrix(response, tstar, dt, tiles * _TILE), ((_REACH, _REACH), (0, 0)))
        near = np.empty((tiles, 2 * _TILE, _TILE), np.float32)
        for tile_block, first in zip(near, range(0, self.samples, _TILE), strict=True):
            block = far[first : first + 2 * _TILE, first : first + _TILE]
            tile_block[...], block[...] = block, 0
        # Where the gain is large, the tolerance stays that of a unit gain: weak signal matters.
        norms = np.minimum(np.linalg.norm(near, axis=(1, 2)), _TILE**0.5)
        norms /= 5 if response.forward else 1  # a model must be clean far below its peak
        strips = far.reshape(tiles + 1, _TILE, -1)
        self.into, self.entering = _bases(strips, np.append(norms, norms[-1]))
        out_of, leaving = _bases(far.T.reshape(tiles, _TILE, -1), norms)
        reduced = (self.into.swapaxes(1, 2) @ strips).reshape(-1, far.shape[1])[self.entering]
        self.core = _by_tile(reduced, out_of, _TILE)[:, leaving].copy()
        self.blocks = np.hstack([near[:, :_TILE], out_of.swapaxes(1, 2), near[:, _TILE:]])
        self.step = _TILE + out_of.shape[2]  # an input tile, and the coefficients after it
        tile, term = np.divmod(leaving, out_of.shape[2])
        self.tail_columns = tile * self.step + _TILE + term

    def __call__(self, data: Array) -> Array:
        tiles = len(self.blocks)
        step = self.step
        result = np.empty((len(data), tiles * _TILE), np.float32)
        woven = np.zeros((min(len(data), _ROWS), tiles + 1, step), np.float32)
        with np.errstate(over="ignore", invalid="ignore"):  # the writer reports an overflow
            for first in range(0, len(data), _ROWS):
                rows = data[first : first + _ROWS]
                _cut_into(woven[: len(rows), :, :_TILE], rows)
                flat = woven[: len(rows)].reshape(len(rows), -1)
                reduced = _by_tile(flat, self.into, step).take(self.entering, axis=1)
                flat[:, self.tail_columns] = reduced @ self.core
                _by_tile(flat, self.blocks, step, result[first : first + _ROWS])
        return result[:, : self.samples]


def _cut_into(tiles: Array, data: Array) -> None:
    """Copy traces into (traces, tiles, samples), of which the first begins `_REACH` early."""
    head = data[:, :_REACH]
    rest = data[:, _REACH:]
    whole, spare = divmod(rest.shape[1], _TILE)
    tiles[:, 0, _REACH : _REACH + head.shape[1]] = head
    tiles[:, 1 : whole + 1] = rest[:, : whole * _TILE].reshape(len(data), whole, _TILE)
    tiles[:, whole + 1, :spare] = rest[:, whole * _TILE :]


def _by_tile(data: Array, blocks: Array, step: int, out: Array | None = None) -> Array:
    """Runs of columns, `step` apart, each times its own of the (tiles, in, out) `blocks`."""
    tiles, inputs, outputs = blocks.shape
    row, column = data.strides
    runs = as_strided(data, (tiles, len(data), inputs), (step * column, row, column))
    out = np.empty((len(data), tiles * outputs), np.float32) if out is None else out
    np.matmul(runs, blocks, out=out.reshape(len(data), tiles, outputs).swapaxes(0, 1))
    return out


def _bases(strips: Array, norms: Array) -> tuple[Array, Array]:
    """The leading left singular vectors of each (tile, everything) strip, and the places among all
    of them of those that are needed."""
    precise = (strip.astype(float) for strip in strips)
    energy, vectors = np.linalg.eigh([strip @ strip.T for strip in precise])
    needed = np.cumsum(energy, axis=1) > (_TOLERANCE * norms[:, None]) ** 2
    needed[:, -1] = True
    rank = needed.sum(axis=1).max()
    return np.ascontiguousarray(vectors[..., -rank:], np.float32), np.flatnonzero(needed[:, -rank:])
