"""From a fit to the Q that `compensate` applies: one function, or one for each place."""

from dataclasses import replace

from qtool.attenuation.fit import is_resolved, why_no_loss
from qtool.attenuation.joint import intervals
from qtool.engine.runner import Runner
from qtool.io.traces.gathers import GatherSource
from qtool.model.qtable import Measurement, QTable, join_tables, marked, with_flag
from qtool.model.qtable_text import describe_places, describe_row
from qtool.model.start import AT_THE_SEA_FLOOR
from qtool.options.compensate import CompensateSettings
from qtool.reporting import Report, WarningsAsNotes
from qtool.steps.compensating.applied_q import NO_LOSS, AppliedQ
from qtool.steps.compensating.setting import Setting
from qtool.steps.gathers import joint
from qtool.steps.gathers.reading import GatherInput
from qtool.steps.inputs.edges import stated_edges
from qtool.steps.inputs.overburden import warn_of_multiples
from qtool.steps.inputs.qsource import tstar_source
from qtool.steps.stacks.nodes import node_tables
from qtool.steps.stacks.pockets import pocket_table
from qtool.steps.stacks.pool import Reading
from qtool.steps.stacks.pooled import Pooled, pool_input, spread_table
from qtool.steps.stacks.sharpening import with_well
from qtool.steps.stacks.survey import Survey

_LISTED_ROWS = 10


def pool_reference(setting: Setting, settings: CompensateSettings, runner: Runner) -> Reading:
    """The spectra of the traces that are measured. A spread of them serves where they only shape
    the gain."""
    dataset = setting.reference
    options = settings.for_estimate()
    dataset.sampling.check_frequencies("band", settings.band)
    preview = not settings.measures_q or isinstance(settings.radius, int) or setting.follows_rays
    stated = stated_edges(dataset, options)
    return pool_input(dataset, options, setting.reference_start, stated, runner, preview)


def measured_q(
    setting: Setting, pooled: Pooled, settings: CompensateSettings, runner: Runner
) -> AppliedQ:
    """The Q of a stack's fit, with any pockets; or that of gathers, offset by offset."""
    if setting.follows_rays and setting.reference.geometry.kind == "gathers":
        return _on_gathers(setting, settings, runner)
    options = settings.for_estimate()
    report = setting.reference.report
    if well := setting.well_on_reference:
        pooled = with_well(pooled, well, options, report)
    pooled.tell(report)
    fit = pooled.fit
    warn_of_multiples(setting.reference, setting.reference_start)
    q = _one_function(fit.table, fit.whole, report)

    by_place = None
    if isinstance(settings.radius, int):
        by_place = join_tables(node_tables(pooled, options, intervals.measure, runner))
    elif settings.seeks_pockets:
        by_place = pocket_table(pooled, options, runner)
    pool = pooled.pool
    if pool.is_sloping or (pool.anchors is not None and len(fit.table) > 1):
        q = replace(q, table=spread_table(pooled, "joint", fit.measured))
    is_level = settings.times is not None and pool.anchors is None
    if settings.horizons is None and not is_level:
        q = replace(q, hangs_from=pool.begin)
    return _settled(setting, q, by_place, fit.spectrum.coherent)


def surveyed_q(setting: Setting, survey: Survey) -> AppliedQ:
    """The one function of several files."""
    fit = survey.fit
    q = _one_function(fit.table, fit.whole, setting.dataset.report)
    if fit.spectra.start:
        q = replace(q, table=marked(fit.table, AT_THE_SEA_FLOOR))
    return _settled(setting, replace(q, hangs_from=fit.spectra.start), None, fit.spectrum.coherent)


def _on_gathers(setting: Setting, settings: CompensateSettings, runner: Runner) -> AppliedQ:
    assert setting.velocities
    dataset = setting.reference
    options = settings.for_estimate()
    source = GatherSource(dataset.source, options.gather_key)
    gathers = GatherInput(source, setting.velocities, settings.nmo_applied)
    stated = stated_edges(dataset, options)
    pooled = joint.pool_gathers(
        dataset,
        gathers,
        options,
        setting.reference_start,
        stated,
        setting.well_on_reference,
        runner,
    )
    warn_of_multiples(dataset, setting.reference_start)
    whole = pooled.measure(pooled.edges[[0, -1]])
    q = _one_function(pooled.table(options.method), whole, dataset.report)
    by_place = None
    if isinstance(settings.radius, int):
        by_place = join_tables(joint.node_tables(pooled, stated, settings.radius, runner))
    return _settled(setting, q, by_place, coherent=True)


def _one_function(table: QTable, whole: Measurement, report: Report) -> AppliedQ:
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
    return AppliedQ(NO_LOSS, table, table, whole, remark="measured Q " + " ".join(words))


def _settled(setting: Setting, q: AppliedQ, by_place: QTable | None, coherent: bool) -> AppliedQ:
    """Choose between the Q by place, the one function, and leaving the traces alone."""
    table = q.table
    overall = q.overall
    whole = q.whole
    assert table and overall and whole
    dataset = setting.dataset
    report = dataset.report
    if setting.measured_factor != 1:
        table, overall = (_scaled(one, 1 / setting.measured_factor) for one in (table, overall))
        by_place = by_place and _scaled(by_place, 1 / setting.measured_factor)
        q = replace(q, table=table, overall=overall)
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
        q = replace(
            q, remark=f"{q.remark}, varying by place", varies_by_place=True, hangs_from=None
        )
    elif reason := why_no_loss(overall, whole, coherent):
        report.warn(f"{reason}; so the traces are passed on unchanged.")
        return replace(q, remark="no attenuation found", no_loss=True)
    elif not is_resolved(overall, whole):
        report.warn(
            "the loss is likely, but not resolved at two standard deviations. Check the result."
        )
    if q.hangs_from is not None:
        return q.hung(q.hangs_from)
    # What would be a warning of a user's table is only a note of our own.
    quiet = dataset.reporting_to(WarningsAsNotes(report))
    return replace(q, table=table, tstar_of=tstar_source(quiet, table, "The measured Q"))


def _scaled(table: QTable, factor: float) -> QTable:
    """The table of so many times the loss."""
    losses = {name: table[name] * factor for name in ("inv_q", "inv_q_sd", "tstar", "tstar_sd")}
    qs = {name: table[name] / factor for name in ("q", "q_average")}
    return QTable({**table.columns, **losses, **qs})
