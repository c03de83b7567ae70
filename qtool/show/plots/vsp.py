"""The picture of a VSP's Q."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from qtool.numerics.arrays import Array, divide, peak_amplitude
from qtool.show.plots.qtable import Q_LABEL, inv_q_limits, label_in_q
from qtool.show.plots.sections import clip_level, on_one_time_axis
from qtool.show.plots.style import BLUE, GREY, ORANGE, time_down
from qtool.steps.vsp.levels import Levels
from qtool.steps.vsp.measuring import VspDiagnostics


def draw_vsp(figure: Figure, diagnostics: VspDiagnostics) -> None:
    """The picks, the downgoing wave, and t* and Q against depth."""
    recorded, down, growth, quality = figure.subplots(1, 4, width_ratios=[4, 4, 2.5, 3])
    levels = diagnostics.levels
    times, data = on_one_time_axis(levels.block)
    _draw_levels(recorded, levels, times, divide(data, peak_amplitude(data)), "Time (s)")
    recorded.plot(levels.depths, levels.picks, color=ORANGE, linewidth=1)
    left_out = levels.problems > 0
    if left_out.any():
        recorded.plot(levels.depths[left_out], levels.picks[left_out], "rx", label="Left out")
        recorded.legend()
    recorded.set_title("First breaks")

    middle = levels.down.shape[1] // 2
    lags = np.arange(-middle // 2, middle // 2)
    waves = levels.down[:, middle + lags]
    _draw_levels(down, levels, lags * levels.analyser.dt, waves, "Time from the pick (s)")
    down.set_title("Downgoing wave, aligned")

    _draw_tstar(growth, diagnostics)
    _draw_q(quality, diagnostics)
    for axes in (growth, quality):
        time_down(axes, levels.depths[0], levels.depths[-1], "Depth")
        axes.grid(alpha=0.3)
        axes.legend()


def _draw_levels(axes: Axes, levels: Levels, times: Array, data: Array, label: str) -> None:
    clip = clip_level(data)
    axes.pcolormesh(
        levels.depths, times, data.T, cmap="gray_r", vmin=-clip, vmax=clip, rasterized=True
    )
    axes.set_xlabel("Depth")
    time_down(axes, times[0], times[-1], label)


def _draw_tstar(axes: Axes, diagnostics: VspDiagnostics) -> None:
    levels = diagnostics.levels
    layering = diagnostics.layering
    at_top = layering.tstar[0] if layering else 0.0
    axes.plot(
        1000 * (diagnostics.tstar - at_top),
        levels.depths,
        ".",
        color=GREY,
        ms=4,
        label="Each level",
    )
    if layering:
        inside = slice(layering.edges[0], layering.edges[-1] + 1)
        fitted = layering.tstar_from(layering.times[0], levels.picks[inside])
        axes.plot(1000 * fitted, levels.depths[inside], color=BLUE, label="Layers")
    axes.set(title="t* from the top level", xlabel="t* (ms)")


def _draw_q(axes: Axes, diagnostics: VspDiagnostics) -> None:
    pairs = diagnostics.pairs
    layers = diagnostics.layers
    middles = (pairs["z_top"] + pairs["z_base"]) / 2
    axes.plot(pairs["inv_q"], middles, ".", color=GREY, ms=3, label="Pairs of levels")
    if layers and diagnostics.layering:
        depths = np.column_stack([layers["z_top"], layers["z_base"]]).ravel()
        inv_q = layers["inv_q"].repeat(2)
        spread = 2 * layers["inv_q_sd"].repeat(2)
        axes.fill_betweenx(depths, inv_q - spread, inv_q + spread, color=BLUE, alpha=0.2, lw=0)
        axes.plot(inv_q, depths, color=BLUE, linewidth=2, label="Layers, ± 2 sd")
        axes.axvline(diagnostics.layering.overall[0], color=ORANGE, ls="--", label="Whole well")
    limits = inv_q_limits(pairs)
    axes.axvline(0, color="black", linewidth=0.6)
    axes.set(title="Q", xlabel=Q_LABEL, xlim=limits)
    label_in_q(axes.xaxis, limits)
