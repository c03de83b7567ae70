"""The diagnostics of a comparison of two windows."""

import numpy as np
from matplotlib.axes import Axes

from qtool.estimators.registry import Estimator
from qtool.estimators.two_window import peak_shift, ratio
from qtool.estimators.two_window.centroid import moments
from qtool.estimators.two_window.pairs import Pair, Plan
from qtool.io.traces.layout import Block
from qtool.model.attenuation import log_loss
from qtool.model.places import trace_axis
from qtool.model.units import hertz_text, times_text
from qtool.numerics.arrays import Array, divide
from qtool.numerics.fitting import Line
from qtool.show.plots.sections import decibels, draw_section
from qtool.show.plots.style import BLUE, GREEN, GREY, ORANGE

_MOST_INTERVALS = 6


def draw_windows(axes: Axes, block: Block, edges: Array, duration: float) -> None:
    """A section, with a shaded window round each of its (traces, edges) times."""
    draw_section(axes, block, "Windows")
    positions = trace_axis(block.location())[2]
    if len(positions) == 1:
        positions = positions + np.array([-0.5, 0.5])
        edges = edges.repeat(2, axis=0)
    limits = axes.get_xlim(), axes.get_ylim()
    for times in edges.T:
        axes.fill_between(
            positions,
            times - duration / 2,
            times + duration / 2,
            color=GREEN,
            alpha=0.18,
            linewidth=0,
        )
        axes.plot(positions, times, color=GREEN, linewidth=1)
    axes.set(xlim=limits[0], ylim=limits[1])


def _frequency_axis(axes: Axes, plan: Plan) -> None:
    used = plan.analyser.freqs[plan.band.any(axis=0)]
    top = min(1.4 * used.max(), plan.analyser.freqs[-1]) if used.size else None
    axes.set(xlabel="Frequency (Hz)", xlim=(0, top))
    axes.grid(alpha=0.3)


def draw_two_spectra(axes: Axes, plan: Plan) -> None:
    """The mean spectra of one interval's windows, their noise, and the band."""
    pair = plan.typical
    at = plan.first_usable
    power = pair.power[0, at].copy()
    power[0] /= np.exp(2 * log_loss(plan.reference_tstar[at], pair.freqs).clip(-30, 0))
    noise = power * (1 - pair.signal_fraction[0, at])
    band = plan.band[at] > 0
    reference = power[:, band].max(initial=1e-30)
    for window, colour in enumerate((BLUE, ORANGE)):
        centroid = moments(pair.freqs, np.sqrt(power[window]) * band)[0]
        label = times_text(pair.times[0, at, window], decimals=2)
        label += f": centroid {hertz_text(float(centroid))}"
        axes.plot(pair.freqs, decibels(power[window], reference), color=colour, label=label)
        axes.plot(pair.freqs, decibels(noise[window], reference), ":", color=colour)
    axes.fill_between(pair.freqs, -60, 5, where=band, color=GREY, alpha=0.12, label="Band")
    axes.set(title="Mean spectra (dotted: noise)", ylabel="Power (dB)", ylim=(-60, 5))
    _frequency_axis(axes, plan)
    axes.legend(loc="lower left")


def draw_fit(axes: Axes, method: Estimator, plan: Plan) -> None:
    """What the method fits, on the mean of the plan's sample."""
    pair = plan.typical
    live = np.flatnonzero((plan.total.counts[0] > 0) & (plan.band.sum(axis=1) >= 3))
    draw = _draw_misfit if method.constant("misfit_function") else _draw_ratio
    draw = _draw_squeezed if method.constant("method_spectra") else draw
    for at in live[:_MOST_INTERVALS]:
        label = times_text(*pair.times[0, at], decimals=2)
        draw(axes, method, pair, at, label)
    if live.size:
        axes.legend()


def _line(method: Estimator, pair: Pair) -> Line:
    return ratio.line_of(pair, intercept=method.values["intercept"])


def draw_ratio_maps(
    measured: Axes, fitted: Axes, method: Estimator, pair: Pair, block: Block
) -> None:
    """One interval's ratio by trace and frequency, beside that of the lines through it."""
    at = pair.plan.first_usable
    band = pair.plan.band[at] > 0
    _, label, positions = trace_axis(block.location())
    if band.sum() < 2 or len(positions) < 2:
        return
    seen = pair.log_ratio[:, at] + log_loss(pair.plan.reference_tstar[at], pair.f_eff[:, at])
    maps = np.exp(np.array([seen, seen - _line(method, pair).residuals[:, at]]).clip(-9, 3))[
        ..., band
    ]
    for axes, title, values in zip((measured, fitted), ("Measured", "Fitted"), maps, strict=True):
        mesh = axes.pcolormesh(
            positions,
            pair.freqs[band],
            values.T,
            vmin=0,
            vmax=np.percentile(maps, 98),
            rasterized=True,
        )
        axes.set(title=f"{title} ratio A₂/A₁", xlabel=label, ylabel="Frequency (Hz)")
        axes.figure.colorbar(mesh)


def _draw_ratio(axes: Axes, method: Estimator, pair: Pair, at: int, label: str) -> None:
    used = pair.plan.band[at] > 0
    reference_tstar = pair.plan.reference_tstar[at]
    colour = f"C{at}"
    freqs = pair.f_eff[0, at, used]
    misfit = _line(method, pair).residuals[0, at, used]
    seen = pair.log_ratio[0, at, used] + log_loss(reference_tstar, freqs)
    axes.plot(freqs, seen, ".", color=colour)
    axes.plot(freqs, seen - misfit, color=colour, label=label)
    axes.set(title="Spectral ratio and its fit", ylabel="ln(A₂/A₁)")
    if phase_misfit := method.function("phase_misfit"):
        axes.plot(freqs, phase_misfit(pair)[0, at, used], "x", color=colour, markersize=4)
        axes.set(title="Ratio and its fit; crosses: misfit of the phase (rad)")
    _frequency_axis(axes, pair.plan)


def _draw_misfit(axes: Axes, method: Estimator, pair: Pair, at: int, label: str) -> None:
    misfit = method.bound(method.constant("misfit_function"))(pair)[0]
    reference_tstar = pair.plan.reference_tstar
    best = method.measure(pair).inv_q[0, at]
    span = np.diff(pair.times[0, at])[0]
    trials = best + np.linspace(-1, 1, 81) * max(abs(best), 0.003)
    values = [misfit((inv_q * span - reference_tstar)[None])[0, at] for inv_q in trials]
    axes.plot(trials, values, color=f"C{at}", label=f"{label}: Q = {divide(1, best, np.inf):.0f}")
    axes.axvline(best, color=f"C{at}", linestyle=":")
    axes.set(title="Misfit of the match", xlabel="1/Q", ylabel="Share of the energy")
    axes.grid(alpha=0.3)


def _draw_squeezed(axes: Axes, method: Estimator, pair: Pair, at: int, label: str) -> None:
    band = pair.plan.band[at]
    spectra = pair.features.extra[0, at]
    spectra = divide(spectra, (spectra * band).max(axis=1, keepdims=True))
    smooth = peak_shift.smoothed_spectra(spectra, pair.freqs, band)
    for window, style in enumerate(("-", "--")):
        axes.plot(
            pair.freqs[band > 0], spectra[window, band > 0], ".", color=f"C{at}", markersize=3
        )
        named = label if window == 0 else None
        axes.plot(
            pair.freqs[band > 0], smooth[window, band > 0], style, color=f"C{at}", label=named
        )
    axes.set(title="Synchrosqueezed spectra, smoothed (dashed: later)", ylabel="Amplitude")
    _frequency_axis(axes, pair.plan)
