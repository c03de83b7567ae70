"""The picture of a VSP's Q."""

import numpy as np
from matplotlib.figure import Figure

from qtool.jobs.estimate.diagnostics import VspDiagnostics
from qtool.model.qtable import QTable
from qtool.plots.qtable import draw_function
from qtool.plots.sections import clip_level, on_one_time_axis
from qtool.plots.style import BLUE, ORANGE, time_down


def draw_vsp(figure: Figure, diagnostics: VspDiagnostics, table: QTable) -> None:
    """The picks, the downgoing wave, and t* and Q against depth."""
    dataset, down, growth, quality = figure.subplots(1, 4, width_ratios=[4, 4, 2, 3])
    times, data = on_one_time_axis(diagnostics.block)
    data = data / np.maximum(np.abs(data).max(axis=1, keepdims=True), 1e-38)
    quarter = diagnostics.down.shape[1] // 4
    lags = np.arange(-quarter, quarter) * diagnostics.block.layout.dt
    panels = (
        (dataset, times, data, "First breaks", "Time (s)"),
        (
            down,
            lags,
            diagnostics.down[:, 2 * quarter - quarter : 3 * quarter],
            "Downgoing wave, aligned",
            "Time from the pick (s)",
        ),
    )
    for axes, axis, values, title, label in panels:
        clip = clip_level(values)
        axes.pcolormesh(
            diagnostics.depths,
            axis,
            values.T,
            cmap="gray_r",
            vmin=-clip,
            vmax=clip,
            rasterized=True,
        )
        axes.set(title=title, xlabel="Depth")
        time_down(axes, axis[0], axis[-1], label)
    dataset.plot(diagnostics.depths, diagnostics.picks, color=ORANGE, linewidth=1)
    draw_function(quality, table, depth=True)
    growth.plot(1000 * diagnostics.tstar, table["z_base"], color=BLUE)
    growth.set(title="Cumulative t*", xlabel="t* (ms)")
    growth.set(ylim=quality.get_ylim(), ylabel="Depth")
    growth.grid(alpha=0.3)
