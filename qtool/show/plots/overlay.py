"""Draw attenuation in colour over the grey traces, and a cube's intervals as maps."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.colors import Normalize
from matplotlib.figure import SubFigure

from qtool.io.traces.layout import Block
from qtool.model.places import trace_axis
from qtool.model.qtable import QTable
from qtool.show.overlay import Intervals, interval_maps, over_traces, well_column
from qtool.show.plots import sections
from qtool.show.plots.qtable import Q_LABEL, label_in_q
from qtool.show.plots.style import BLUE, GREEN, printable
from qtool.steps.stacks.diagnostics import Scene

_COLOURS = "YlOrRd"
_OPACITY = 0.62  # of a significant loss, so that the reflections still show
_PALE_CLIP = 1.6  # times the usual clip
_MOST_MAPS = 4
_MAP_SHAPES = (0.3, 1.5)  # height over width; a longer survey is squeezed
_ROWS = 1000


def draw_scene(axes: Axes, block: Block, scene: Scene) -> None:
    """The sea floor, the horizons and the well, over a section."""
    positions = trace_axis(block.location())[2]
    start = scene.start(block)
    if start.any():
        axes.plot(positions, start, color=BLUE, lw=1, label="Start of attenuation")
    if scene.horizons:
        lines = axes.plot(positions, scene.horizons(block), color="#003f88", lw=0.9)
        lines[0].set_label("Horizons")
    column = well_column(scene.well, block)
    if scene.well and column is not None:
        x = positions[column]
        axes.axvline(x, color=GREEN, lw=0.8)
        axes.plot([x, x], scene.well.edges[[0, -1]], color=GREEN, lw=3, label="Well")
        axes.annotate(printable(scene.well.name), (x, 0.98), xycoords=("data", "axes fraction"),
                      ha="center", va="top", backgroundcolor="white")  # fmt: skip


def draw_over_traces(axes: Axes, table: QTable, block: Block, scene: Scene) -> None:
    """Interval Q over the section. It fades where it is not significant."""
    shown = sections.evened(block, block)
    title = "Interval Q over the traces; it fades where it is within 1 to 3 sd of no loss"
    grey = sections.draw_section(axes, shown, title, _PALE_CLIP * sections.clip_level(shown.data))
    _, _, base, top = extent = grey.get_extent()
    intervals = Intervals.of(table, block.location())
    times = top + (np.arange(_ROWS) + 0.5) * (base - top) / _ROWS
    inv_q, sureness = over_traces(intervals, block, times, scene.horizons)
    limits = (0.0, intervals.most_inv_q)
    scale = ScalarMappable(Normalize(*limits), _COLOURS)
    colours = scale.to_rgba(inv_q.T)
    colours[..., 3] = _OPACITY * sureness.T
    axes.imshow(colours, aspect="auto", extent=extent)
    draw_scene(axes, block, scene)
    axes.set_ylim(base, top)
    if axes.get_legend_handles_labels()[0]:
        axes.legend(loc="lower left")
    label_in_q(axes.figure.colorbar(scale, ax=axes, label=Q_LABEL, pad=0.01).ax.yaxis, limits)


def draw_interval_maps(area: SubFigure, table: QTable, line: Block, scene: Scene) -> None:
    """Each interval's t* and its error, with the line that is shown and the well."""
    maps = interval_maps(table, _MOST_MAPS)
    count = len(maps.labels)
    if count <= 2:  # in one row they can be larger
        row = area.subplots(1, 2 * count, squeeze=False, sharex=True, sharey=True)
        panels = row.reshape(count, 2).T
    else:
        panels = area.subplots(2, count, squeeze=False, sharex=True, sharey=True)
    height, width = (len(np.unique(table[key])) for key in ("inline", "crossline"))
    shape = float(np.clip(height / width, *_MAP_SHAPES))
    extent = (*maps.crosslines[[0, -1]], *maps.inlines[[0, -1]])
    where = line.location()
    for column, label in enumerate(maps.labels):
        pair = [
            (f"t* in ms, {label}", maps.tstar[column], _COLOURS),
            ("Its error (1 sd), ms", maps.tstar_sd[column], "Greys"),
        ]
        for axes, (title, values, colours) in zip(panels[:, column], pair, strict=True):
            image = axes.imshow(1000 * values, colours, aspect="auto", origin="lower", vmin=0)
            image.set_extent(extent)
            axes.autoscale(False)
            axes.plot(where["crossline"], where["inline"], color=BLUE, lw=0.8, ls="--")
            if scene.well:
                place = scene.well.traces.nearest.location()
                axes.plot(place["crossline"][0], place["inline"][0], "o", color=GREEN, mec="white")
            axes.set(title=title, xlabel="Crossline", ylabel="Inline", box_aspect=shape)
            axes.label_outer()
            area.colorbar(image)
