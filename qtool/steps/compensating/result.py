"""Judge a compensation: what it does to some traces, in figures and in words."""

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from qtool.io.traces.layout import Block
from qtool.model.qtable import Measurement, QTable, tabulate
from qtool.model.units import brief_time, times_text
from qtool.numerics.arrays import divide, interpolate_rows
from qtool.numerics.sampling import thinned
from qtool.reporting import Report
from qtool.spectra.figures import Figures, Span
from qtool.steps.compensating.compensation import Compensation
from qtool.steps.compensating.judging import Judge, judged_traces, neighbouring_traces
from qtool.steps.compensating.verdict import give_verdict
from qtool.steps.compensating.well_check import WellCheck, tell_ties
from qtool.steps.inputs.dataset import Dataset

if TYPE_CHECKING:
    from qtool.steps.wells.tying import Well

_LAYERS, _PLACES = 40, 100  # into which a Q volume is averaged


@dataclass(frozen=True)
class Judgement:
    """The figures of a result in a shallow and a deep window, and its ties if there is a well."""

    judge: Judge
    figures: Figures
    well_check: WellCheck | None


def judge_result(
    compensation: Compensation, dataset: Dataset, well: "Well | None", windows: list[Span] | None
) -> Judgement:
    """Sum up what the compensation does to a sample of its input, and warn if it does harm."""
    report = dataset.report
    mode = compensation.operator.mode
    judge = compensation.judge(windows)
    before = judged_traces(dataset.sample)
    figures = judge.figures(before, compensation.applied_to(before))
    report.note(_describe_gain(compensation, before))

    is_live = bool(before.live_data.any())
    undoes_loss = is_live and not compensation.settings.forward and not compensation.q.no_loss
    if is_live:
        _tell_figures(figures, report)
    if undoes_loss and mode != "amplitude":
        turn = f"Undoing dispersion turns the deep wavelet by {figures.deep.rotation:+z.0f}°."
        advice = "" if well else " If the phase was corrected already, give --mode amplitude."
        report.note(turn + advice)
    if undoes_loss and mode != "phase":
        give_verdict(compensation, judge, figures, neighbouring_traces(dataset), report)

    if well is None:
        return Judgement(judge, figures, None)
    check = WellCheck.of(well, compensation)
    tell_ties(check, compensation, report)
    return Judgement(judge, figures, check)


def _tell_figures(figures: Figures, report: Report) -> None:
    for name, window in (("Shallow", figures.shallow), ("Deep", figures.deep)):
        report.note(f"{name}, {times_text(*window.span, decimals=2)}: {window.describe()}.")
    shift = figures.deep.shift
    report.note(
        f"The deep window changes by {figures.tilt:+z.1f} dB against the shallow one, and its "
        f"events move {brief_time(abs(shift))} {'later' if shift > 0 else 'earlier'}."
    )


def _describe_gain(compensation: Compensation, block: Block) -> str:
    trace = block.middle()
    tstar = float(compensation.tstar(trace)[0, -1])
    text = f"t* reaches {brief_time(tstar)} at {times_text(trace.times[0, -1], decimals=2)}."
    limit = compensation.operator.gain_limit
    if limit is None or compensation.q.no_loss:
        return text
    peak = 20 * np.log10(max(compensation.gain(trace).gain.max(), 1))
    rule = f"is limited to {limit:g} dB" if isinstance(limit, float) else "follows the noise"
    return f"{text} The {compensation.settings.method} gain {rule}, and peaks at {peak:.0f} dB."


def applied_table(compensation: Compensation, block: Block) -> QTable:
    """The Q that was applied, as a table. A volume's is taken at some of the block's traces."""
    if compensation.q.table:
        return compensation.q.table
    if isinstance(compensation.settings.q, float):
        block = block[:1]
        layers = 1
    else:
        block = thinned(block, _PLACES)
        layers = _LAYERS
    times = np.broadcast_to(block.times, block.data.shape)
    tops = np.clip(compensation.start(block), times[:, 0], times[:, -1])
    edges = np.linspace(tops, times[:, -1], layers + 1, axis=1)
    tstar = interpolate_rows(edges, times, compensation.tstar(block))
    inv_q = divide(np.diff(tstar), np.diff(edges))
    zero = np.zeros(1)
    return tabulate("given", Measurement(inv_q, zero, zero, zero), edges, tops, block.location())
