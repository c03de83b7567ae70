"""From a fit to the Q that `compensate` applies: one function, or one for each place."""

from dataclasses import replace
from functools import partial

from qtool.attenuation.fit import is_resolved, why_no_loss
from qtool.attenuation.joint import intervals
from qtool.attenuation.self_check import SelfCheck
from qtool.engine.runner import Runner
from qtool.io.traces.gathers import GatherSource
from qtool.model.qmodel import QModel
from qtool.model.qtable import Measurement, QTable, join_tables, with_flag
from qtool.model.qtable_text import describe_places, describe_row
from qtool.options.compensate import CompensateSettings
from qtool.reporting import Report, WarningsAsNotes
from qtool.steps.compensating.applied_q import AppliedQ
from qtool.steps.compensating.setting import Setting
from qtool.steps.gathers import joint
from qtool.steps.gathers.reading import GatherInput
from qtool.steps.inputs.edges import stated_edges
from qtool.steps.inputs.qsource import model_tstar, tstar_source
from qtool.steps.stacks.nodes import node_tables
from qtool.steps.stacks.pockets import pocket_table
from qtool.steps.stacks.pool import Reading
from qtool.steps.stacks.pooled import Pooled, hanging_table, pool_input
from qtool.steps.stacks.sharpening import with_well

_LISTED_ROWS = 10
_NO_LOSS = partial(model_tstar, QModel.layered([0.0], []))


def pool_reference(setting: Setting, settings: CompensateSettings, runner: Runner) -> Reading:
    """The spectra of the traces that are measured. A spread of them serves where they only shape
    the gain."""
    dataset = setting.reference
    options = settings.for_estimate()
    dataset.sampling.check_frequencies("band", settings.band)
    preview = (
        not settings.measures_q or isinstance(settings.radius, int) or bool(setting.velocities)
    )
    stated = stated_edges(dataset, options)
    return pool_input(dataset, options, setting.start, stated, runner, preview)


def measured_q(
    setting: Setting, pooled: Pooled, settings: CompensateSettings, runner: Runner
) -> AppliedQ:
    """The Q of a stack's fit, with any pockets; or that of gathers, offset by offset."""
    if setting.velocities and setting.reference.geometry.kind == "gathers":
        return _on_gathers(setting, settings, runner)
    options = settings.for_estimate()
    report = setting.reference.report
    if well := setting.well_on_reference:
        pooled = with_well(pooled, well, options, report)
    pooled.tell(report)
    fit = pooled.fit
    q = _one_function(fit.table, fit.whole, pooled.check, report)

    by_place = None
    if isinstance(settings.radius, int):
        by_place = join_tables(node_tables(pooled, options, intervals.measure, runner))
    elif settings.seeks_pockets:
        by_place = pocket_table(pooled, options, runner)
    if pooled.pool.anchors is not None and len(fit.table) > 1 and not fit.why_no_loss:
        q = replace(q, table=hanging_table(pooled))
    return _settled(setting, q, by_place, fit.spectrum.coherent)


def _on_gathers(setting: Setting, settings: CompensateSettings, runner: Runner) -> AppliedQ:
    assert setting.velocities
    dataset = setting.reference
    options = settings.for_estimate()
    source = GatherSource(dataset.source, options.gather_key)
    gathers = GatherInput(source, setting.velocities, settings.nmo_applied)
    stated = stated_edges(dataset, options)
    pooled = joint.pool_gathers(
        dataset, gathers, options, setting.start, stated, setting.well_on_reference, runner
    )
    whole = pooled.measure(pooled.edges[[0, -1]])
    q = _one_function(pooled.table(options.method), whole, pooled.check, dataset.report)
    by_place = None
    if isinstance(settings.radius, int):
        by_place = join_tables(joint.node_tables(pooled, stated, settings.radius, runner))
    return _settled(setting, q, by_place, coherent=True)


def _one_function(
    table: QTable, whole: Measurement, check: SelfCheck | None, report: Report
) -> AppliedQ:
    """The pooled Q, not yet applied. Its rows are reported, and put in a few words for the textual
    header."""
    for row in range(min(len(table), _LISTED_ROWS)):
        report.note(describe_row(table, row))
    words = []
    for top, base, q, flag in zip(
        table["t_top"], table["t_base"], table["q"], table["flag"], strict=True
    ):
        value = f"{q:.1f}" if flag == "ok" else flag
        words.append(f"{top:.3g}-{base:.3g}s:{value}")
    return AppliedQ(_NO_LOSS, table, table, whole, "measured Q " + " ".join(words), check=check)


def _settled(setting: Setting, q: AppliedQ, by_place: QTable | None, coherent: bool) -> AppliedQ:
    """Choose between the Q by place, the one function, and leaving the traces alone."""
    table = q.table
    overall = q.overall
    whole = q.whole
    assert table and overall and whole
    dataset = setting.dataset
    report = dataset.report
    if setting.domain:
        report.warn("this is no time section; so the traces are passed on unchanged.")
        table = with_flag(overall, setting.domain)
        return replace(q, table=table, overall=table, remark="no time section", no_loss=True)
    if by_place is not None and (by_place["flag"] == "ok").any():
        report.note(describe_places(by_place))
        report.note(
            "The function above is their pool. `estimate` gives it, and --radius all applies it."
        )
        table = by_place
        q = replace(q, remark=f"{q.remark}, varying by place", varies_by_place=True)
    elif reason := why_no_loss(overall, whole, coherent):
        report.warn(f"{reason}; so the traces are passed on unchanged.")
        return replace(q, remark="no attenuation found", no_loss=True)
    elif not is_resolved(overall, whole):
        report.warn(
            "the loss is likely, but not resolved at two standard deviations. Check the result."
        )
    # What would be a warning of a user's table is only a note of our own.
    quiet = dataset.reporting_to(WarningsAsNotes(report))
    return replace(q, table=table, tstar_of=tstar_source(quiet, table, "The measured Q"))
