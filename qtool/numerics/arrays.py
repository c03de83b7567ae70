"""The array type, and small array helpers that several layers share."""

from functools import lru_cache
from typing import Any

import numpy as np
from numpy.typing import NDArray

Array = NDArray[Any]
_KEPT_SIZE = 256  # small matrices are asked for thousands of times, and large ones fill memory


def divide(numerator: Array | float, denominator: Array | float, fill: float = 0.0) -> Array:
    """The quotient, with `fill` where the denominator is zero."""
    with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
        return np.where(np.asarray(denominator) != 0, np.divide(numerator, denominator), fill)


def divide_up(numerator: Any, denominator: Any) -> Any:
    """The quotient of whole numbers, or of arrays of them, rounded up.

    >>> divide_up(7, 2)
    4
    """
    return -(-numerator // denominator)


def peak_amplitude(data: Array, axis: int | None = -1) -> Array:
    """The largest magnitude along `axis`, which is kept so that the result broadcasts."""
    return np.maximum(data.max(axis=axis, keepdims=True), -data.min(axis=axis, keepdims=True))


def unit_scale(data: Array, axis: int | None = -1) -> Array:
    """A power of two that brings the peak near 1, so that float32 squares stay in range."""
    exponent = np.frexp(peak_amplitude(data, axis))[1]
    return np.ldexp(np.float32(1), -np.clip(exponent, -120, 120))


def triangle(distance: Array, radius: float) -> Array:
    """A triangular weight that is 1 at the centre and reaches `radius` steps to each side.

    >>> triangle(np.arange(-2, 3), 1)
    array([0. , 0.5, 1. , 0.5, 0. ])
    """
    return np.maximum(1 - np.abs(distance) / (radius + 1), 0)


def triangle_matrix(size: int, radius: float) -> Array:
    """Rows of triangular weights that each sum to 1: `matrix @ values` smooths."""
    return (_kept_triangles if size <= _KEPT_SIZE else _triangles)(size, radius)


def _triangles(size: int, radius: float) -> Array:
    index = np.arange(size)
    weights = triangle(index[:, None] - index, radius)
    weights /= weights.sum(axis=1, keepdims=True)
    weights.flags.writeable = False
    return weights


_kept_triangles = lru_cache(maxsize=16)(_triangles)


def times_matrix(values: Array, matrix: Array) -> Array:
    """`values @ matrix` as one product; numpy would make a small one for each leading index."""
    return (values.reshape(-1, values.shape[-1]) @ matrix).reshape(
        *values.shape[:-1], matrix.shape[1]
    )


def smoothstep(values: Array, low: float | Array, high: float | Array) -> Array:
    """0 below `low` and 1 above `high`, with no kink between."""
    ramp = np.clip((values - low) / (high - low), 0, 1)
    return ramp * ramp * (3 - 2 * ramp)


def parabola_peak(left: Array, middle: Array, right: Array) -> Array:
    """Where the parabola through three samples peaks, in samples from the middle one."""
    return np.clip(divide(left - right, 2 * (left - 2 * middle + right)), -1, 1)


def refined_argmax(values: Array) -> Array:
    """The position of the maximum along the last axis, to a fraction of a sample."""
    if values.shape[-1] < 3:
        return values.argmax(axis=-1).astype(float)
    best = values.argmax(axis=-1)[..., None]
    inner = np.clip(best, 1, values.shape[-1] - 2)
    around = [np.take_along_axis(values, inner + step, -1) for step in (-1, 0, 1)]
    return np.where(best == inner, best + parabola_peak(*around), best)[..., 0]


def fast_length(size: int) -> int:
    """The least even length of at least `size` with no prime factor above 5.

    >>> fast_length(1501)
    1536
    """
    odd_parts = [3**three * 5**five for three in range(5) for five in range(4)]
    return min(odd << max(1, (divide_up(size, odd) - 1).bit_length()) for odd in odd_parts)


def triangle_sum(values: Array, radius: int) -> Array:
    """Sums along the first axis under `triangle`, with nothing beyond the ends.

    >>> triangle_sum(np.array([0.0, 0, 4, 0]), 1)
    array([0., 2., 4., 2.])
    """
    if not radius or not values.size:
        return values
    flat = np.ascontiguousarray(values).reshape(len(values), -1)
    flat = flat.view(flat.real.dtype)
    sums = np.empty_like(flat)
    step = min(len(flat), 64)
    reach = min(radius, len(flat))
    band = triangle(np.arange(step)[:, None] - np.arange(-reach, step + reach), radius)
    band = band.astype(flat.dtype)
    for first in range(0, len(flat), step):  # a banded matrix, a few rows at a time
        near = flat[max(first - reach, 0) : first + step + reach]
        weights = band[: len(flat) - first, max(reach - first, 0) :][:, : len(near)]
        sums[first : first + step] = weights @ near
    return sums.view(values.dtype).reshape(values.shape)


def triangle_mean(values: Array, radius: int) -> Array:
    """Means along the first axis under `triangle`. Near the ends they are of fewer values.

    >>> triangle_mean(np.array([3.0, 3, 3, 3]), 1)
    array([3., 3., 3., 3.])
    """
    ones = np.ones((len(values),) + (1,) * (values.ndim - 1))
    return triangle_sum(values, radius) / triangle_sum(ones, radius)


def spike_series(position: Array, sizes: Array, length: int = 0) -> Array:
    """A series of `length` samples or more, in which each spike is shared by the two samples
    round its `position`.

    >>> spike_series(np.array([1.25]), np.array([4.0]), 4)
    array([0., 3., 1., 0.])
    """
    lower = position.astype(int)
    part = position - lower
    length = max(length, lower.max(initial=-2) + 2)
    before = np.bincount(lower, sizes * (1 - part), length)
    return before + np.bincount(lower + 1, sizes * part, length)


def interpolate_rows(wanted: Array, known: Array, values: Array) -> Array:
    """`np.interp` for each row. Any of the three may have one row that serves for all.

    >>> interpolate_rows(np.array([0.5]), np.arange(2), np.array([[0, 2], [0, 4]]))
    array([[1.],
           [2.]])
    """
    parts = [np.atleast_2d(part) for part in (wanted, known, values)]
    count = max(len(part) for part in parts)
    rows = (np.broadcast_to(part, (count, part.shape[1])) for part in parts)
    return np.array([np.interp(*row) for row in zip(*rows, strict=True)])


def moved_down(data: Array, shifts: Array, length: int) -> Array:
    """Traces of `length` samples that hold the (..., samples) `data`, each moved down by its whole
    number of `shifts`. What falls outside is lost, so the negative shifts move them back.

    >>> moved_down(np.array([[1, 2], [3, 4]]), np.array([0, 1]), 3)
    array([[1, 2, 0],
           [0, 3, 4]])
    """
    if length == data.shape[-1] and not shifts.any():
        return data
    moved = np.zeros((*data.shape[:-1], length), data.dtype)
    for shift in set(shifts.ravel().tolist()):
        first = max(shift, 0)
        stop = max(min(data.shape[-1] + shift, length), first)
        moved[shifts == shift, first:stop] = data[shifts == shift, first - shift : stop - shift]
    return moved
