"""What each kind of estimate has to show for itself."""

from dataclasses import dataclass

from qtool.arrays import Array
from qtool.estimators.joint import Equations


@dataclass(frozen=True)
class JointEvidence:
    """The pooled equations, and the intervals that they were solved for."""

    system: Equations
    edges: Array
