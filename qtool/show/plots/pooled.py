"""The diagnostics of a fit to a time-frequency spectrum."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes

from qtool.attenuation.joint import equations, intervals
from qtool.attenuation.joint.surface import surface_between
from qtool.estimators.gabor import collapse
from qtool.model.attenuation import log_loss
from qtool.model.units import times_text
from qtool.numerics.arrays import Array, divide
from qtool.show.plots.sections import decibels
from qtool.show.plots.style import BLUE, GREY, time_down
from qtool.spectra.signal import SignalSpectrum
from qtool.steps.stacks.diagnostics import JointDiagnostics

_DB = 10 / np.log(10)
_CURVES = 5


def draw_spectrum(axes: Axes, spectrum: SignalSpectrum) -> None:
    """The spectrum at each time against its own peak, with the part in use outlined."""
    windows = spectrum.windows
    level = decibels(spectrum.power, spectrum.power.max(axis=1, keepdims=True))
    mesh = axes.pcolormesh(
        windows.freqs, windows.centres, level, cmap="magma", vmin=-50, vmax=0, rasterized=True
    )
    if spectrum.weights.any() and len(windows.centres) > 1:
        axes.contour(
            windows.freqs, windows.centres, spectrum.weights, [0.02, 0.5],
            colors="cyan", linestyles=["dashed", "solid"], linewidths=1.2,
        )  # fmt: skip
        for style, label in (
            ("solid", "Clear signal"),
            ("dashed", "Weak signal, which counts less"),
        ):
            axes.plot([], [], color="cyan", linestyle=style, label=label)
        axes.legend(loc="lower right", facecolor="black", labelcolor="white", framealpha=0.7)
    axes.set(title="Spectrum, and the part used", xlabel="Frequency (Hz)")
    half = windows.duration / 2
    time_down(axes, windows.centres[0] - half, windows.centres[-1] + half)
    axes.figure.colorbar(mesh, location="bottom", aspect=30, label="Power (dB below each peak)")


def draw_joint(
    panel: Axes, slopes: Axes, growth: Axes, data: intervals.Spectrogram, edges: Array
) -> None:
    """The spectrum, the loss with frequency at a few times, and t* with time."""
    system = data.system
    spectrum = system.spectrum
    freqs = system.freqs
    draw_spectrum(panel, spectrum)
    slopes.set(title="Loss with source and gain removed; lines: fit", xlabel="Frequency (Hz)")
    slopes.set_ylabel("Power relative to the top (dB)")
    growth.set(title="Accumulated t*", xlabel="t* (ms)")
    time_down(growth, *panel.get_ylim()[::-1])
    used = np.flatnonzero(spectrum.weights.any(axis=1))
    if len(used) < 2:
        return
    knots = intervals.knots(spectrum, edges, data.changes)
    loss, free, fitted = equations.loss_surface(system, knots)
    growth.plot(1000 * free[used], spectrum.times[used], ".", color=GREY, label="Each window")
    growth.plot(1000 * fitted[used], spectrum.times[used], color=BLUE, label="Fit")
    for rows, shade in zip(
        np.array_split(used, min(_CURVES, len(used))), np.linspace(0, 0.85, _CURVES), strict=False
    ):
        weights = spectrum.weights[rows]
        colour = colormaps["viridis"](shade)
        held = weights.sum(axis=0) > 0.1 * len(rows)
        line = 2 * log_loss(fitted[rows].mean(), freqs)
        misfit = loss[rows] - 2 * log_loss(fitted[rows, None], freqs)
        misfit = misfit - divide((weights * misfit).sum(axis=1), weights.sum(axis=1))[:, None]
        points = line + divide((weights * misfit).sum(axis=0), weights.sum(axis=0))
        slopes.plot(freqs[held], _DB * points[held], ".", color=colour)
        slopes.plot(
            freqs[held],
            _DB * line[held],
            color=colour,
            label=times_text(spectrum.times[rows].mean(), decimals=2),
        )
    for axes in (slopes, growth):
        axes.grid(alpha=0.3)
        axes.legend()


def draw_gabor(axes: Mapping[Any, Axes], diagnostics: JointDiagnostics) -> None:
    """The spectrum, its collapsed curve, the gain that this asks for, and the average Q."""
    method = diagnostics.method
    surface = surface_between(diagnostics.data, diagnostics.edges)
    found = method.bound(collapse.averages)(method.constant("fit"), surface, diagnostics.edges)
    draw_spectrum(axes["p"], surface.spectrum)
    axes["d"].set(title="Collapsed spectrum", ylabel="Power (dB)")
    axes["g"].set(title="Stabilised gain", xlabel="χ = 2π f t, past the peak", ylabel="Gain")
    axes["a"].set(title="Average Q, before the inversion", xlabel="Q")
    time_down(axes["a"], *axes["p"].get_ylim()[::-1])
    if not found.curves:
        return
    axes["a"].plot(divide(1, found.inv_q, np.nan), [c.end for c in found.curves], "o-", color=BLUE)
    curve = found.curves[-1]
    inv_q = found.inv_q[-1]
    floor = collapse.power_floor(method.values["threshold"])
    label = f"Average Q = {divide(1, inv_q, np.inf):.1f}"
    line = -inv_q * curve.chi
    axes["d"].plot(curve.chi, _DB * curve.level, ".", color=GREY, label="Data")
    axes["d"].plot(curve.chi, _DB * line, color=BLUE, label=label)
    axes["g"].plot(curve.chi, collapse.gain(curve.level, floor), ".", color=GREY)
    axes["g"].plot(curve.chi, collapse.gain(line, floor), color=BLUE)
    axes["d"].set_ylim(bottom=max(axes["d"].get_ylim()[0], _DB * np.log(floor) - 20))
    axes["d"].legend()
    for key in "dga":
        axes[key].grid(alpha=0.3)
