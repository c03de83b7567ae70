"""What each kind of estimate has to show for itself."""

from dataclasses import dataclass
from typing import TYPE_CHECKING

from qtool.arrays import Array
from qtool.estimators.joint import Equations
from qtool.estimators.pairs import Plan
from qtool.io.layout import Block
from qtool.options.estimate import EstimateSettings

if TYPE_CHECKING:  # it loads the compiler
    from qtool.estimators.prestack import Gathers, OffsetFit


@dataclass(frozen=True)
class JointEvidence:
    """The pooled equations, and the intervals that they were solved for."""

    settings: EstimateSettings
    system: Equations
    edges: Array


@dataclass(frozen=True)
class PairEvidence:
    """The plan, with its sample's spectra, and the edges on each of the traces that are shown."""

    settings: EstimateSettings
    plan: Plan
    edges: Array


@dataclass(frozen=True)
class ComparedEvidence:
    """The table itself is the evidence."""


@dataclass(frozen=True)
class PrestackEvidence:
    """One gather, the problems of its traces, and its own fit."""

    settings: EstimateSettings
    block: Block
    gathers: "Gathers"
    problems: Array
    fit: "OffsetFit"


@dataclass(frozen=True)
class VspEvidence:
    """The levels from the top down, their downgoing waves, and t* at each row's base."""

    block: Block
    depths: Array
    picks: Array
    down: Array
    tstar: Array
