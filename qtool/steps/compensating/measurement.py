"""Measure the Q that `compensate` applies, and the spectra that shape its gain."""

from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from qtool.attenuation.joint import intervals
from qtool.attenuation.self_check import SelfCheck
from qtool.engine.runner import Runner
from qtool.io.traces.gathers import GatherSource
from qtool.model.qmodel import QModel
from qtool.model.qtable import RESOLVED_SDS, Measurement, QTable, join_tables, with_flag
from qtool.model.qtable_text import describe_places, describe_row
from qtool.model.velocity import Velocities
from qtool.options.compensate import CompensateSettings
from qtool.options.estimate import EstimateSettings
from qtool.reporting import Report
from qtool.steps.compensating.applied_q import AppliedQ, Ground
from qtool.steps.gathers import joint
from qtool.steps.gathers.reading import GatherInput
from qtool.steps.inputs.dataset import Dataset
from qtool.steps.inputs.edges import stated_edges
from qtool.steps.inputs.qsource import TstarOf, measured_source, model_tstar
from qtool.steps.stacks.pockets import pocket_table
from qtool.steps.stacks.pooled import Pooled, node_tables, patch_table, pool_input, pooled_table
from qtool.steps.stacks.sharpening import with_well

_LISTED_ROWS = 10
_PLAINLY_RESOLVED = 3.0  # standard deviations, for one interval of several to show a loss alone
# A 1/Q that sediments usually have is applied on odds of nine to one.
_ORDINARY_LOSS = 0.004
_LIKELY_SDS = 1.3


@dataclass(frozen=True)
class _Measured:
    """A measured Q. `table` is to be applied, unless `no_loss` gives a reason against it."""

    table: QTable
    overall: QTable
    remark: str
    check: SelfCheck | None
    no_loss: str = ""
    varies_by_place: bool = False


def measured_q(
    dataset: Dataset, ground: Ground, settings: CompensateSettings, runner: Runner
) -> AppliedQ:
    """Q by the joint method: one function, or one for each place."""
    pooled = pooled_spectra(ground, settings, runner)
    if ground.velocities and ground.reference.geometry.kind == "gathers":
        measured = _on_gathers(ground, ground.velocities, settings, runner)
    else:
        measured = _on_a_stack(ground, pooled, settings, runner)
    if ground.domain:
        table = with_flag(measured.table, ground.domain)
        measured = _Measured(table, table, "no time section", None, "this is no time section")

    if measured.no_loss:
        dataset.report.warn(f"{measured.no_loss}; so the traces are passed on unchanged.")
        tstar_of: TstarOf = partial(model_tstar, QModel.layered([0.0], []))
    else:
        tstar_of = measured_source(dataset, measured.table)
    remark = measured.remark
    if measured.varies_by_place:
        remark += ", varying by place"
    return AppliedQ(
        tstar_of=tstar_of,
        table=measured.table,
        overall=measured.overall,
        remark=remark,
        pooled=pooled,
        no_loss=bool(measured.no_loss),
        check=measured.check,
        varies_by_place=measured.varies_by_place,
    )


def _as_estimate(settings: CompensateSettings) -> EstimateSettings:
    """The options with which `estimate` would measure the same."""
    return EstimateSettings(
        times=settings.times,
        horizons=settings.horizons,
        band=settings.band,
        radius=settings.radius,
        all_traces=settings.all_traces,
        self_check=settings.self_check and settings.measures_q,
        nmo_applied=settings.nmo_applied,
    )


def pooled_spectra(ground: Ground, settings: CompensateSettings, runner: Runner) -> Pooled:
    """The spectra of a spread of the input, where that is enough."""
    dataset = ground.reference
    options = _as_estimate(settings)
    dataset.sampling.check_frequencies("band", settings.band)
    if ground.velocities:  # Q is measured by offset, and these spectra only shape the gain
        options = replace(options, self_check=False)
    preview = not settings.measures_q or isinstance(settings.radius, int) or bool(ground.velocities)
    return pool_input(
        dataset, options, ground.start, stated_edges(dataset, options), runner, preview
    )


def _on_a_stack(
    ground: Ground, as_recorded: Pooled, settings: CompensateSettings, runner: Runner
) -> _Measured:
    options = _as_estimate(settings)
    report = ground.reference.report
    pooled = with_well(as_recorded, ground.well, options, report) if ground.well else as_recorded
    overall = pooled_table(pooled, options.method, intervals.measure)
    pooled.tell(report)
    remark = _told(overall, report)

    by_place = None
    if isinstance(settings.radius, int):
        by_place = join_tables(node_tables(pooled, options, intervals.measure, runner))
    elif settings.seeks_pockets:
        by_place = pocket_table(pooled, options.has_edges, runner)
    if by_place is not None and (by_place["flag"] == "ok").any():
        report.note(describe_places(by_place))
        report.note(
            "The function above is their pool. `estimate` gives it, and --radius all applies it."
        )
        return _Measured(by_place, overall, remark, pooled.check, varies_by_place=True)

    mean = intervals.measure(pooled.data, pooled.edges[[0, -1]])
    if reason := _why_no_loss(overall, mean, pooled.data.spectrum.coherent, report):
        return _Measured(overall, overall, "no attenuation found", pooled.check, reason)
    if pooled.pool.anchors is not None and len(overall) > 1:  # the intervals are not level
        layers = pooled.flagged(intervals.measure(pooled.data, pooled.edges))
        return _Measured(patch_table(pooled, layers), overall, remark, pooled.check)
    return _Measured(overall, overall, remark, pooled.check)


def _on_gathers(
    ground: Ground, velocities: Velocities, settings: CompensateSettings, runner: Runner
) -> _Measured:
    dataset = ground.reference
    options = _as_estimate(settings)
    gathers = GatherInput(
        GatherSource(dataset.source, options.gather_key), velocities, settings.nmo_applied
    )
    stated = stated_edges(dataset, options)
    pooled = joint.pool_gathers(
        dataset, gathers, options, ground.start, stated, ground.well, runner
    )
    overall = pooled.table(options.method)
    remark = _told(overall, dataset.report)
    if isinstance(settings.radius, int):
        by_place = join_tables(joint.node_tables(pooled, stated, settings.radius, runner))
        if (by_place["flag"] == "ok").any():
            dataset.report.note(describe_places(by_place))
            return _Measured(by_place, overall, remark, pooled.check, varies_by_place=True)
    mean = pooled.measure(pooled.edges[[0, -1]])
    if reason := _why_no_loss(overall, mean, True, dataset.report):
        return _Measured(overall, overall, "no attenuation found", pooled.check, reason)
    return _Measured(overall, overall, remark, pooled.check)


def _told(table: QTable, report: Report) -> str:
    """Report the rows, and give them in a few words for the textual header."""
    for row in range(min(len(table), _LISTED_ROWS)):
        report.note(describe_row(table, row))
    words = []
    for top, base, q, flag in zip(
        table["t_top"], table["t_base"], table["q"], table["flag"], strict=True
    ):
        value = f"{q:.1f}" if flag == "ok" else flag
        words.append(f"{top:.3g}-{base:.3g}s:{value}")
    return "measured Q " + " ".join(words)


def _why_no_loss(table: QTable, mean: Measurement, coherent: bool, report: Report) -> str:
    """The reason to undo nothing, or "" if there is a loss. `mean` is that of all the rows."""
    if not np.isfinite(table["inv_q"]).any():
        return "no signal could be told from the noise, or too little of it for a measurement"
    if (table["inv_q"] > _PLAINLY_RESOLVED * table["inv_q_sd"]).any():
        return ""
    inv_q = mean.inv_q.item()
    sd = mean.inv_q_sd.item()
    if inv_q > RESOLVED_SDS * sd:
        return ""
    if coherent and inv_q > max(_LIKELY_SDS * sd, _ORDINARY_LOSS):
        report.warn(
            "the loss is likely, but not resolved at two standard deviations. Check the result."
        )
        return ""
    return (
        f"the data show no measurable attenuation (1/Q = {inv_q:.4f} ± {sd:.4f}). They may be "
        "whitened or compensated already, or too few or too short"
    )
