"""The picture of an estimate: the diagnostics beside the Q."""

from collections.abc import Callable

from matplotlib.figure import Figure

from qtool.io.traces.layout import Block
from qtool.model.qtable import QTable
from qtool.show.plots import paired
from qtool.show.plots.compare import draw_comparison
from qtool.show.plots.pooled import draw_gabor, draw_joint
from qtool.show.plots.prestack import draw_gather, draw_offsets
from qtool.show.plots.qtable import draw_q, is_mapped
from qtool.show.plots.style import new_figure, short_name, side_by_side
from qtool.show.plots.vsp import draw_vsp
from qtool.steps.gathers.diagnostics import OffsetDiagnostics, PrestackDiagnostics
from qtool.steps.stacks.diagnostics import ComparedDiagnostics, JointDiagnostics, PairDiagnostics
from qtool.steps.vsp.measuring import VspDiagnostics


def estimate_figure(
    name: str, table: QTable, diagnostics: object, shown: Callable[[], Block]
) -> Figure:
    """The figure that suits the kind of diagnostics."""
    if isinstance(diagnostics, ComparedDiagnostics):
        figure = new_figure(f"{short_name(name)}: Q by each method", 12, 5.5)
        draw_comparison(figure, table)
        return figure
    figure = new_figure(f"{short_name(name)}: Q by the {table['method'][0]} method", 15, 6.5)
    if isinstance(diagnostics, JointDiagnostics):
        _draw_pooled(figure, table, diagnostics)
    elif isinstance(diagnostics, PairDiagnostics):
        left, right = side_by_side(figure, 5 if diagnostics.along else 3, 2)
        axes = left.subplot_mosaic("wsm;wfn" if diagnostics.along else "ws;wf")
        plan = diagnostics.plan
        if diagnostics.along:
            paired.draw_ratio_maps(axes["m"], axes["n"], diagnostics.method, *diagnostics.along)
        paired.draw_windows(axes["w"], shown(), diagnostics.edges, plan.analyser.duration)
        paired.draw_two_spectra(axes["s"], plan)
        paired.draw_fit(axes["f"], diagnostics.method, plan)
        draw_q(right, table, curves=True)
    elif isinstance(diagnostics, PrestackDiagnostics):
        figure.set_figheight(8.5)
        left, right = side_by_side(figure, 5, 2)
        draw_gather(left, diagnostics)
        draw_q(right, table)
    elif isinstance(diagnostics, OffsetDiagnostics):
        left, right = side_by_side(figure, 5, 2)
        draw_offsets(left, diagnostics)
        draw_q(right, table)
    elif isinstance(diagnostics, VspDiagnostics):
        draw_vsp(figure, diagnostics)
    return figure


def _draw_pooled(figure: Figure, table: QTable, diagnostics: JointDiagnostics) -> None:
    """All panels with a time axis stand in one grid, so that their times line up."""
    gabor = diagnostics.method.entry.collapses
    mapped = is_mapped(table)
    left, right = side_by_side(figure, 5, 2) if mapped else (figure, figure)
    rows = ["pda", "pga"] if gabor else ["pdt"]
    mosaic = ";".join(row if mapped else f"{row}q" for row in rows)
    axes = left.subplot_mosaic(mosaic, width_ratios=[3, 3, 2] if mapped else [3, 3, 2, 3])
    if gabor:
        draw_gabor(axes, diagnostics)
    else:
        draw_joint(axes["p"], axes["d"], axes["t"], diagnostics.data, diagnostics.edges)
    draw_q(right, table, axes=axes.get("q"))
    timed = [axes[key] for key in "patq" if key in axes]
    limits = [limit for panel in timed for limit in panel.get_ylim()]
    for panel in timed:
        panel.set_ylim(max(limits), min(limits))
