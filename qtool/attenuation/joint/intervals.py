"""Choose the intervals of a joint fit from the data, and give the Q of any that are asked for."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import pairwise

import numpy as np

from qtool.attenuation.joint import thin
from qtool.attenuation.joint.equations import Equations, equations, solve, travel_times
from qtool.errors import UsageError
from qtool.model.qtable import Measurement
from qtool.numerics.arrays import Array, divide
from qtool.spectra.signal import SignalSpectrum, pruned
from qtool.spectra.spectrogram import Sums

_SIGNIFICANT_CHANGE = 4.0  # in standard deviations; many boundaries are tried
_LEAST_CHANGE = 0.025  # of 1/Q, which counts as a further error of each change
_MOST_CHOSEN = 10
_TRIALS_IN_A_WINDOW, _MOST_TRIALS = 8, 120  # times at which a boundary is tried
_THINNEST_AT_AN_END = 1.2  # windows; the first and the last window see less than their length
_SETTLING_PASSES = 2  # in which each boundary is moved to its best place among the rest
_OUTER_LAYERS = 1.5  # windows: the thickness of the layers that are fitted outside the edges
_IN_BAND = 0.05  # of an interval's best frequency's weight
METHOD_BIAS = 0.015  # of 1/Q: the rms error on long synthetic lines, over sources and Qs
_SOME_SIGNAL = 0.1  # of the best window's weight; a window with less ends the range
_REACH = 0.3  # of its length: how far from its centre a window still sees


@dataclass(frozen=True)
class Spectrogram:
    """What a time-frequency method is given.

    `rivals` are the spectrum as each explanation of it leaves it, with that one's weight. `blocks`
    are the sums of separate blocks of its traces, if there are any. `changes` are the times at
    which Q was found to change. `lasting` is that of the whole input's equations, for a part of it.
    `doubt` is a further standard deviation of 1/Q, from a self-check that missed.
    """

    rivals: list[tuple[float, SignalSpectrum]]
    blocks: Sums | None = None
    changes: Array = field(default_factory=lambda: np.empty(0))
    lasting: float | None = None
    doubt: float = 0.0

    @cached_property
    def spectrum(self) -> SignalSpectrum:
        """The rivals' mean. A bin that only some of them trust counts for little."""

        def mean(values: Callable[[SignalSpectrum], Array | float]) -> Array:
            return np.asarray(sum(weight * values(rival) for weight, rival in self.rivals))

        trust = mean(lambda rival: np.sqrt(rival.weights))
        return replace(
            self.rivals[0][1],
            signal_fraction=mean(lambda rival: rival.signal_fraction),
            weights=pruned(trust**2),
            log_filter=divide(mean(lambda rival: np.sqrt(rival.weights) * rival.log_filter), trust),
        )

    @cached_property
    def system(self) -> Equations:
        """The joint fit of that mean."""
        return self._fitted(self.spectrum)

    @cached_property
    def rival_systems(self) -> list[Equations]:
        """The joint fit of each rival."""
        if len(self.rivals) == 1:
            return [self.system]
        return [self._fitted(rival) for _, rival in self.rivals]

    def _fitted(self, spectrum: SignalSpectrum) -> Equations:
        system = equations(spectrum, self.blocks)
        return system if self.lasting is None else replace(system, lasting=self.lasting)


def signal_range(spectrum: SignalSpectrum, top: float, base: float) -> tuple[float, float]:
    """The times between which the spectrum holds signal."""
    strength = spectrum.weights.sum(axis=1)
    held = spectrum.windows.centres[strength > _SOME_SIGNAL * strength.max()]
    if len(held) < 2:
        return top, base
    half = spectrum.windows.duration / 2
    return max(top, held[0] - half), min(base, held[-1] + half)


def choose_edges(system: Equations, top: float, base: float) -> Array:
    """The edges of as many intervals as the data can tell apart: a boundary is kept only where Q
    changes."""
    thinnest = system.spectrum.windows.duration
    candidates = _candidate_times(top, base, thinnest)

    def with_best(inner: list[float]) -> list[float]:
        """These boundaries and the best further one; or none at all, if there is no room."""
        apart = np.abs(candidates[:, None] - inner).min(axis=1, initial=np.inf)
        free = candidates[apart >= thinnest - 1e-9]
        if not free.size:
            return []
        trials = np.array([[top, *sorted([*inner, time]), base] for time in free])
        return trials[_explained(system, trials).argmax(), 1:-1].tolist()

    chosen: list[float] = []
    trial: list[float] = []
    # A thin layer shows only once both of its boundaries are in, so look one step past a failure.
    while len(trial) < min(len(chosen) + 2, _MOST_CHOSEN - 1):
        trial = with_best(trial)
        if not trial:
            break
        for _ in range(_SETTLING_PASSES):
            for at in range(len(trial)):
                trial = with_best(trial[:at] + trial[at + 1 :])
        if _weakest_change(system, [top, *trial, base]) > _SIGNIFICANT_CHANGE:
            chosen = trial
    return np.array([top, *chosen, base])


def _candidate_times(top: float, base: float, thinnest: float) -> Array:
    """Round times at which a boundary may lie."""
    wanted = max(thinnest / _TRIALS_IN_A_WINDOW, (base - top) / _MOST_TRIALS)
    round_steps = np.array([1, 2, 5, 10]) * 10 ** np.floor(np.log10(wanted))
    step = round_steps[np.abs(round_steps - wanted).argmin()]
    times = np.arange(np.ceil(top / step), base / step) * step
    margin = _THINNEST_AT_AN_END * thinnest
    return times[(times > top + margin) & (times < base - margin)]


def _explained(system: Equations, trials: Array) -> Array:
    """The sum of squares that a fit explains, for each row of edges."""
    design = travel_times(system.spectrum, trials)
    rhs = system.rhs @ design
    normal = design.swapaxes(1, 2) @ system.normal @ design
    return np.einsum("ti,tij,tj->t", rhs, np.linalg.pinv(normal, 1e-10, hermitian=True), rhs)


def _weakest_change(system: Equations, edges: list[float]) -> float:
    """The least significant step of 1/Q between intervals, in standard deviations.

    A step of a few percent is of no use and within the method's own bias, however significant.
    """
    inv_q, covariance = solve(system, np.array(edges), final=False)
    if (inv_q[1:-1] < 0).any() or inv_q[-1] < -2 * np.sqrt(abs(covariance[-1, -1])):
        return 0.0  # a layer that gains high frequencies shows tuning; at the top, stretch
    steps = np.diff(np.eye(len(inv_q)), axis=0)
    floors = [_LEAST_CHANGE * max(abs(above), abs(below)) for above, below in pairwise(inv_q)]
    variance = np.diag(steps @ covariance @ steps.T) + np.square(floors)
    return float(np.min(divide(np.abs(steps @ inv_q), np.sqrt(np.abs(variance)))))


def knots(spectrum: SignalSpectrum, edges: Array, changes: Array) -> Array:
    """The times at which the fit lets Q change: the edges, the data's own changes, and steps
    through the rest of the record. They begin and end with the signal."""
    duration = spectrum.windows.duration
    held = spectrum.times[spectrum.weights.any(axis=1)]
    first = held.min() - duration / 2
    last = held.max() + duration / 2
    above = np.arange(edges[0], first + duration, -_OUTER_LAYERS * duration)
    below = np.arange(edges[-1], last - duration, _OUTER_LAYERS * duration)
    inner = np.concatenate([above, edges[1:-1], below])
    clear = np.abs(changes[:, None] - inner).min(axis=1, initial=np.inf) > duration / 2
    inner = np.append(inner, changes[clear])
    return np.unique([first, *inner[(inner > held.min()) & (inner < held.max())], last])


def measure(data: Spectrogram, edges: Array) -> Measurement:
    """The mean 1/Q of each interval between `edges`, over the rival explanations.

    Its variance is their mean variance, plus that of their disagreement.
    """
    rivals = zip((weight for weight, _ in data.rivals), data.rival_systems, strict=True)
    return measure_systems(list(rivals), data.spectrum, edges, data.changes, data.doubt)


def measure_systems(
    rivals: list[tuple[float, Equations]],
    spectrum: SignalSpectrum,
    edges: Array,
    changes: Array,
    doubt: float,
) -> Measurement:
    """The mean 1/Q of each interval, from each rival's weight and equations. See `Spectrogram` for
    the rest."""
    low, high, problem = coverage(spectrum, edges)
    each = np.array([_measure_one(system, edges, changes) for _, system in rivals])
    inv_q, variance = np.nan_to_num(each).swapaxes(0, 1)
    weights = np.where(np.isfinite(each[:, 0]), [[weight] for weight, _ in rivals], 0)
    weights = divide(weights, weights.sum(axis=0), np.nan)
    mean = np.sum(weights * inv_q, axis=0)
    variance = np.sum(weights * (variance + (inv_q - mean) ** 2), axis=0)
    variance += (METHOD_BIAS * mean) ** 2 + doubt**2
    return Measurement(mean, np.sqrt(variance), low, high, problem)


def _measure_one(system: Equations, edges: Array, changes: Array) -> Array:
    """The mean 1/Q of each interval and its variance, or NaN where there is no signal.

    Each interval has a fit of the whole record to itself, so no other edge can move its t*.
    """
    seen = coverage(system.spectrum, edges)[2] == ""
    found = np.full((2, len(seen)), np.nan)
    is_thin = thin.lone_thin_intervals(system.spectrum, edges)
    for at in np.flatnonzero(seen).tolist():
        ends = edges[at : at + 2]
        if is_thin[at]:
            found[:, at] = thin.measure(system, ends)
        else:
            found[:, at] = _mean_between(system, ends, changes)
    return found


def _mean_between(system: Equations, ends: Array, changes: Array) -> tuple[float, float]:
    """The mean 1/Q between two times, and its variance, with that between the layers in it."""
    times = knots(system.spectrum, ends, changes)
    inv_q, covariance = solve(system, times)
    spent = np.diff(times.clip(*ends))
    parts = divide(spent, spent.sum())
    return float(parts @ inv_q), abs(float(parts @ covariance @ parts))


def coverage(spectrum: SignalSpectrum, edges: Array) -> tuple[Array, Array, Array]:
    """The band that each interval's signal spans, and the problem of an interval that has none."""
    windows = spectrum.windows
    weights = spectrum.weights
    times = spectrum.times[weights.any(axis=1)]
    reach = _REACH * windows.duration
    near = (spectrum.times >= edges[:-1, None] - reach) & (
        spectrum.times <= edges[1:, None] + reach
    )
    in_band = (near @ weights) > _IN_BAND * (near @ weights).max(axis=1, keepdims=True)
    spanned = in_band.any(axis=1) & (len(times) >= 3 or (len(times) == 2 and np.ptp(times) > reach))
    if len(times):  # an interval is measured only if the windows see a fair part of it
        seen = np.diff(edges.clip(times.min() - reach, times.max() + reach))
        spanned &= seen > np.minimum(np.diff(edges) / 2, windows.duration)
    problem = np.where(spanned, "", "no-signal" if spectrum.power.any() else "dead")
    low = windows.freqs[in_band.argmax(axis=1)]
    return low, windows.freqs[::-1][in_band[:, ::-1].argmax(axis=1)], problem


MAX_INTERVALS = 500


def regular_edges(top: float, base: float, every: float) -> Array:
    """Multiples of `every` between two times. A short piece at either end joins its neighbour.

    >>> regular_edges(0.3, 2.1, 0.5)
    array([0.3, 1. , 1.5, 2.1])
    """
    if (base - top) / every > MAX_INTERVALS:
        raise UsageError(f"--every: that makes more than the limit of {MAX_INTERVALS} intervals.")
    inner = np.arange(np.ceil(top / every + 0.5 - 1e-9), np.floor(base / every - 0.5 + 1e-9) + 1)
    return np.concatenate([[top], inner * every, [base]])
