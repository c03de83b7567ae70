"""The Q that `compensate` applies, and what is known before it is."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING

from qtool.io.tables.qtables import read_q_table
from qtool.model.qtable import QTable
from qtool.model.velocity import Velocities
from qtool.options.compensate import CompensateSettings
from qtool.steps.inputs.dataset import Dataset
from qtool.steps.inputs.overburden import TimeOf
from qtool.steps.inputs.qsource import TstarOf, names_volume, tstar_source
from qtool.text import display_name

if TYPE_CHECKING:
    from qtool.attenuation.self_check import SelfCheck
    from qtool.steps.stacks.pooled import Pooled
    from qtool.steps.wells.tying import Well


@dataclass(frozen=True)
class Ground:
    """What is known before Q is: the traces that are measured, where attenuation starts on them,
    the velocities of gathers, a well, and the flag of data that are no time section."""

    reference: Dataset
    start: TimeOf
    velocities: Velocities | None
    well: Well | None
    domain: str


@dataclass(frozen=True)
class AppliedQ:
    """The t* that is undone, and where it came from.

    `table` is the Q that was measured or read, and `overall` the one function for the whole input
    if it was measured. `remark` goes into the textual header. `pooled` are the input's spectra, if
    anything needed them. With `no_loss`, t* is 0, and the traces pass unchanged.
    """

    tstar_of: TstarOf
    table: QTable | None = None
    overall: QTable | None = None
    remark: str = ""
    pooled: Pooled | None = None
    no_loss: bool = False
    check: SelfCheck | None = None
    varies_by_place: bool = False

    @property
    def signal_span(self) -> tuple[float, float] | None:
        """The times below the start between which signal was found."""
        return self.pooled.signal_span if self.pooled else None


def given_q(
    dataset: Dataset, settings: CompensateSettings, pooled: Pooled | None = None
) -> AppliedQ:
    """The Q of --q: a number, a table, a volume or an array."""
    if isinstance(settings.q, str) and not names_volume(settings.q):
        table = read_q_table(settings.q)
        tstar_of = tstar_source(dataset, table, display_name(settings.q))
        return AppliedQ(tstar_of, table, pooled=pooled)
    return AppliedQ(tstar_source(dataset, settings.q), pooled=pooled)
