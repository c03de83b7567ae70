"""The Q that `compensate` applies, and where it came from."""

from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from qtool.attenuation.operator import Operator
from qtool.io.tables.qtables import read_q_table
from qtool.model.qmodel import QModel
from qtool.model.qtable import Measurement, QTable, has_mark, tabulate
from qtool.model.start import AT_THE_SEA_FLOOR
from qtool.options.compensate import CompensateSettings
from qtool.reporting import WarningsAsNotes
from qtool.steps.inputs.dataset import Dataset
from qtool.steps.inputs.depths import time_depth_of
from qtool.steps.inputs.qsource import (
    TstarOf,
    hanging_tstar,
    model_tstar,
    names_volume,
    tstar_source,
)
from qtool.text import display_name

NO_LOSS = partial(model_tstar, QModel.layered([0.0], []))


@dataclass(frozen=True)
class AppliedQ:
    """The t* that is undone.

    `table` is the Q that was measured or read, as it lies on this input. If it was measured,
    `overall` is the one function for all of it, and `whole` its mean. If that function moves with
    each trace's start, `hangs_from` is the start that its own times are for. `remark` goes into the
    textual header. With `no_loss`, t* is 0, and the traces pass unchanged.
    """

    tstar_of: TstarOf
    table: QTable | None = None
    overall: QTable | None = None
    whole: Measurement | None = None
    hangs_from: float | None = None
    remark: str = ""
    no_loss: bool = False
    varies_by_place: bool = False

    def hung(self, start: float) -> "AppliedQ":
        """Its one function, hung from each trace's own start."""
        assert self.overall
        return replace(self, tstar_of=hanging_tstar(self.overall, start), hangs_from=start)

    def kept_in(self, operator: Operator) -> Operator:
        """The operator with this Q, so that it can be saved."""
        if self.no_loss:
            return replace(operator, table=None)
        if self.hangs_from is None:
            return replace(operator, table=self.table, hangs=False)
        return replace(operator, table=self.overall, hangs=True, start=self.hangs_from)


def given_q(dataset: Dataset, settings: CompensateSettings) -> AppliedQ:
    """The Q of --q: a number, a table, a volume or an array."""
    q: object = settings.q
    name = "the Q table"
    if isinstance(q, float):
        nothing = np.array(np.nan)
        constant = Measurement(np.array(1 / q), np.array(0.0), nothing, nothing)
        table = tabulate("given", constant, np.array([[0, max(dataset.span[1], 1.0)]]), np.nan)
        return AppliedQ(tstar_source(dataset, q), table)
    if isinstance(q, str) and not names_volume(q):
        name = display_name(q)
        time_depth = time_depth_of(dataset, settings.time_depth)
        q = read_q_table(q, dataset.report, settings.q_kind, time_depth)
    tstar_of = tstar_source(dataset, q, name, settings.q_kind == "average")
    if not isinstance(q, QTable):
        return AppliedQ(tstar_of)
    if has_mark(q, AT_THE_SEA_FLOOR) and np.isnan(q["trace"]).all():
        return AppliedQ(tstar_of, q, overall=q).hung(float(np.nan_to_num(q["t_start"][0])))
    return AppliedQ(tstar_of, q)


def saved_q(dataset: Dataset, operator: Operator, name: str) -> AppliedQ:
    """The Q that a saved operator holds."""
    table = operator.table
    if table is None:
        dataset.report.warn(f"{name} was made where no loss was found; so nothing is changed.")
        return AppliedQ(NO_LOSS, remark="no attenuation found", no_loss=True)
    if operator.hangs:
        return AppliedQ(NO_LOSS, table, overall=table).hung(operator.start)
    quiet = dataset.reporting_to(WarningsAsNotes(dataset.report))
    tstar_of = tstar_source(quiet, table, name)
    if operator.excess:
        dataset.report.note(f"{name}: its Q varies by place, so it suits only the same ground.")
    return AppliedQ(tstar_of, table)
