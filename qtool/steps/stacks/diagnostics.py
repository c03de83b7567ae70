"""What each kind of estimate has to show for itself."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import TYPE_CHECKING

from qtool.attenuation.joint.intervals import Spectrogram
from qtool.estimators.registry import Estimator
from qtool.estimators.two_window.pairs import Pair, Plan
from qtool.io.traces.layout import Block
from qtool.model.qtable import Measurement, QTable
from qtool.numerics.arrays import Array
from qtool.steps.inputs.edges import Edges
from qtool.steps.inputs.overburden import TimeOf

if TYPE_CHECKING:
    from qtool.steps.wells.tying import Well


@dataclass(frozen=True)
class Scene:
    """What is drawn over the traces: where the loss begins, any horizons, and a well's trace."""

    start: TimeOf
    horizons: Edges | None = None
    well: "Well | None" = None


@dataclass(frozen=True)
class Estimate:
    """`tables` yields the rows in order, a part at a time. `diagnostics` are for a picture.

    If it is `summed_up`, the job has given its result in words, and the rows need only be counted.
    A fit of the whole input gives its one function as `overall`, and the mean of that as `whole`.
    """

    tables: Iterable[QTable]
    diagnostics: Callable[[], object]
    summed_up: bool = False
    overall: QTable | None = None
    whole: Measurement | None = None
    scene: Scene | None = None


@dataclass(frozen=True)
class JointDiagnostics:
    """The pooled spectrum, and the intervals that it was solved for."""

    method: Estimator
    data: Spectrogram
    edges: Array


@dataclass(frozen=True)
class PairDiagnostics:
    """The plan, with its sample's spectra, and the edges on each of the traces that are shown."""

    method: Estimator
    plan: Plan
    edges: Array
    along: tuple[Pair, Block] | None = None  # the pooled pairs of some adjacent traces


@dataclass(frozen=True)
class ComparedDiagnostics:
    """The table is all that there is to draw."""
