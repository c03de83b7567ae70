"""t* against depth from all the levels of a VSP together, and the few layers that explain it.

The downgoing wave at each level has the power ln P(z, f) = w(f) + g(z) − 2π f t*(z), with a free
source w and gain g. That is the joint fit, with levels in place of windows. Its t* grows with the
first break's time at the rate 1/Q, so the layers are the pieces of a broken line (compare Hauge,
1981).

The errors of t* are of two kinds. Noise and upgoing waves move each level by itself, but for the
median that neighbours share. Thin beds add steps that last all the way down, like a random walk.
The likeliest mix of the two is used, and a boundary is kept only if Q clearly changes at it.
"""

from dataclasses import dataclass, replace

import numpy as np

from qtool.estimators.vsp.fibre import gauge_power
from qtool.numerics.arrays import Array, divide, smoothstep, triangle, triangle_matrix
from qtool.numerics.sampling import end_to_end
from qtool.options.kinds import Band
from qtool.spectra.separable import SeparableFit
from qtool.spectra.signal import TINY, above_noise_floor, pruned
from qtool.spectra.tapers import Analyser

LEAST_LEVELS = 4
_METHOD_BIAS = 0.012  # of 1/Q: what is left on synthetic wells with no noise
_MOST_LEVELS = 300  # in the fit of the layers; closer levels share their errors anyway
_FAINT = (1e-4, 1e-3)  # of a level's peak power, where what the window cuts off takes over
_CLEAR_OF_A_NOTCH = (0.15, 0.4)  # of the power, which a gauge passes
_PART_OF_THE_BAND = 0.65
_APART = 2  # levels, whose noise is their own
_WALKS = (0.0, 0.003, 0.03, 0.3, 3.0)  # the variance of a step, over that of a level by itself
_SHORT_WALKS = 3  # of those choose the boundaries; a longer one could mimic any change of Q
_UNSHARED = 0.3  # of a level's variance is its alone, even after the median
_MOST_LAYERS = 6
_THINNEST = 0.08  # of the levels, and never fewer than LEAST_LEVELS + 2
_COST_OF_A_BOUNDARY = 16.0  # of χ²: four standard deviations, since many places are tried
_LEAST_CHANGE = 0.25  # of the larger 1/Q; a smaller one is of no use, however sure


@dataclass(frozen=True)
class LevelSpectra:
    """(levels, freqs): ln of the downgoing wave's power less the noise, and each bin's weight."""

    freqs: Array
    log_power: Array
    weights: Array

    @classmethod
    def of(
        cls, frames: Array, analyser: Analyser, band: Band | None, gauge_times: Array | None = None
    ) -> "LevelSpectra":
        """The spectra of the aligned downgoing waves, without the filter of a fibre's gauge."""
        power = level_power(frames, analyser)
        smooth = power @ triangle_matrix(power.shape[1], 2).T
        low, high = band or (0, np.inf)
        in_band = (analyser.freqs > 1 / analyser.duration) & (analyser.freqs >= low)
        usable = np.outer(power.any(axis=1), in_band & (analyser.freqs <= high))
        fraction, weights = above_noise_floor(smooth, usable)
        weights = weights * usable
        weights *= smoothstep(divide(power, power.max(axis=1, keepdims=True)), *_FAINT)
        if gauge_times is not None:
            passed = gauge_power(gauge_times, analyser.freqs)
            weights *= smoothstep(passed, *_CLEAR_OF_A_NOTCH)
            power = divide(power, passed)
        return cls(analyser.freqs, np.log(np.maximum(power * fraction, TINY)), pruned(weights))

    def tstar(self, log_power: Array | None = None) -> Array:
        """Each level's t*, but for a constant; or that of other spectra, under the same weights."""
        values = self.log_power if log_power is None else log_power
        fit = SeparableFit(self.weights, self.freqs)
        tstar = fit.solve(np.where(self.weights > 0, values, 0)).tstar
        return np.where(self.weights.any(axis=1), tstar, np.nan)

    def halves(self) -> list["LevelSpectra"]:
        """The spectra in the lower and in the upper part of the band, which overlap."""
        below = divide(np.cumsum(self.weights, axis=1), self.weights.sum(axis=1, keepdims=True))
        parts = below <= _PART_OF_THE_BAND, below >= 1 - _PART_OF_THE_BAND
        return [replace(self, weights=pruned(self.weights * part)) for part in parts]

    def crookedness(self, levels: slice) -> float:
        """The rms dB by which the spectral ratios among some levels miss straight lines, beyond
        what differs between near levels, which is noise."""
        weights = self.weights[levels]
        values = np.where(weights > 0, self.log_power[levels], 0)
        residuals = SeparableFit(weights, self.freqs).residuals(values)
        apart = min(_APART, len(weights) // 3)
        both = weights[apart:] * weights[:-apart]
        lasting = divide(np.sum(both * residuals[apart:] * residuals[:-apart]), both.sum())
        return float(10 / np.log(10) * np.sqrt(np.maximum(lasting, 0)))

    @property
    def precision(self) -> Array:
        """How well each level's t* is known, relative to the others."""
        mean = divide(self.weights @ self.freqs, self.weights.sum(axis=1))
        return np.sum(self.weights * (self.freqs - mean[:, None]) ** 2, axis=1)

    @property
    def band(self) -> tuple[float, float]:
        """The frequencies that most levels share."""
        share = self.weights.sum(axis=0)
        held = self.freqs[share > 0.25 * share.max()]
        return float(held[0]), float(held[-1])


def level_power(frames: Array, analyser: Analyser) -> Array:
    """The (levels, freqs) power in each frame's window."""
    return np.abs(analyser(frames.astype(np.float32))[0][:, 0]).astype(float) ** 2


@dataclass(frozen=True)
class Layering:
    """`edges` are the levels between which Q is constant, and `tstar` the fit at each of them.
    `covariance` is that of the layers' 1/Q, and no t* is known to better than `least_sd`."""

    edges: Array
    times: Array
    tstar: Array
    covariance: Array
    least_sd: float = 0.0

    @property
    def inv_q(self) -> Array:
        """The 1/Q of each layer."""
        return np.diff(self.tstar) / np.diff(self.times)

    @property
    def inv_q_sd(self) -> Array:
        """The standard deviation of each layer's 1/Q."""
        floor = np.hypot(_METHOD_BIAS * self.inv_q, self.least_sd / np.diff(self.times))
        return np.sqrt(np.diag(self.covariance) + floor**2)

    @property
    def overall(self) -> tuple[float, float]:
        """The mean 1/Q of the whole well, and its error."""
        parts = np.diff(self.times) / np.ptp(self.times)
        mean = float(parts @ self.inv_q)
        floor = np.hypot(_METHOD_BIAS * mean, self.least_sd / np.ptp(self.times))
        return mean, float(np.sqrt(parts @ self.covariance @ parts + floor**2))

    def tstar_from(self, start: float, times: Array) -> Array:
        """t* from `start` to those times. The first layer also stands for all above the levels."""
        above = self.inv_q[0] * (self.times[0] - start)
        return above + np.interp(times, self.times, self.tstar - self.tstar[0])


def fit_layers(
    times: Array, tstar: Array, precision: Array, median: int, edges: Array | None = None
) -> Layering | None:
    """Fit layers to each level's first break, t* and precision. `median` is the width of the median
    across depth. The `edges` are found, unless they are given. None if too few levels have a t*."""
    levels = np.flatnonzero(np.isfinite(times + tstar))
    latest_above = np.maximum.accumulate(np.append(-np.inf, times[levels]))[:-1]
    levels = levels[times[levels] > latest_above]
    if len(levels) < LEAST_LEVELS:
        return None
    levels = levels[end_to_end(_MOST_LEVELS, len(levels))]

    sd = np.sqrt(precision[levels].max() / precision[levels])
    # Toward the ends of the well the median narrows, and leaves more of the upgoing waves.
    width = np.minimum(1 + 2 * np.minimum(levels - levels[0], levels[-1] - levels), median)
    sd *= median / width
    shared = triangle(levels[:, None] - levels, median - 1)
    by_itself = np.outer(sd, sd) * ((1 - _UNSHARED) * shared + _UNSHARED * np.eye(len(levels)))
    steps = np.arange(len(levels))
    walk = np.minimum.outer(steps, steps) * np.median(sd) ** 2
    lines = [_BrokenLine(times[levels], tstar[levels], by_itself + size * walk) for size in _WALKS]

    if edges is None:
        inner = _boundaries(lines[:_SHORT_WALKS])
    else:
        inner = np.searchsorted(levels, edges[1:-1]).tolist()
        if min(np.diff([0, *inner, len(levels) - 1])) < 1:
            return None
    likeliest = min(lines, key=lambda line: line.cost(inner))
    edges = levels[[0, *inner, -1]]
    return Layering(edges, times[edges], *likeliest.solved(inner))


def _boundaries(lines: list["_BrokenLine"]) -> list[int]:
    """The boundaries that cost least, under any of these accounts of the errors."""
    chosen: list[int] = []
    least_cost = min(line.cost([]) for line in lines)
    for line in lines:
        inner = line.with_one_more([])
        while 0 < len(inner) < _MOST_LAYERS:
            if line.cost(inner) < least_cost and line.changes_matter(inner):
                chosen = inner
                least_cost = line.cost(inner)
            inner = line.with_one_more(inner)
    return chosen


class _BrokenLine:
    """Generalised least squares for t* that is linear in time between some `inner` levels."""

    def __init__(self, times: Array, tstar: Array, covariance: Array) -> None:
        self.times = times
        root = np.linalg.cholesky(covariance)
        self.log_determinant = 2 * float(np.log(np.diag(root)).sum())
        self.values = np.linalg.solve(root, tstar)
        self.constant = np.linalg.solve(root, np.ones(len(times)))
        # Column k is the time that has passed since level k.
        self.hinges = np.linalg.solve(root, np.maximum(times[:, None] - times, 0))

    def _design(self, inner: list[int]) -> Array:
        return np.column_stack([self.constant, self.hinges[:, [0, *inner]]])

    def _misfit(self, inner: list[int]) -> float:
        design = self._design(inner)
        return float(np.sum((self.values - design @ np.linalg.lstsq(design, self.values)[0]) ** 2))

    def cost(self, inner: list[int]) -> float:
        """−2 ln of the likelihood, with the size of the errors free, and the boundaries' price."""
        fit = len(self.times) * np.log(self._misfit(inner) + TINY) + self.log_determinant
        return float(fit + _COST_OF_A_BOUNDARY * len(inner))

    def _with_best(self, inner: list[int]) -> list[int]:
        count = len(self.times)
        thinnest = max(round(_THINNEST * count), LEAST_LEVELS + 2)
        apart = np.abs(np.arange(count)[:, None] - [0, *inner, count - 1]).min(axis=1)
        free = np.flatnonzero(apart >= thinnest)
        if not free.size:
            return []
        basis = np.linalg.qr(self._design(inner))[0]
        added = self.hinges[:, free] - basis @ (basis.T @ self.hinges[:, free])
        gains = divide((self.values @ added) ** 2, np.sum(added**2, axis=0))
        return sorted([*inner, int(free[gains.argmax()])])

    def with_one_more(self, inner: list[int]) -> list[int]:
        """The best boundaries once one is added and each has settled; none if there is no room."""
        more = self._with_best(inner)
        for at in range(len(more)):
            more = self._with_best(more[:at] + more[at + 1 :])
        return more

    def solved(self, inner: list[int]) -> tuple[Array, Array]:
        """The fit's t* at each edge, and the covariance of the layers' 1/Q."""
        design = self._design(inner)
        terms = np.linalg.lstsq(design, self.values)[0]
        variance = self._misfit(inner) / max(len(self.times) - len(terms) - len(inner), 1)
        running_sum = np.tri(len(inner) + 1)
        of_changes = variance * np.linalg.inv(design.T @ design)[1:, 1:]
        thickness = np.diff(self.times[[0, *inner, -1]])
        tstar = terms[0] + np.append(0, np.cumsum(running_sum @ terms[1:] * thickness))
        return tstar, running_sum @ of_changes @ running_sum.T

    def changes_matter(self, inner: list[int]) -> bool:
        """Whether every layer loses, and differs enough from the next."""
        inv_q = np.diff(self.solved(inner)[0]) / np.diff(self.times[[0, *inner, -1]])
        larger = np.maximum(inv_q[:-1], inv_q[1:])
        is_loss = inv_q > -_LEAST_CHANGE / 2 * inv_q.max()
        return bool(is_loss.all() and (np.abs(np.diff(inv_q)) > _LEAST_CHANGE * larger).all())
