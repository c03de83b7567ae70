"""The main job, step by step: find the floor, find Q, design the filter.

What comes out is a `Compensation`, which the caller applies block by block, and which `result`
judges.
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import partial
from typing import TYPE_CHECKING

from qtool.engine.runner import Runner
from qtool.io.traces.sources import Source
from qtool.io.traces.surveying import holds_gathers
from qtool.model.velocity import Velocities
from qtool.options.compensate import CompensateSettings
from qtool.steps.compensating.applied_q import AppliedQ, Ground, given_q
from qtool.steps.compensating.compensation import Compensation
from qtool.steps.compensating.design import design_filter
from qtool.steps.compensating.history import warn_of_earlier_compensation
from qtool.steps.compensating.well_check import chosen_by_well
from qtool.steps.gathers.checks import angle_problem, warn_of_units
from qtool.steps.gathers.reading import check_offsets_are_set
from qtool.steps.inputs.dataset import Dataset
from qtool.steps.inputs.overburden import start_times
from qtool.steps.inputs.velocities import velocities_of

if TYPE_CHECKING:
    from qtool.steps.wells.tying import Well


@dataclass(frozen=True)
class Prepared:
    """The compensation, and the well by which it is to be checked, if one was given."""

    compensation: Compensation
    well: Well | None


def needs_two_passes(settings: CompensateSettings) -> bool:
    """Whether the input is looked at before it is filtered."""
    measures = settings.measures_q or settings.measures_gain or settings.picks_water
    return (measures and settings.measure_on is None) or settings.well is not None


def prepare(
    dataset: Dataset, settings: CompensateSettings, runner: Runner, reference: Dataset | None = None
) -> Prepared:
    """Check the settings against the input, and make its compensation.

    Whatever is measured is measured on `reference`, if there is one.
    """
    dataset.sampling.check_frequencies("f_max", settings.f_max)
    dataset.sampling.check_frequencies("pivot", settings.pivot)
    well = _find_well(dataset, settings)
    ground = _find_ground(dataset, reference or dataset, settings, well)
    q = _find_q(dataset, ground, settings, runner)

    in_mode = partial(_compensation, dataset, ground, settings, q)
    if settings.as_published and settings.entry.squeezed:
        compensation = in_mode("amplitude")
    elif well and settings.mode == "auto":
        compensation = chosen_by_well(well, in_mode("amplitude"), in_mode("both"), dataset.report)
    else:
        compensation = in_mode(settings.mode)

    if not settings.forward:
        warn_of_earlier_compensation(dataset, compensation.design.mode)
    return Prepared(compensation, well)


def _find_well(dataset: Dataset, settings: CompensateSettings) -> Well | None:
    """Read the well, if there is one, and tie it to the input."""
    if not settings.well:
        return None
    from qtool.steps.wells.tying import place_well

    return place_well(dataset, settings)


def _find_ground(
    dataset: Dataset, reference: Dataset, settings: CompensateSettings, well: Well | None
) -> Ground:
    """Find the sea floor, and read the velocities."""
    velocities = _velocities(dataset, settings)
    domain = reference.check_domain()
    seek_water = settings.measures_q or settings.entry.follows_data
    start = start_times(reference, settings, seek_water)
    if reference is dataset:
        return Ground(reference, start, velocities, well, domain)
    dataset.check_same_ground(reference)
    return Ground(reference, start, velocities, None, domain)  # the well was placed on the input


def _find_q(
    dataset: Dataset, ground: Ground, settings: CompensateSettings, runner: Runner
) -> AppliedQ:
    """Measure Q, or take the one that is given."""
    if not (settings.measures_q or settings.measures_gain):
        return given_q(dataset, settings)
    # The estimators take longer to load than a small job with a given Q takes to filter.
    from qtool.steps.compensating.measurement import measured_q, pooled_spectra

    if settings.measures_q:
        return measured_q(dataset, ground, settings, runner)
    return given_q(dataset, settings, pooled_spectra(ground, settings, runner))


def _compensation(
    dataset: Dataset, ground: Ground, settings: CompensateSettings, q: AppliedQ, mode: str
) -> Compensation:
    design = design_filter(ground.reference, dataset.layout, settings, q, mode)
    return Compensation(settings, ground.start, q, design, ground.velocities)


def _velocities(dataset: Dataset, settings: CompensateSettings) -> Velocities | None:
    traces = dataset.traces
    name = dataset.traces.name
    if settings.velocity is None:
        if holds_gathers(traces if isinstance(traces, Source) else dataset.sample):
            dataset.report.warn(
                f"{name} holds gathers, and with no --velocity every offset gets the gain of zero "
                "offset. The far ones stay too weak, which bends AVO."
            )
        return None
    check_offsets_are_set(dataset)
    velocities = velocities_of(dataset, settings.velocity)
    if problem := angle_problem(dataset, velocities):
        dataset.report.warn(f"{problem} Every trace gets the gain of zero offset.")
        return None
    if isinstance(traces, Source) and dataset.geometry.kind == "gathers":
        warn_of_units(dataset, dataset.display(), velocities, settings.nmo_applied)
    return velocities
