"""Judge a compensation: what it does to some traces, in figures and in words."""

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from qtool.io.traces.layout import Block
from qtool.model.qtable import Measurement, QTable, tabulate
from qtool.model.qtable_text import worst_place
from qtool.model.units import times_text
from qtool.numerics.arrays import divide, interpolate_rows
from qtool.numerics.sampling import thinned
from qtool.reporting import Report
from qtool.spectra.figures import Figures, Span
from qtool.steps.compensating.compensation import Compensation
from qtool.steps.compensating.judging import Check, Judge, judged_traces
from qtool.steps.compensating.verdict import give_verdict
from qtool.steps.compensating.well_check import WellCheck, tell_ties
from qtool.steps.inputs.dataset import Dataset

if TYPE_CHECKING:
    from qtool.steps.wells.tying import Well

_LAYERS, _PLACES = 40, 100  # into which a Q volume is averaged


@dataclass(frozen=True)
class Judgement:
    """The figures of a result in a shallow and a deep window, its continuity before and after,
    their checks, and its ties if there is a well. `traces` are the input's that were judged.
    `start_range` is the earliest and the latest start of the loss, and `dimmest` the trace that has
    lost most, if Q was found to vary."""

    judge: Judge
    traces: Block
    figures: Figures
    continuity: tuple[float, float]
    checks: list[Check]
    well_check: WellCheck | None
    start_range: Span
    dimmest: Block | None


def judge_result(
    compensation: Compensation, dataset: Dataset, well: "Well | None", windows: list[Span] | None
) -> Judgement:
    """Measure what the compensation does to some of its input, and warn if it does harm."""
    report = dataset.report
    judge = compensation.judge(windows)
    before = judged_traces(dataset)
    after = compensation.applied_to(before)
    figures = judge.figures(before, after)
    span = figures.deep.span
    continuity = judge.continuity(before, span), judge.continuity(after, span)
    checks = judge.checks(figures, continuity, before.layout.dt)

    if figures.shallow.level[0] and figures.deep.level[0]:
        with report.in_detail():
            _tell_figures(figures, report)
        undoes_loss = not compensation.operator.response.forward and not compensation.q.no_loss
        if undoes_loss and compensation.operator.mode != "phase":
            give_verdict(checks, figures, compensation.operator, report)
    well_check = WellCheck.of(well, compensation) if well else None
    if well_check:
        tell_ties(well_check, report)
    starts = compensation.start(dataset.sample.alive())
    start_range = float(starts.min()), float(starts.max())
    dimmest = _dimmest(compensation, dataset)
    return Judgement(judge, before, figures, continuity, checks, well_check, start_range, dimmest)


def _dimmest(compensation: Compensation, dataset: Dataset) -> Block | None:
    table = compensation.q.table
    if not (table and compensation.q.varies_by_place):
        return None
    trace = int(table["trace"][worst_place(table)[0]]) - 1
    return dataset.source.take(np.array([min(trace, dataset.source.count - 1)]))


def _tell_figures(figures: Figures, report: Report) -> None:
    for name, window in (("Shallow", figures.shallow), ("Deep", figures.deep)):
        report.note(f"{name}, {times_text(*window.span, decimals=2)}: {window.describe()}.")
    report.note(f"The deep window changes by {figures.tilt:+z.1f} dB against the shallow one.")


def applied_table(compensation: Compensation, block: Block) -> QTable:
    """The Q that was applied, as a table. A volume's is taken at some of the block's traces."""
    if compensation.q.table:
        return compensation.q.table
    block = thinned(block, _PLACES)
    times = np.broadcast_to(block.times, block.data.shape)
    tops = np.clip(compensation.start(block), times[:, 0], times[:, -1])
    edges = np.linspace(tops, times[:, -1], _LAYERS + 1, axis=1)
    tstar = interpolate_rows(edges, times, compensation.tstar(block))
    inv_q = divide(np.diff(tstar), np.diff(edges))
    zero = np.zeros(1)
    return tabulate("given", Measurement(inv_q, zero, zero, zero), edges, tops, block.location())
