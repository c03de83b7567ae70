"""What an estimate on gathers has to show for itself."""

from dataclasses import dataclass

from qtool.attenuation.joint.equations import Equations
from qtool.estimators.prestack.by_offset import OffsetSums
from qtool.estimators.prestack.offsets import Gathers, OffsetFit
from qtool.io.traces.layout import Block
from qtool.numerics.arrays import Array
from qtool.options.estimate import EstimateSettings
from qtool.spectra.frames import Frames
from qtool.spectra.signal import SignalSpectrum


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
