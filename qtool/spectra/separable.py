"""Weighted least squares for ln P(t, f) = source(f) + gain(t) − 2π f t*(t), with all three free.

The gain and the source are eliminated in turn, which leaves equations for each window's t*.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from qtool.model.attenuation import log_loss
from qtool.numerics.arrays import Array, divide

# A constant passes freely between source and gain, and a constant t* between source and loss.
# These ridges, as parts of each matrix's largest entry, settle that.
_SOURCE_RIDGE = 1e-10
_TSTAR_RIDGE = 1e-7
_NOT_ZERO = 1e-30


@dataclass(frozen=True)
class Terms:
    """`source` has a value for each frequency, and `gain` and `tstar` one for each window."""

    source: Array
    gain: Array
    tstar: Array

    def log_power(self, freqs: Array) -> Array:
        """(windows, freqs): the ln P that they add up to."""
        return self.source + self.gain[:, None] + 2 * log_loss(self.tstar[:, None], freqs)


class SeparableFit:
    """The fit for (windows, freqs) `weights`."""

    def __init__(self, weights: Array, freqs: Array) -> None:
        self.weights = weights
        self.freqs = freqs
        self._window_weights = weights.sum(axis=1)
        self._mean_freqs = divide(weights @ freqs, self._window_weights)
        self._averaging = divide(weights, self._window_weights[:, None])

        # Slopes about each window's mean frequency are independent of its gain.
        design = 2 * log_loss(1.0, freqs - self._mean_freqs[:, None])
        self._weighted_design = weights * design
        of_source = np.diag(weights.sum(axis=0)) - weights.T @ self._averaging
        self._of_source = _with_ridge(of_source, _SOURCE_RIDGE)
        self._information = (self._weighted_design * design).sum(axis=1)

    @cached_property
    def _coupling(self) -> Array:
        return self._weighted_design @ np.linalg.inv(self._of_source)

    @cached_property
    def normal(self) -> Array:
        """The matrix of the equations for the windows' t*."""
        return np.diag(self._information) - self._coupling @ self._weighted_design.T

    def solve(self, values: Array) -> Terms:
        """The terms that fit `values` best. Their t* has a mean of zero."""
        level = (self._averaging * values).sum(axis=1)
        totals = (self.weights * (values - level[:, None])).sum(axis=0)
        # Here t* is eliminated first, since a VSP has far more levels than frequencies.
        design = self._weighted_design
        information = self._information + _TSTAR_RIDGE * self._information.max() + _NOT_ZERO
        by_itself = (design * values).sum(axis=1) / information
        reduced = self._of_source - design.T @ (design / information[:, None])
        source = np.linalg.solve(reduced, totals - design.T @ by_itself)
        tstar = by_itself - design @ source / information
        tstar -= divide(tstar @ self._window_weights, self._window_weights.sum())
        source = np.linalg.solve(self._of_source, totals - design.T @ tstar)
        gain = level - self._averaging @ source - 2 * log_loss(tstar, self._mean_freqs)
        return Terms(source, gain, tstar)

    def residuals(self, values: Array) -> Array:
        """What the best fit leaves of `values`."""
        return values - self.solve(values).log_power(self.freqs)

    def sensitivity(self) -> Array:
        """(windows, windows, freqs): how each bin's value moves each window's equation."""
        through_gains = self._coupling @ self._averaging.T
        sensitivity = -self.weights * (self._coupling[:, None, :] - through_gains[:, :, None])
        diagonal = np.arange(len(sensitivity))
        sensitivity[diagonal, diagonal] += self._weighted_design
        return sensitivity


def _with_ridge(matrix: Array, size: float) -> Array:
    return matrix + (size * matrix.max() + _NOT_ZERO) * np.eye(len(matrix))
