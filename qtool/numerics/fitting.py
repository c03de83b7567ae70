"""Small fits along the last axis, for many rows at once."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from qtool.numerics.arrays import Array, divide, refined_argmax

MEDIAN_TO_SD = 1.48  # from the median size of a normal variable to its standard deviation


@dataclass(frozen=True)
class Line:
    """`slope` is Σ sensitivity · y, and `information` the weighted spread of x that it rests on."""

    slope: Array
    residuals: Array
    sensitivity: Array
    information: Array


def weighted_mean(values: Array, weights: Array) -> Array:
    """The weighted mean along the last axis, which is kept."""
    total = (weights * values).sum(axis=-1, keepdims=True)
    return divide(total, weights.sum(axis=-1, keepdims=True))


def fit_line(x: Array, y: Array, weights: Array, intercept: bool = True) -> Line:
    """Weighted least squares.

    >>> fit_line(np.arange(4.0), np.array([1, 3, 5, 0.0]), np.array([1, 1, 1, 0])).slope
    np.float64(2.0)
    """
    if intercept:
        x = x - weighted_mean(x, weights)
        y = y - weighted_mean(y, weights)
    information = (weights * x * x).sum(axis=-1)
    sensitivity = divide(weights * x, information[..., None])
    slope = (sensitivity * y).sum(axis=-1)
    return Line(slope, y - slope[..., None] * x, sensitivity, information)


def fit_line_l1(x: Array, y: Array, weights: Array, intercept: bool = True) -> Line:
    """Least absolute misfit, by reweighting."""
    line = fit_line(x, y, weights, intercept)
    root = np.sqrt(weights)
    floor = 1e-3 * weighted_mean(np.abs(line.residuals), weights) + 1e-12
    for _ in range(30):
        line = fit_line(x, y, root / np.maximum(np.abs(line.residuals), floor), intercept)
    return line


def minimise(misfit: Callable[[Array], Array], start: Array, step: Array | float) -> Array:
    """Where each row's `misfit` is least, within a few steps of `start`."""
    offsets = np.arange(-3, 4)
    best = start
    for shrink in (1, 4, 32):
        values = np.stack([misfit(best + offset * step / shrink) for offset in offsets], axis=-1)
        best = best + (refined_argmax(-values) + offsets[0]) * step / shrink
    return best
