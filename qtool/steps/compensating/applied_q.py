"""The Q that `compensate` applies, and where it came from."""

from dataclasses import dataclass
from typing import TYPE_CHECKING

from qtool.io.tables.qtables import read_q_table
from qtool.model.qtable import Measurement, QTable
from qtool.options.compensate import CompensateSettings
from qtool.steps.inputs.dataset import Dataset
from qtool.steps.inputs.qsource import TstarOf, names_volume, tstar_source
from qtool.text import display_name

if TYPE_CHECKING:
    from qtool.attenuation.self_check import SelfCheck


@dataclass(frozen=True)
class AppliedQ:
    """The t* that is undone.

    `table` is the Q that was measured or read. If it was measured, `overall` is the one function
    for the whole input, and `whole` its mean. `remark` goes into the textual header. With
    `no_loss`, t* is 0, and the traces pass unchanged.
    """

    tstar_of: TstarOf
    table: QTable | None = None
    overall: QTable | None = None
    whole: Measurement | None = None
    remark: str = ""
    no_loss: bool = False
    check: "SelfCheck | None" = None
    varies_by_place: bool = False


def given_q(dataset: Dataset, settings: CompensateSettings) -> AppliedQ:
    """The Q of --q: a number, a table, a volume or an array."""
    if isinstance(settings.q, str) and not names_volume(settings.q):
        table = read_q_table(settings.q)
        return AppliedQ(tstar_source(dataset, table, display_name(settings.q)), table)
    return AppliedQ(tstar_source(dataset, settings.q))
