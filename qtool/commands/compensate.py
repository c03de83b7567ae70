"""`compensate`, the main job: pool the spectra, fit the loss, design the operator, and apply it.

The four steps are those of `attenuation/`. Round them, this adds the search for a sea floor and for
pockets, the self-check, a well, and the verdict.
"""

from collections.abc import Sequence
from contextlib import nullcontext
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

from qtool.attenuation.design import design_operator, fixed_operator
from qtool.attenuation.fit import AttenuationFit, fit_attenuation
from qtool.attenuation.operator import Operator
from qtool.engine.runner import Runner
from qtool.engine.traces import TraceJob
from qtool.io.outputs import Outputs
from qtool.model.start import AT_THE_SEA_FLOOR, StartRule
from qtool.options.compensate import CompensateSettings, FilterSettings
from qtool.spectra.figures import Span
from qtool.steps.compensating.applied_q import AppliedQ, given_q, saved_q
from qtool.steps.compensating.compensation import Compensation
from qtool.steps.compensating.history import warn_of_earlier_compensation
from qtool.steps.compensating.measurement import measured_q, pool_reference, surveyed_q
from qtool.steps.compensating.places import usual_fit, with_pockets
from qtool.steps.compensating.result import Judgement, judge_result
from qtool.steps.compensating.saving import saved_operator, saver
from qtool.steps.compensating.setting import Setting, find_setting
from qtool.steps.compensating.well_check import chosen_by_well
from qtool.steps.inputs.dataset import Dataset
from qtool.steps.stacks.pooled import Pooled, self_checked
from qtool.steps.stacks.survey import Opener, pool_survey

if TYPE_CHECKING:
    from qtool.steps.wells.tying import Well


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
    references: Sequence[Opener] = (),
    windows: list[Span] | None = None,
) -> Compensated:
    """Whatever is measured is measured on the `references`, if there are any. The result is judged
    in the user's `windows`, if there are any. What the settings ask to be saved goes to
    `outputs`."""
    save = saver(dataset, settings, outputs)
    compensation, well = prepare(dataset, settings, runner, references)
    save(compensation)
    if not compensation.operator.response.forward:
        warn_of_earlier_compensation(dataset, compensation.operator.mode)
    judgement = judge_result(compensation, dataset, well, windows)
    return Compensated(compensation, judgement, compensation.job(dataset))


def prepare(
    dataset: Dataset, settings: CompensateSettings, runner: Runner, references: Sequence[Opener]
) -> "tuple[Compensation, Well | None]":
    """Steps 1 to 3, and the well if there is one. The compensation's job then runs step 4."""
    if settings.operator is not None:
        return _as_saved(dataset, settings)
    q = None if settings.measures_q else given_q(dataset, settings)
    if len(references) > 1:
        survey = pool_survey(references, settings.for_estimate(), runner)
        rule = StartRule(AT_THE_SEA_FLOOR, survey.usual_floor)
        setting = find_setting(dataset, None, settings, rule, q)
        with runner.report.in_detail():
            q = q or surveyed_q(setting, survey)
        return _designed(setting, settings, survey.fit, q, survey.names), setting.well

    with references[0]() if references else nullcontext() as reference:
        setting = find_setting(dataset, reference, settings, None, q)
        fit = None
        if settings.measures_q or settings.measures_gain:
            reading = pool_reference(setting, settings, runner)  # pool_spectra, block by block
            fit = fit_attenuation(reading.spectra, times=reading.edges, band=settings.band)
        if fit and not q:
            pooled = Pooled(reading, fit)
            if not setting.follows_rays:  # gathers check themselves, offset by offset
                pooled = self_checked(reading, fit, settings.for_estimate(), runner)
            with runner.report.in_detail():
                q = measured_q(setting, pooled, settings, runner)
        assert q
        names = (setting.reference.traces.name,) if fit else ()
        return _designed(setting, settings, fit, q, names), setting.well


def _as_saved(dataset: Dataset, settings: CompensateSettings) -> "tuple[Compensation, Well | None]":
    operator, name = saved_operator(dataset, settings)
    q = saved_q(dataset, operator, name)
    setting = find_setting(dataset, None, settings, operator.start_rule, q)
    return Compensation.of(setting, settings, q, operator), setting.well


def _designed(
    setting: Setting,
    settings: CompensateSettings,
    fit: AttenuationFit | None,
    q: AppliedQ,
    inputs: tuple[str, ...],
) -> Compensation:
    """The compensation, in the mode that is asked for or that a well chooses."""

    def in_mode(mode: str) -> Compensation:
        operator = q.kept_in(_operator(setting, settings, fit, q, mode, len(inputs) > 1))
        operator = replace(
            operator, start_rule=setting.rule, keep_mutes=settings.keep_mutes, inputs=inputs
        )
        return Compensation.of(setting, settings, q, operator, fit.signal_span if fit else None)

    if settings.as_published and settings.entry.squeezed:
        return in_mode("amplitude")
    if setting.well and settings.mode == "auto":
        return chosen_by_well(setting.well, in_mode, settings.entry.mode, setting.dataset.report)
    return in_mode(settings.mode)


def _operator(
    setting: Setting,
    settings: CompensateSettings,
    fit: AttenuationFit | None,
    q: AppliedQ,
    mode: str,
    is_survey: bool,
) -> Operator:
    """The gain follows the measured signal and noise where it should and can."""
    shape = settings.for_filter(mode)
    if q.no_loss or settings.forward or not settings.measures_gain:
        fit = None
    if fit and not fit.spectrum.weights.any():
        setting.dataset.report.warn(
            "no signal could be told from the noise, so the gain has a fixed limit."
        )
        fit = None
    if fit is None:
        dt = setting.dataset.layout.dt
        return fixed_operator(FilterSettings(**shape), dt, forward=settings.forward)

    is_chosen = isinstance(settings.neighbours, int) or not settings.entry.guided
    if not is_chosen and not setting.dataset.is_stack_in_order:
        shape["neighbours"] = 0
    if is_survey and settings.measures_q:  # nothing of this one input may shape it
        return design_operator(fit, **shape)
    measured = setting.reference, setting.reference_start
    operator = design_operator(usual_fit(*measured, fit, q.tstar_of), **shape)
    if settings.well:  # which shows the wavelet's phase itself, so the source's is the aim
        operator = operator.from_the_source()
    if setting.follows_rays:
        return operator
    shares_limit = settings.gain_limit is not None or not settings.entry.guided
    return with_pockets(operator, *measured, q, shares_limit)
