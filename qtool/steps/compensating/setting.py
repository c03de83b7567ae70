"""What `compensate` learns before it measures: the sea floor, a well, velocities and angles."""

import os
from dataclasses import dataclass, replace
from functools import partial
from typing import TYPE_CHECKING

import numpy as np

from qtool.errors import DataError
from qtool.io.traces.layout import Block
from qtool.io.traces.sources import Source
from qtool.io.traces.surveying import holds_gathers
from qtool.model.start import AT_A_TIME, AT_THE_SEA_FLOOR, BY_THE_TABLE, StartRule
from qtool.model.velocity import Velocities
from qtool.numerics.arrays import Array
from qtool.options.common import Overburden
from qtool.options.compensate import MOST_ANGLE, CompensateSettings
from qtool.steps.compensating.applied_q import AppliedQ
from qtool.steps.gathers.checks import angle_problem, warn_of_units
from qtool.steps.gathers.reading import check_offsets_are_set
from qtool.steps.inputs.dataset import Dataset
from qtool.steps.inputs.overburden import TimeOf, fixed_time, own_floor, start_times, table_start
from qtool.steps.inputs.velocities import velocities_of

if TYPE_CHECKING:
    from qtool.steps.wells.tying import Well


@dataclass(frozen=True)
class Setting:
    """The input and the `reference` that is measured, which is often the input itself, each with
    the start of its loss; and the `rule` by which another input would find its own.

    Then the rms velocities; a well on the input; the flag of data that are no time section; and how
    many times the vertical loss the reference's angles have. It `follows_rays` on gathers by
    offset.
    """

    dataset: Dataset
    start: TimeOf
    reference: Dataset
    reference_start: TimeOf
    rule: StartRule
    velocities: Velocities | None
    well: "Well | None"
    domain: str
    measured_factor: float
    follows_rays: bool

    @property
    def well_on_reference(self) -> "Well | None":
        """The well, if it lies on the traces that are measured."""
        return self.well if self.reference is self.dataset else None


def find_setting(
    dataset: Dataset,
    reference: Dataset | None,
    settings: CompensateSettings,
    rule: StartRule | None,
    q: AppliedQ | None,
) -> Setting:
    """Check the options against the input, find the sea floor, and read what the options name.

    The start is the user's; or else that of a `rule`, which an operator or a survey gives; or that
    of the table of a given `q`; or a sea floor, where the gain follows the data.
    """
    dataset.sampling.check_frequencies("f_max", settings.f_max)
    dataset.sampling.check_frequencies("pivot", settings.pivot)
    well = None
    if settings.well:
        from qtool.steps.wells.tying import place_well  # a small job need not load it

        well = place_well(dataset, settings)
    velocities = _velocities(dataset, settings)
    measured = reference or dataset
    domain = measured.check_domain()
    if reference:
        dataset.check_same_ground(reference)

    is_elsewhere = rule is not None and not settings.gives_start
    rule = rule if rule and is_elsewhere else _rule(settings, q)
    if rule.where == AT_THE_SEA_FLOOR and not is_elsewhere and not (q and q.hangs_from):
        reference_start = start_times(measured, settings, seek_water=True)
        rule = replace(rule, time=float(np.median(reference_start(measured.sample.alive()))))
        start = reference_start
        if reference and not settings.gives_start:
            start = own_floor(dataset, rule.time, reference_start)
        elif reference:
            start = start_times(dataset, settings)
    else:
        start = _start(dataset, settings, rule, q)
        reference_start = _start(reference, settings, rule, q) if reference else start

    follows_rays = velocities is not None and settings.angle is None
    factor = 1.0
    if settings.angle is not None:
        degrees = angles_of(dataset.sample.alive(), settings.angle)
        if settings.measure_on is None:
            factor = float(np.mean(1 / np.cos(np.radians(degrees)) ** 2))
    return Setting(
        dataset,
        start,
        measured,
        reference_start,
        rule,
        velocities,
        well,
        domain,
        factor,
        follows_rays,
    )


def _rule(settings: CompensateSettings, q: AppliedQ | None) -> StartRule:
    bottom = settings.water_bottom
    if settings.start is not None or isinstance(bottom, float):
        return StartRule(AT_A_TIME, bottom if isinstance(bottom, float) else settings.start or 0.0)
    if isinstance(bottom, str) and not settings.picks_water:
        where = bottom if bottom.split(":")[0] == "header" else os.path.abspath(bottom)
        return StartRule(where, 0.0, settings.water_velocity, settings.columns)
    if bottom is None and q and q.hangs_from:
        return StartRule(AT_THE_SEA_FLOOR, q.hangs_from)
    if bottom is None and q and q.table and np.nan_to_num(q.table["t_start"]).any():
        return StartRule(BY_THE_TABLE)
    seeks_water = settings.measures_q or settings.entry.follows_data or bottom is not None
    return StartRule(AT_THE_SEA_FLOOR) if seeks_water else StartRule()


def _start(
    dataset: Dataset, settings: CompensateSettings, rule: StartRule, q: AppliedQ | None
) -> TimeOf:
    if settings.gives_start:
        return start_times(dataset, settings)
    if rule.where == AT_THE_SEA_FLOOR:
        if isinstance(dataset.traces, Source):
            return own_floor(dataset, rule.time)
        dataset.report.warn(
            f"no sea floor can be picked on a pipe, so the table's is taken, {rule.time:.3f} s. "
            "Name the file, or give --water-bottom auto."
        )
    if rule.where == BY_THE_TABLE and q and q.table:
        return table_start(dataset, q.table, "the Q table") or partial(fixed_time, 0.0)
    if rule.where in (AT_A_TIME, AT_THE_SEA_FLOOR, BY_THE_TABLE):
        return partial(fixed_time, rule.time)
    stated = Overburden(water_bottom=rule.where, water_velocity=rule.water_velocity)
    return start_times(replace(dataset, columns=rule.columns), stated)


def angles_of(block: Block, angle: float | str) -> Array:
    """Degrees: one angle for all the traces, or each one's from its offset word."""
    if not isinstance(angle, str):
        return np.array([angle])
    degrees = np.abs(block.key("offset")).astype(float)
    if degrees.max() > MOST_ANGLE:
        trace = block.index[degrees.argmax()] + 1
        raise DataError(
            f"--angle header: trace {trace} has {degrees.max():g} at byte "
            f"{block.layout.keys['offset'][0]}, which is no angle of up to {MOST_ANGLE}°.\n"
            "Name the word that holds it with --key offset=BYTE; for offsets, give --velocity and "
            "no --angle."
        )
    return degrees


def _velocities(dataset: Dataset, settings: CompensateSettings) -> Velocities | None:
    traces = dataset.traces
    name = dataset.traces.name
    if settings.angle is not None:
        if settings.angle == "header" and not dataset.sample.key("offset").any():
            dataset.report.warn(f"{name}: --angle header finds 0 on every trace. See --key.")
        return None if settings.velocity is None else velocities_of(dataset, settings.velocity)
    if settings.velocity is None:
        if holds_gathers(traces if isinstance(traces, Source) else dataset.sample):
            dataset.report.warn(
                f"{name} holds gathers, and with no --velocity every offset gets the gain of zero "
                "offset. The far ones stay too weak, which bends AVO. For angle gathers, give "
                "--angle header."
            )
        return None
    check_offsets_are_set(dataset)
    velocities = velocities_of(dataset, settings.velocity)
    if problem := angle_problem(dataset, velocities):
        dataset.report.warn(
            f"{problem} Every trace gets the gain of zero offset; give --angle header."
        )
        return None
    if isinstance(traces, Source) and dataset.geometry.kind == "gathers":
        warn_of_units(dataset, dataset.display(), velocities, settings.nmo_applied)
    return velocities
