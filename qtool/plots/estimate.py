"""The picture of an estimate: the evidence beside the Q."""

from collections.abc import Callable

from matplotlib.figure import Figure

from qtool.estimators.evidence import (
    ComparedEvidence,
    JointEvidence,
    PairEvidence,
    PrestackEvidence,
    VspEvidence,
)
from qtool.io.layout import Block
from qtool.plots import paired
from qtool.plots.compare import draw_comparison
from qtool.plots.pooled import draw_gabor, draw_joint
from qtool.plots.qtable import draw_q
from qtool.plots.style import new_figure, short_name, side_by_side
from qtool.plots.vsp import draw_vsp
from qtool.qtable import QTable


def estimate_figure(
    name: str, table: QTable, evidence: object, shown: Callable[[], Block]
) -> Figure:
    """The figure that suits the kind of evidence."""
    if isinstance(evidence, ComparedEvidence):
        figure = new_figure(f"{short_name(name)}: Q by each method", 12, 5.5)
        draw_comparison(figure, table)
        return figure
    figure = new_figure(f"{short_name(name)}: Q by the {table['method'][0]} method", 15, 6.5)
    if isinstance(evidence, JointEvidence):
        left, right = side_by_side(figure, 5, 2)
        if evidence.settings.method == "joint":
            draw_joint(left, evidence.system, evidence.edges)
        else:
            draw_gabor(left, evidence)
        draw_q(right, table)
    elif isinstance(evidence, PairEvidence):
        left, right = side_by_side(figure, 3, 2)
        axes, plan = left.subplot_mosaic("ws;wf"), evidence.plan
        paired.draw_windows(axes["w"], shown(), evidence.edges, plan.analyser.duration)
        paired.draw_two_spectra(axes["s"], plan)
        paired.draw_fit(axes["f"], evidence.settings, plan)
        draw_q(right, table, curves=True)
    elif isinstance(evidence, PrestackEvidence):
        from qtool.plots.prestack import draw_gather

        left, right = side_by_side(figure, 5, 2)
        draw_gather(left, evidence)
        draw_q(right, table)
    elif isinstance(evidence, VspEvidence):
        draw_vsp(figure, evidence, table)
    return figure
