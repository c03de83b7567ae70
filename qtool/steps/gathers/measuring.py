"""Choose how Q is measured on gathers: between isolated events, or by the joint fit of all."""

from collections.abc import Callable, Iterable
from dataclasses import replace
from functools import partial

import numpy as np

from qtool.engine.runner import Runner
from qtool.errors import DataError
from qtool.io.traces.gathers import GatherSource
from qtool.model.qtable import QTable
from qtool.model.velocity import Velocities
from qtool.options.estimate import EstimateSettings
from qtool.options.methods import PRESTACK
from qtool.steps.gathers import checks, events, joint
from qtool.steps.gathers.diagnostics import OffsetDiagnostics
from qtool.steps.gathers.reading import GatherInput, check_offsets_are_set
from qtool.steps.inputs.dataset import Dataset
from qtool.steps.inputs.edges import Edges
from qtool.steps.inputs.overburden import TimeOf
from qtool.steps.stacks.diagnostics import Estimate, Scene
from qtool.steps.wells.tying import place_well


def gather_input(
    dataset: Dataset, settings: EstimateSettings, velocities: Velocities
) -> GatherInput:
    """The input's gathers, once their offsets have been checked against the velocities."""
    check_offsets_are_set(dataset)
    if problem := checks.angle_problem(dataset, velocities):
        raise DataError(
            f"{problem}\nName the word that holds the offsets with --key offset=BYTE, or drop "
            "--velocity and measure the near angles with the joint method."
        )
    source = GatherSource(dataset.source, settings.gather_key)
    gathers = GatherInput(source, velocities, settings.nmo_applied)
    checks.warn_of_units(
        dataset, gathers.block(source.count // 2), velocities, settings.nmo_applied
    )
    return gathers


def measure_gathers(
    dataset: Dataset,
    settings: EstimateSettings,
    start: TimeOf,
    stated: Edges | None,
    velocities: Velocities,
    edges_from_data: Callable[[], Edges],
    runner: Runner,
) -> Estimate:
    """`stated` are the user's edges, if any."""
    gathers = gather_input(dataset, settings, velocities)
    edges = stated or events.edges_at_picks(dataset, settings, velocities)
    if settings.family == PRESTACK and _compares_events(dataset, gathers, settings, edges):
        if edges and not stated:
            dataset.report.note("The layers lie between the velocity picks.")
        return events.measure_events(
            dataset, gathers, settings, start, edges or edges_from_data(), runner
        )

    well = None
    if settings.well:
        well = place_well(dataset, settings.with_well_gather())
    pooled = joint.pool_gathers(dataset, gathers, settings, start, stated, well, runner)
    diagnostics = partial(_diagnostics, gathers, pooled)
    overall = pooled.table(settings.method)
    tables: Iterable[QTable] = [overall]
    if isinstance(settings.radius, int):
        tables = joint.node_tables(pooled, stated, settings.radius, runner)
    whole = pooled.measure(pooled.edges[[0, -1]])
    return Estimate(tables, diagnostics, False, overall, whole, Scene(start, well=well))


def _compares_events(
    dataset: Dataset, gathers: GatherInput, settings: EstimateSettings, edges: Edges | None
) -> bool:
    """Whether two short windows serve: by the published recipe, or on isolated events."""
    if settings.published:
        return True
    if edges is None:
        return False
    usual = edges.typical(dataset.sample)
    if settings.wavelet and usual[0] == 0:
        return True
    blocks = [gathers.block(number) for number in gathers.sample_numbers.tolist()]
    return checks.events_are_isolated(
        [gathers.corrected(block) for block in blocks],
        np.concatenate([edges(block[:1]) for block in blocks]),
        events.window_for_events(dataset, settings, usual),
        dataset.layout.dt,
    )


def _diagnostics(gathers: GatherInput, pooled: joint.PooledGathers) -> OffsetDiagnostics:
    block = gathers.block(gathers.source.count // 2).by_offset()
    return OffsetDiagnostics(
        gather=replace(block, data=gathers.corrected(block).data),
        sums=pooled.sums,
        spectra=pooled.fitting.spectra(pooled.sums),
        system=pooled.system,
        edges=pooled.edges,
        changes=pooled.changes,
    )
