"""Bend a well's times smoothly, so that its synthetic follows a trace whose shift drifts.

The shift is a straight line between knots some cycles apart, and its slope is the change of
velocity. Dynamic programming finds the best such line for each constant phase, as in the smooth
dynamic warping of Compton and Hale (2014). Knots so far apart cannot force single events to match.
"""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from qtool.numerics import fftw
from qtool.numerics.arrays import Array, triangle_mean
from qtool.spectra.figures import Span, centroid

MOST_CHANGE = 0.1  # of the velocity

_KNOT_CYCLES = 8
_STEPS_A_CYCLE = 32  # of the shifts that are tried
_POINTS_A_CYCLE = 8  # at which the two are compared
_PHASES = np.radians(np.arange(0, 360, 10))
_COST = 0.1  # of the correlation, for the greatest change; it goes with the change squared


@dataclass(frozen=True)
class Bend:
    """The `shifts` of the log's times at the `knots`, both in seconds."""

    knots: Array
    shifts: Array

    @property
    def spacing(self) -> float:
        """Seconds from knot to knot."""
        return float(self.knots[1] - self.knots[0])

    @property
    def change(self) -> float:
        """The greatest change of velocity, as a fraction."""
        return float(np.abs(np.diff(self.shifts)).max() / self.spacing)

    def at(self, times: Array) -> Array:
        """The shifts at any times, with the corners rounded. Past the knots they hold."""
        fine = np.linspace(self.knots[0], self.knots[-1], 16 * (len(self.knots) - 1) + 1)
        straight = np.interp(fine, self.knots, self.shifts)
        carried_on = np.pad(straight, 4, mode="reflect", reflect_type="odd")
        rounded = triangle_mean(carried_on, 4)
        return np.interp(times, fine, rounded[4:-4])


def best_bend(
    trace: Array, synthetic: Array, first: float, dt: float, span: Span, most_shift: float
) -> Bend:
    """The bend that brings a zero-phase `synthetic` onto a `trace`, over a span of the synthetic's
    times. Both are sampled every `dt` from the time `first`."""
    spectrum = fftw.rfft(synthetic)
    freqs = np.fft.rfftfreq(len(synthetic), dt)
    cycle = 1 / max(float(centroid(np.abs(spectrum) ** 2, freqs)), freqs[1])
    finer = int(np.ceil(_STEPS_A_CYCLE * dt / cycle))

    def finely(of: Array) -> Array:
        return finer * fftw.irfft(of, finer * len(trace))

    analytic = finely(spectrum) + 1j * finely(-1j * spectrum)
    fine_trace = finely(fftw.rfft(trace))
    stride = max(round(cycle / _STEPS_A_CYCLE / (dt / finer)), 1)
    analytic = analytic[::stride]
    fine_trace = fine_trace[::stride]
    step = stride * dt / finer

    segments = max(round((span[1] - span[0]) / (_KNOT_CYCLES * cycle)), 1)
    knots = np.linspace(*span, segments + 1)
    places = np.rint((knots - first) / step).astype(int)
    within = slice(places[0], places[-1])
    scale = np.linalg.norm(analytic.real[within]) * np.linalg.norm(fine_trace[within]) + 1e-300
    lags = np.arange(-round(most_shift / step), round(most_shift / step) + 1)
    most_steps = max(int(MOST_CHANGE * (knots[1] - knots[0]) / step), 1)
    changes = np.arange(-most_steps, most_steps + 1)
    cost = _COST * (changes / most_steps) ** 2 / segments
    fits = [
        _fits(fine_trace, analytic, top, base, lags, changes) / scale
        for top, base in pairwise(places)
    ]
    return Bend(knots, step * lags[_best_path(fits, changes, cost)])


def _fits(trace: Array, analytic: Array, top: int, base: int, lags: Array, changes: Array) -> Array:
    """(changes, lags): the complex product of the two over one segment, for each lag at its base
    and each change of the lag across it."""
    stride = _STEPS_A_CYCLE // _POINTS_A_CYCLE
    points = np.arange(top, base, stride)
    to_base = (base - points) / (base - top)
    weights = stride * analytic[points].conj()
    moved = (points + np.rint(-change * to_base).astype(int) for change in changes)
    return np.array([trace.take(at + lags[:, None], mode="clip") @ weights for at in moved])


def _best_path(fits: list[Array], changes: Array, cost: Array) -> Array:
    """The index of the lag at each knot, on the path that fits best at one phase."""
    count = fits[0].shape[1]
    came_from = np.arange(count) - changes[:, None]
    is_allowed = (came_from >= 0) & (came_from < count)
    turns = np.exp(-1j * _PHASES)[:, None, None]
    totals = np.zeros((len(_PHASES), count))
    choices = []
    for fit in fits:
        scores = totals[:, came_from.clip(0, count - 1)] + (turns * fit).real - cost[:, None]
        scores = np.where(is_allowed, scores, -np.inf)
        choices.append(scores.argmax(axis=1))
        totals = scores.max(axis=1)

    phase, lag = np.unravel_index(totals.argmax(), totals.shape)
    path = [lag]
    for choice in reversed(choices):
        path.append(came_from[choice[phase, path[-1]], path[-1]])
    return np.array(path[::-1])
