"""What each kind of estimate has to show for itself."""

from dataclasses import dataclass

from qtool.estimators.prestack.offsets import Gathers, OffsetFit
from qtool.estimators.registry import Estimator
from qtool.estimators.time_frequency.intervals import Spectrogram
from qtool.estimators.two_window.pairs import Pair, Plan
from qtool.io.traces.layout import Block
from qtool.numerics.arrays import Array
from qtool.options.estimate import EstimateSettings
from qtool.spectra.frames import Frames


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


@dataclass(frozen=True)
class PrestackDiagnostics:
    """One gather, its frames with and without the stretch undone, and its own fit."""

    settings: EstimateSettings
    block: Block
    gathers: Gathers
    frames: Frames
    stretched: Frames
    fit: OffsetFit


@dataclass(frozen=True)
class VspDiagnostics:
    """The levels from the top down, their downgoing waves, and t* at each row's base."""

    block: Block
    depths: Array
    picks: Array
    down: Array
    tstar: Array
