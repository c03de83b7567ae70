"""What each kind of estimate has to show for itself."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass

from qtool.estimators.prestack.by_offset import OffsetSums
from qtool.estimators.prestack.offsets import Gathers, OffsetFit
from qtool.estimators.registry import Estimator
from qtool.estimators.time_frequency.intervals import Spectrogram
from qtool.estimators.time_frequency.joint import Equations
from qtool.estimators.two_window.pairs import Pair, Plan
from qtool.estimators.vsp.profile import Layering
from qtool.io.traces.layout import Block
from qtool.jobs.vsp.levels import Levels
from qtool.model.qtable import QTable
from qtool.numerics.arrays import Array
from qtool.options.estimate import EstimateSettings
from qtool.spectra.frames import Frames
from qtool.spectra.signal import SignalSpectrum


@dataclass(frozen=True)
class Estimate:
    """`tables` yields the rows in order, a part at a time. `diagnostics` are for a picture.

    If it is `summed_up`, the job has given its result in words, and the rows need only be counted.
    """

    tables: Iterable[QTable]
    diagnostics: Callable[[], object]
    summed_up: bool = False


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
class OffsetDiagnostics:
    """One gather after NMO, the pooled spectra by offset, and their fit if there was signal."""

    gather: Block
    sums: OffsetSums
    spectra: list[SignalSpectrum]
    system: Equations | None
    edges: Array
    changes: Array


@dataclass(frozen=True)
class VspDiagnostics:
    """The levels, the t* of each, the layers that fit it, and the rows of pairs and of layers."""

    levels: Levels
    tstar: Array
    layering: Layering | None
    pairs: QTable
    layers: QTable | None
