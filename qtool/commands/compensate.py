"""`compensate`, the main job: pool the spectra, fit the loss, design the operator, and apply it.

The four steps are those of `attenuation/`. Round them, this adds the search for a sea floor and for
pockets, the self-check, a well, and the verdict.
"""

from dataclasses import dataclass, replace

from qtool.attenuation.design import design_operator, fixed_operator
from qtool.attenuation.fit import fit_attenuation
from qtool.attenuation.operator import Operator
from qtool.engine.runner import Runner
from qtool.engine.traces import TraceJob
from qtool.io.outputs import Outputs
from qtool.io.tables.qtables import csv_text
from qtool.options.compensate import CompensateSettings, FilterSettings
from qtool.spectra.figures import Span
from qtool.steps.compensating.applied_q import AppliedQ, given_q
from qtool.steps.compensating.compensation import Compensation
from qtool.steps.compensating.history import warn_of_earlier_compensation
from qtool.steps.compensating.measurement import measured_q, pool_reference
from qtool.steps.compensating.places import usual_fit, with_pockets
from qtool.steps.compensating.result import Judgement, judge_result
from qtool.steps.compensating.setting import Setting, find_setting
from qtool.steps.compensating.well_check import chosen_by_well
from qtool.steps.inputs.dataset import Dataset
from qtool.steps.stacks.pooled import Pooled, self_checked


@dataclass(frozen=True)
class Compensated:
    """What the command found, and the job that applies it block by block."""

    compensation: Compensation
    judgement: Judgement
    job: TraceJob


def compensate(
    dataset: Dataset,
    settings: CompensateSettings,
    runner: Runner,
    outputs: Outputs,
    reference: Dataset | None = None,
    windows: list[Span] | None = None,
) -> Compensated:
    """Whatever is measured is measured on `reference`, if there is one. The result is judged in the
    user's `windows`, if there are any. What the settings ask to be saved goes to `outputs`."""
    saved_q = outputs.open(settings.save_q, binary=False) if settings.save_q else None
    setting = find_setting(dataset, reference or dataset, settings)
    compensation = prepare(setting, settings, runner)
    if saved_q and compensation.q.table:
        saved_q.write(csv_text(compensation.q.table.columns).encode())
    judgement = judge_result(compensation, dataset, setting.well, windows)
    return Compensated(compensation, judgement, compensation.job(dataset))


def prepare(setting: Setting, settings: CompensateSettings, runner: Runner) -> Compensation:
    """Steps 1 to 3. The compensation's job then runs step 4, the operator's `apply`."""
    report = setting.dataset.report
    pooled = None
    if settings.measures_q or settings.measures_gain:
        reading = pool_reference(setting, settings, runner)  # pool_spectra, block by block
        fit = fit_attenuation(reading.spectra, times=reading.edges, band=settings.band)
        pooled = Pooled(reading, fit)
        if not setting.velocities:  # gathers check themselves, offset by offset
            pooled = self_checked(reading, fit, settings.for_estimate(), runner)

    if pooled and settings.measures_q:
        with report.in_detail():
            q = measured_q(setting, pooled, settings, runner)
    else:
        q = given_q(setting.dataset, settings)

    def in_mode(mode: str) -> Compensation:
        operator = _operator(setting, settings, pooled, q, mode)
        span = pooled.signal_span if pooled else None
        tiling = setting.dataset.tiling(operator.guide.halo) if operator.guide else None
        return Compensation(settings, setting.start, q, operator, setting.velocities, span, tiling)

    if settings.as_published and settings.entry.squeezed:
        compensation = in_mode("amplitude")
    elif setting.well and settings.mode == "auto":
        compensation = chosen_by_well(setting.well, in_mode, settings.entry.mode, report)
    else:
        compensation = in_mode(settings.mode)
    if not settings.forward:
        warn_of_earlier_compensation(setting.dataset, compensation.operator.mode)
    return compensation


def _operator(
    setting: Setting, settings: CompensateSettings, pooled: Pooled | None, q: AppliedQ, mode: str
) -> Operator:
    """The gain follows the measured signal and noise where it should and can."""
    shape = settings.for_filter(mode)
    reference = setting.reference
    if q.no_loss or settings.forward or not settings.measures_gain:
        pooled = None
    if pooled and not pooled.fit.spectrum.weights.any():
        reference.report.warn(
            "no signal could be told from the noise, so the gain has a fixed limit."
        )
        pooled = None

    if pooled is None:
        dt = setting.dataset.layout.dt
        operator = fixed_operator(FilterSettings(**shape), dt, forward=settings.forward)
    else:
        is_chosen = isinstance(settings.neighbours, int) or not settings.entry.guided
        if not is_chosen and not setting.dataset.is_stack_in_order:
            shape["neighbours"] = 0
        operator = design_operator(usual_fit(reference, pooled, q.tstar_of), **shape)
        if settings.well:  # which shows the wavelet's phase itself, so the source's is the aim
            operator = operator.from_the_source()
        if settings.velocity is None:
            operator = with_pockets(operator, reference, pooled, q)
    return replace(operator, table=q.table, keep_mutes=settings.keep_mutes)
