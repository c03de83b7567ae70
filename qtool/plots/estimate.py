"""The picture of an estimate: the evidence beside the Q."""

from matplotlib.figure import Figure

from qtool.estimators.evidence import JointEvidence
from qtool.io.layout import Block
from qtool.plots.pooled import draw_joint
from qtool.plots.qtable import draw_q
from qtool.plots.style import new_figure, short_name, side_by_side
from qtool.qtable import QTable


def estimate_figure(name: str, table: QTable, evidence: object, shown: Block) -> Figure:
    """The figure that suits the kind of evidence."""
    figure = new_figure(f"{short_name(name)}: Q by the {table['method'][0]} method", 15, 6.5)
    left, right = side_by_side(figure, 5, 2)
    if isinstance(evidence, JointEvidence):
        draw_joint(left, evidence.system, evidence.edges)
    draw_q(right, table)
    return figure
