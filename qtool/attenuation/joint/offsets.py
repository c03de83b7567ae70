"""The joint fit of gathers: every window at every offset, each with the t* of its own ray.

After NMO, the frequency f of a trace that is stretched by β was really β f. So in a window at the
zero-offset time t, and at the offset x,

    ln P(x, t, f) = w(β f) + g(x, t) + b(t, f) − 2π β f t*(x, t)

with a free source w and gain g. The beds' own spectrum b is the same at every offset. That makes
two witnesses to Q. The mean over offsets is the joint fit of a stack, in which b is an error. The
differences between offsets are free of b, and show the slope of the wavelet's spectrum.

b is a random term, with a part that is independent from bin to bin and a colour that wanders with
time. Generalised least squares then weighs the two witnesses by their errors, which are read from
the residuals. The ray's t* is that at zero offset, plus its moveout spent in each layer above in
proportion to v² Δt (Snell's law, with the velocities of Dix, 1955).
"""

from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np

from qtool.attenuation.joint.equations import Equations, solve, travel_times
from qtool.attenuation.joint.hum import find_hum
from qtool.attenuation.joint.stack_model import BINS_PER_MEASUREMENT
from qtool.attenuation.joint.uncertainty import ALL_FLAT, exponent_covariance
from qtool.estimators.prestack.by_offset import OffsetSums
from qtool.model.attenuation import log_loss
from qtool.numerics.arrays import Array, divide, triangle_matrix
from qtool.numerics.fitting import weighted_mean
from qtool.spectra.separable import Terms
from qtool.spectra.signal import SignalSpectrum

_KNOT_SPACING = 2  # bins, between the knots of the source's spline
_SOURCE_BEND = 1.0  # the usual third difference of ln power between them
_FILTER_SD = (
    0.3  # of ln power in a filter that was applied after NMO, or in the beds' mean spectrum
)
_OVERBURDEN_SD = 0.02  # of 1/Q above the first window
_TSTAR_BY_OFFSET = 0.002  # seconds of false t* for each unit of ln β, from arrays, tuning and AVO
_LEAST_VARIANCE = {"beds": 0.003, "offsets": 3e-4}  # of ln P; the taper alone errs by this much
_FIRST_VARIANCE = {"beds": 0.5, "offsets": 0.02}
_NOTCH_WIDTH = 3  # bins to each side
_NOTCH = 8.0  # times the power nearby: a bin of that power keeps half its weight
_PASSES = 3
_WIDE = 1e4  # the variance of a term that is as good as free
_CHECK_EVERY = 2.0  # windows' lengths: t* that strays from a fit with such layers widens the errors


@dataclass(frozen=True)
class OffsetSpectra:
    """The spectrum of each range of offset, and the rays that go with them. `dix` is v_rms² t at
    each window."""

    spectra: list[SignalSpectrum]
    sums: OffsetSums
    dix: Array


@dataclass(frozen=True)
class _Window:
    """One window's (ranges, freqs) values and weights, and its (ranges, freqs, terms) design."""

    values: Array
    weights: Array
    design: Array
    clear: Array  # for each frequency, from 0 in a notch of the beds' spectrum to 1 on a peak


def offset_equations(data: OffsetSpectra, overall: SignalSpectrum) -> Equations:
    """The equations for each window's t* at zero offset. `overall` is the spectrum of all ranges
    together, which gives the windows' times."""
    weights = np.array([spectrum.weights for spectrum in data.spectra])
    weights *= find_hum(overall.power, overall.windows.freqs)[1]
    layout = _Layout(data, overall, weights)
    windows = [
        layout.window(number) for number in np.flatnonzero(weights.any(axis=(0, 2))).tolist()
    ]
    variances = dict(_FIRST_VARIANCE)
    solution = np.zeros(layout.size)
    for _ in range(_PASSES):
        normal = layout.prior(variances)
        right_side = np.zeros(layout.size)
        for window in windows:
            window_normal, window_right_side = _normal_equations(window, variances)
            normal += window_normal
            right_side += window_right_side
        solution = np.linalg.solve(normal + layout.tstar_ridge(), right_side)
        variances = _variances(windows, solution)

    # All but t* is eliminated.
    tstar = layout.tstar
    rest = slice(layout.tstar.stop, None)
    through_rest = np.linalg.solve(normal[rest, rest], normal[rest, tstar]).T
    reduced = normal[tstar, tstar] - through_rest @ normal[rest, tstar]
    freqs = overall.windows.freqs
    system = Equations(
        spectrum=overall,
        normal=reduced,
        rhs=right_side[tstar] - through_rest @ right_side[rest],
        covariance=reduced,
        replicas=np.empty((0, len(reduced))),
        terms=Terms(layout.source_at(freqs, solution), np.zeros(len(reduced)), solution[tstar]),
        freqs=freqs,
        lasting=0.0,  # the beds' colour is in the equations already
    )
    return replace(system, covariance=reduced * _excess_variance(system))


class _Layout:
    """The terms of the fit: each window's t*, the overburden's 1/Q, the source's spline, that of
    a filter after NMO, each window's colour, and each window's false t* with offset."""

    def __init__(self, data: OffsetSpectra, overall: SignalSpectrum, weights: Array) -> None:
        self.data = data
        self.overall = overall
        self.weights = weights
        freqs = overall.windows.freqs
        count = len(overall.times)
        self.bins = np.flatnonzero(weights.any(axis=(0, 1)))
        self.freqs = freqs[self.bins]
        step = _KNOT_SPACING * freqs[1]
        highest = self.freqs[-1] * data.sums.stretch.max()
        self.knots = np.arange(self.freqs[0] * 0.5 - 3 * step, highest + 5 * step, step)
        splines = len(self.knots) - 4

        ends = np.cumsum([0, count, 1, splines, splines, count, count]).tolist()
        self.size = ends[-1]
        self.tstar, self.overburden, self.source, self.filter, self.colour, self.by_offset = (
            slice(first, stop) for first, stop in pairwise(ends)
        )

    def _splines(self, freqs: Array) -> Array:
        from scipy.interpolate import BSpline  # it takes longer to load than a small job

        inside = freqs.ravel().clip(self.knots[3], self.knots[-4])
        return BSpline.design_matrix(inside, self.knots, 3).toarray().reshape(*freqs.shape, -1)

    def source_at(self, freqs: Array, solution: Array) -> Array:
        return self._splines(freqs) @ solution[self.source]

    def _moveout_inv_q(self, number: int) -> Array:
        """The terms' part in the mean 1/Q in which a ray to that window spends its moveout."""
        dix = self.data.dix
        times = self.overall.windows.centres
        row = np.zeros(self.size)
        steps = np.diff(dix[: number + 1]) / np.diff(times[: number + 1])
        row[1 : number + 1] += steps
        row[:number] -= steps
        row[self.overburden] = dix[0]
        return row / dix[number]

    def window(self, number: int) -> _Window:
        sums = self.data.sums
        ranges = np.flatnonzero(self.weights[:, number].any(axis=1))
        stretch = sums.stretch[ranges, number, None]
        true_freqs = stretch * self.freqs
        tstar = sums.moveout[ranges, number, None] * self._moveout_inv_q(number)
        tstar[:, number] += 1
        tstar[:, self.by_offset.start + number] = np.log(stretch[:, 0])

        design = 2 * log_loss(tstar[:, None, :], true_freqs[..., None])
        design[..., self.source] = self._splines(true_freqs)
        design[..., self.filter] = self._splines(self.freqs)
        design[..., self.colour.start + number] = np.log(self.freqs)
        weights = self.weights[ranges, number][:, self.bins]
        values = np.array([self.data.spectra[at].log_signal[number, self.bins] for at in ranges])
        values = np.where(weights > 0, values, 0)
        return _Window(values, weights, design, _clear_of_notches(values, weights))

    def prior(self, variances: dict[str, float]) -> Array:
        """The inverse covariance of the terms before any data."""
        prior = np.zeros((self.size, self.size))
        splines = np.eye(self.source.stop - self.source.start)
        bends = np.diff(splines, 3, axis=0) / _SOURCE_BEND
        prior[self.overburden, self.overburden] = _OVERBURDEN_SD**-2
        prior[self.source, self.source] = bends.T @ bends + splines / _WIDE
        prior[self.filter, self.filter] = splines / _FILTER_SD**2
        exponents = exponent_covariance(self.overall)
        colour = exponents * min(variances["beds"] / ALL_FLAT, 1)
        prior[self.colour, self.colour] = np.linalg.pinv(colour, hermitian=True)
        alike = exponents / exponents.max() + np.eye(len(exponents))
        prior[self.by_offset, self.by_offset] = np.linalg.inv(alike / 2) / _TSTAR_BY_OFFSET**2
        return prior

    def tstar_ridge(self) -> Array:
        """A constant t* passes freely into the source, and a window may have no data at all."""
        ridge = np.zeros(self.size)
        ridge[self.tstar] = _OVERBURDEN_SD**-2 / self.overall.windows.duration**2 / 100
        return np.diag(ridge)


def _clear_of_notches(values: Array, weights: Array) -> Array:
    """Weigh down the notches of the spectrum. In a notch, the least difference between two offsets
    is a large one of ln P."""
    level = weighted_mean(values.T, weights.T)[:, 0]
    near = triangle_matrix(len(level), _NOTCH_WIDTH) * weights.any(axis=0)
    trend = weighted_mean(level, near)[:, 0]
    return 1 / (1 + _NOTCH * np.exp(np.minimum(trend - level, 20)))


def _normal_equations(window: _Window, variances: dict[str, float]) -> tuple[Array, Array]:
    """The normal equations of one window, with its beds' spectrum and each range's gain
    eliminated."""
    ranges, bins = window.weights.shape
    gains = np.broadcast_to(np.eye(ranges)[:, None, :], (ranges, bins, ranges))
    columns = np.concatenate([gains, window.design, window.values[..., None]], axis=-1)
    precision = window.weights * window.clear / (BINS_PER_MEASUREMENT * variances["offsets"])
    weighted = precision[..., None] * columns
    normal = weighted.reshape(ranges * bins, -1).T @ columns.reshape(ranges * bins, -1)
    # What all ranges share in a bin may be the beds' (Sherman and Morrison's formula).
    shared = weighted.sum(axis=0)
    of_beds = divide(window.weights.max(axis=0), BINS_PER_MEASUREMENT * variances["beds"])
    normal -= shared.T @ divide(shared, (precision.sum(axis=0) + of_beds)[:, None])

    through_gains = np.linalg.solve(normal[:ranges, :ranges], normal[:ranges, ranges:])
    reduced = normal[ranges:, ranges:] - normal[ranges:, :ranges] @ through_gains
    return reduced[:-1, :-1], reduced[:-1, -1]


def _variances(windows: list[_Window], solution: Array) -> dict[str, float]:
    """The variance of ln P at full weight: the part that all offsets share, and the rest."""
    squares = np.zeros(2)
    counts = np.zeros(2)
    for window in windows:
        weights = window.weights
        residuals = window.values - window.design @ solution
        beds = np.zeros((1, weights.shape[1]))
        for _ in range(_PASSES):
            gains = weighted_mean(residuals - beds, weights)
            beds = weighted_mean((residuals - gains).T, weights.T).T
        bins = int(np.sum(weights.any(axis=0)))
        squares[0] += np.sum(weights.max(axis=0) * beds**2)
        squares[1] += np.sum(weights * window.clear * (residuals - gains - beds) ** 2)
        counts[0] += max(bins - 2 * BINS_PER_MEASUREMENT, bins / 3)
        counts[1] += np.count_nonzero(weights) - bins
    found = np.where(counts > 0, divide(squares, counts), list(_FIRST_VARIANCE.values()))
    return {
        name: max(float(one), least)
        for one, (name, least) in zip(found, _LEAST_VARIANCE.items(), strict=True)
    }


def _excess_variance(system: Equations) -> float:
    """How many times more than its errors allow t* strays from a few thick layers; 1 at least."""
    spectrum = system.spectrum
    times = spectrum.times[spectrum.weights.any(axis=1)]
    layers = max(round(np.ptp(times) / (_CHECK_EVERY * spectrum.windows.duration)), 1)
    edges = np.linspace(times[0], times[-1], layers + 1)
    left = system.rhs - system.normal @ travel_times(spectrum, edges) @ solve(system, edges)[0]
    misfit = left @ np.linalg.pinv(system.normal, 1e-6, hermitian=True) @ left
    return max(float(misfit) / max(len(times) - 1 - layers, 1), 1.0)
