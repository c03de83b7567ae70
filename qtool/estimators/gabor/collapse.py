"""Q analysis on a Gabor spectrum that is collapsed onto one variable (Wang, 2004).

Under one average Q, the loss depends on time and frequency only through χ = 2π f t:

    A²(χ) = A₀² exp(−χ/Q)

Averaging all bins of equal χ leaves one curve. Its Q is measured down to a series of times, and
those averages are inverted for the intervals. As published, it assumes a white source and no gain.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from qtool.filters.compensation.stabilized import stabilized_gain
from qtool.model.attenuation import log_loss
from qtool.model.qtable import Measurement
from qtool.numerics.arrays import Array, divide
from qtool.options.kinds import Band
from qtool.spectra.signal import SignalSpectrum

_NEPERS_A_DECIBEL = 0.23  # of power, rounded as in the paper
_BINS = 120  # along χ
_AVERAGE_EVERY = 0.5
_PENALTY = 0.01  # on the steps of 1/Q between layers, as published
PUBLISHED_LAYERS = 0.25  # seconds


@dataclass(frozen=True)
class Surface:
    """A Gabor spectrum between some edges, with what the joint fit of the same bins says of it.

    `log_loss` is ln of the (windows, freqs) power without source and gain, and `freqs` are what its
    bins really measure. `spent` is the time in each interval on the way to each window. `joint` is
    that fit's own Q, and `bias` the least error of a method, as a fraction of 1/Q.
    """

    spectrum: SignalSpectrum
    freqs: Array
    log_loss: Array
    spent: Array
    joint: Measurement
    bias: float


@dataclass(frozen=True)
class Curve:
    """ln A² against χ beyond its peak, down to the time `end`. `kernel` turns the intervals' 1/Q
    into the average that a fit to this curve sees."""

    chi: Array
    level: Array
    weights: Array
    kernel: Array
    end: float


Fit = Callable[[Curve, float], float]


def power_floor(threshold: float) -> float:
    """σ², the power at a threshold in dB."""
    return float(np.exp(_NEPERS_A_DECIBEL * threshold))


def gain(level: Array, floor: float) -> Array:
    """The stabilised gain for a loss of ln A² = `level`."""
    return stabilized_gain(np.exp(np.minimum(level, 50) / 2), 1 / floor)


def curves(
    surface: Surface,
    edges: Array,
    *,
    as_published: bool,
    threshold: float,
    band: Band | None,
    start: float | None,
    time_power: float,
    **_: Any,
) -> list[Curve]:
    """The collapsed spectrum down to each of a series of growing times.

    As published, it is the recorded power, so the source's shape and any gain count as loss. By
    default the noise, and the source and gain of the joint fit, are taken out first.
    """
    spectrum = surface.spectrum
    lowest = np.log(power_floor(threshold))
    steps = np.arange(edges[0] + _AVERAGE_EVERY, edges[-1], _AVERAGE_EVERY)
    thin = np.diff(edges).mean() < _AVERAGE_EVERY
    ends = np.union1d(edges[-1:] if thin else edges[1:], steps) if as_published else edges[1:]
    if as_published:
        low, high = band or (0, np.inf)
        freqs = spectrum.windows.freqs
        times = np.maximum(spectrum.times - (start or 0), 1e-3)
        level = np.log(spectrum.power + 1e-300) + 2 * time_power * np.log(times)[:, None]
        weights = np.outer(spectrum.times >= edges[0], (freqs > low) & (freqs <= high))
        weights = np.where(spectrum.power > 0, weights, 0.0)
    else:
        freqs = surface.freqs
        times = spectrum.times - edges[0]
        weights = spectrum.weights
        level = surface.log_loss
    chi = -2 * log_loss(times[:, None], freqs)
    found = []
    for end in ends:
        used = np.where((spectrum.times <= end)[:, None] & (chi > 0), weights, 0)
        curve = _collapse(chi, level, used, lowest, as_published)
        if as_published:  # the running mean, with the first interval reaching to the start
            tops = np.append(start or 0, edges[1:-1])
            kernel = np.clip(end, tops, edges[1:]) - tops
        else:
            on_curve = np.where(chi <= curve[0].max(initial=0), used, 0)
            kernel = ((on_curve * chi) @ freqs) @ surface.spent
        found.append(Curve(*curve, divide(kernel, kernel.sum()), end))
    return found


def _collapse(
    chi: Array, level: Array, weights: Array, floor: float, published: bool
) -> tuple[Array, Array, Array]:
    used = weights > 0
    if used.sum() < 4:
        return np.empty(0), np.empty(0), np.empty(0)
    chi = chi[used]
    level = level[used]
    weights = weights[used]
    bins = (chi / chi.max() * min(_BINS, len(chi) // 3)).astype(int)
    total = np.bincount(bins, weights)

    def mean(values: Array) -> Array:
        return np.bincount(bins, weights * values)[total > 0] / total[total > 0]

    if not published:
        kept = np.minimum.accumulate(mean(level)) > floor
        return mean(chi)[kept], mean(level)[kept], total[total > 0][kept]
    level = np.log(mean(np.exp(level - level.max())) + 1e-300)
    peak = int(level.argmax())
    chi = mean(chi)[peak:]
    level = level[peak:] - level[peak]
    return chi - chi[0], level, np.ones(len(chi))


class Averages(NamedTuple):
    """The curves down to growing times, and the average 1/Q of each."""

    curves: list[Curve]
    inv_q: Array


def averages(fit: Fit, surface: Surface, edges: Array, **options: Any) -> Averages:
    """`options` are those of `curves`."""
    floor = power_floor(options["threshold"])
    found = [curve for curve in curves(surface, edges, **options) if len(curve.chi) >= 3]
    return Averages(found, np.array([fit(curve, floor) for curve in found]))


def describe_by(fit: Fit, surface: Surface, edges: Array, **options: Any) -> str:
    """The average Q that was measured, before any inversion."""
    found = averages(fit, surface, edges, **options)
    words = [
        f"{divide(1, inv_q, np.inf):.1f} to {curve.end:.3g} s"
        for curve, inv_q in zip(found.curves, found.inv_q, strict=True)
    ]
    return f"Average Q as measured: {', '.join(words) or 'none'}."


def measure_by(fit: Fit, surface: Surface, edges: Array, **options: Any) -> Measurement:
    """Average 1/Q to growing times, inverted for that of the intervals.

    The error bar is the joint fit's on the same bins, widened by the distance between the two.
    """
    found, measured = averages(fit, surface, edges, **options)
    if not found:
        return Measurement.missing("dead" if surface.joint.problem[0] == "dead" else "no-signal")
    steps = np.diff(np.eye(len(edges) - 1), axis=0)
    design = np.vstack([[curve.kernel for curve in found], _PENALTY * steps])
    inv_q = np.linalg.lstsq(design, np.append(measured, np.zeros(len(steps))))[0]
    joint = surface.joint
    variance = joint.inv_q_sd**2 + (inv_q - joint.inv_q) ** 2 + (surface.bias * inv_q) ** 2
    return replace(joint, inv_q=inv_q, inv_q_sd=np.sqrt(variance))
