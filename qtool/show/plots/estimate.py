"""The picture of an estimate: the diagnostics beside the Q."""

from collections.abc import Callable

from matplotlib.figure import Figure, SubFigure

from qtool.io.traces.layout import Block
from qtool.model.qtable import QTable
from qtool.show.overlay import is_mapped, varies_by_place
from qtool.show.plots import paired
from qtool.show.plots.compare import draw_comparison
from qtool.show.plots.overlay import draw_interval_maps, draw_over_traces
from qtool.show.plots.pooled import draw_gabor, draw_joint
from qtool.show.plots.prestack import draw_gather, draw_offsets
from qtool.show.plots.qtable import draw_q
from qtool.show.plots.style import new_figure, short_name, side_by_side
from qtool.show.plots.vsp import draw_vsp
from qtool.steps.gathers.diagnostics import OffsetDiagnostics, PrestackDiagnostics
from qtool.steps.stacks.diagnostics import (
    ComparedDiagnostics,
    JointDiagnostics,
    PairDiagnostics,
    Scene,
)
from qtool.steps.vsp.measuring import VspDiagnostics


def estimate_figure(
    name: str, table: QTable, diagnostics: object, shown: Callable[[], Block], scene: Scene
) -> Figure:
    """The diagnostics of the method; and above them a Q by place, over the traces."""
    if isinstance(diagnostics, ComparedDiagnostics):
        figure = new_figure(f"{short_name(name)}: Q by each method", 12, 5.5)
        draw_comparison(figure, table)
        return figure
    title = f"{short_name(name)}: Q by the {table['method'][0]} method"
    height = 8.5 if isinstance(diagnostics, PrestackDiagnostics) else 6.5
    if isinstance(diagnostics, VspDiagnostics):
        figure = new_figure(title, 15, height)
        draw_vsp(figure, diagnostics)
        return figure
    if not varies_by_place(table):
        figure = new_figure(title, 15, height)
        _draw_diagnostics(figure, table, diagnostics, shown)
        return figure

    heights = [6.0, 5.5, height - 1.5] if is_mapped(table) else [6.0, height - 1.5]
    figure = new_figure(title, 15, sum(heights))
    parts = figure.subfigures(len(heights), 1, squeeze=False, height_ratios=heights)[:, 0]
    line = shown()
    draw_over_traces(parts[0].subplots(), table, line, scene)
    if is_mapped(table):
        draw_interval_maps(parts[1], table, line, scene)
    _draw_diagnostics(parts[-1], table, diagnostics, shown)
    return figure


def _draw_diagnostics(
    area: Figure | SubFigure, table: QTable, diagnostics: object, shown: Callable[[], Block]
) -> None:
    if isinstance(diagnostics, JointDiagnostics):
        _draw_pooled(area, table, diagnostics)
        return
    is_narrow = isinstance(diagnostics, PairDiagnostics) and not diagnostics.along
    left, right = side_by_side(area, 3 if is_narrow else 5, 2)
    draw_q(right.subplots(), table)
    if isinstance(diagnostics, PairDiagnostics):
        axes = left.subplot_mosaic("wsm;wfn" if diagnostics.along else "ws;wf")
        plan = diagnostics.plan
        if diagnostics.along:
            paired.draw_ratio_maps(axes["m"], axes["n"], diagnostics.method, *diagnostics.along)
        paired.draw_windows(axes["w"], shown(), diagnostics.edges, plan.analyser.duration)
        paired.draw_two_spectra(axes["s"], plan)
        paired.draw_fit(axes["f"], diagnostics.method, plan)
    elif isinstance(diagnostics, PrestackDiagnostics):
        draw_gather(left, diagnostics)
    elif isinstance(diagnostics, OffsetDiagnostics):
        draw_offsets(left, diagnostics)


def _draw_pooled(area: Figure | SubFigure, table: QTable, diagnostics: JointDiagnostics) -> None:
    """All panels with a time axis stand in one grid, so that their times line up."""
    gabor = diagnostics.method.entry.collapses
    axes = area.subplot_mosaic("pdaq;pgaq" if gabor else "pdtq", width_ratios=[3, 3, 2, 3])
    if gabor:
        draw_gabor(axes, diagnostics)
    else:
        draw_joint(axes["p"], axes["d"], axes["t"], diagnostics.data, diagnostics.edges)
    draw_q(axes["q"], table)
    timed = [axes[key] for key in "patq" if key in axes and axes[key].yaxis_inverted()]
    limits = [limit for panel in timed for limit in panel.get_ylim()]
    for panel in timed:
        panel.set_ylim(max(limits), min(limits))
