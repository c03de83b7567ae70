"""Save a compensation's Q and its operator, and take up an operator that was saved."""

from collections.abc import Callable
from dataclasses import replace

from qtool.attenuation.operator import Operator
from qtool.attenuation.operator_file import operator_text, read_operator_file
from qtool.errors import UsageError
from qtool.io.outputs import Outputs
from qtool.io.tables.qtables import csv_text
from qtool.options.compensate import CompensateSettings
from qtool.steps.compensating.compensation import Compensation
from qtool.steps.inputs.dataset import Dataset
from qtool.steps.inputs.depths import time_depth_of
from qtool.text import display_name


def saver(
    dataset: Dataset, settings: CompensateSettings, outputs: Outputs
) -> Callable[[Compensation], None]:
    """Claim the files that the settings name, before any work, and give what then fills them."""
    q_file = outputs.open(settings.save_q, binary=False) if settings.save_q else None
    design = outputs.open(settings.save_operator, binary=False) if settings.save_operator else None
    time_depth = time_depth_of(dataset, settings.time_depth) if q_file else None

    def save(compensation: Compensation) -> None:
        q = compensation.q
        if q_file and q.table:
            table = time_depth.filled(q.table) if time_depth else q.table
            q_file.write(csv_text(table.columns).encode())
        if design:
            if not (q.table or q.no_loss):
                raise UsageError("an operator cannot hold a Q volume; give --q a table.")
            design.write(operator_text(compensation.operator).encode())

    return save


def saved_operator(dataset: Dataset, settings: CompensateSettings) -> tuple[Operator, str]:
    """The operator that the settings give, and its name. Traces with no neighbours get no guide."""
    given: object = settings.operator
    if isinstance(given, str):
        operator = read_operator_file(given)
        name = display_name(given)
    elif isinstance(given, Operator):
        operator = given
        name = "the operator"
    else:
        raise UsageError("operator is the result of design_operator, or the name of its file.")
    if operator.guide and (settings.neighbours == 0 or not dataset.is_stack_in_order):
        if settings.neighbours != 0:
            dataset.report.note("These traces are no stack in order, so each is filtered alone.")
        operator = replace(operator, guide=None)
    return replace(operator, keep_mutes=operator.keep_mutes and settings.keep_mutes), name
