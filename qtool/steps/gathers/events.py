"""Measure Q on CMP gathers, between two short windows on isolated events."""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial, reduce
from operator import itemgetter

import numpy as np

from qtool.engine.runner import Runner
from qtool.errors import DataError, UsageError
from qtool.estimators.prestack import offsets as prestack
from qtool.estimators.prestack.published import wavelet_from_well
from qtool.estimators.two_window.features import Features
from qtool.estimators.two_window.pairs import Plan
from qtool.estimators.two_window.planning import (
    describe_refinement,
    independent_per_weight,
    planned_pair,
)
from qtool.io.tables.wavelets import read_reflectivity, read_wavelet
from qtool.io.traces.geometry import Geometry, Tile, widened
from qtool.model.qtable import QTable, join_tables, tabulate
from qtool.model.units import counted
from qtool.model.velocity import Velocities
from qtool.numerics.arrays import Array
from qtool.options.estimate import EstimateSettings
from qtool.spectra.frames import with_problems
from qtool.spectra.tapers import Analyser
from qtool.steps.gathers.diagnostics import PrestackDiagnostics
from qtool.steps.gathers.frames import Batch, GatherReader
from qtool.steps.gathers.reading import GatherInput
from qtool.steps.inputs.dataset import Dataset
from qtool.steps.inputs.edges import Edges, window_for
from qtool.steps.inputs.overburden import TimeOf
from qtool.steps.stacks.diagnostics import Estimate
from qtool.steps.stacks.paired import window_length
from qtool.steps.stacks.tiled import tile_tables
from qtool.steps.wells.tying import place_well

_WINDOW = 0.2
_TASK_GATHERS = 32
_MARGIN = 0.1  # seconds; a pick nearer to an end of the record has no room for a window
_NEAR_OFFSETS = 4
_POOR_TIE = 0.6  # a wavelet of this length fits noise by about 0.4
_MOST_PICKS = 20
_MAX_POOLED_BINS = 15_000_000


def edges_at_picks(
    dataset: Dataset, settings: EstimateSettings, velocities: Velocities
) -> Edges | None:
    """The times of the velocity picks, if they are few enough to lie on events."""
    times = velocities.times
    picks = times[(times > _MARGIN) & (times < dataset.span[1] - _MARGIN)]
    return Edges.level(picks) if not settings.every and 2 <= len(picks) <= _MOST_PICKS else None


def window_for_events(dataset: Dataset, settings: EstimateSettings, edges: Array) -> float:
    """The length of the window round each event. An edge at time 0 is the source, and no event."""
    if edges[0] == 0:
        edges = np.append(edges[1:], edges[-1] * 2)[: max(2, len(edges) - 1)]
    return settings.window or min(_WINDOW, window_for(dataset, edges))


def measure_events(
    dataset: Dataset,
    gathers: GatherInput,
    settings: EstimateSettings,
    start: TimeOf,
    edges: Edges,
    runner: Runner,
) -> Estimate:
    """The rows of each gather, and the diagnostics of one."""
    reader = _reader(dataset, gathers, settings, edges)
    source = reader.source
    radius = settings.local_radius
    numbers = gathers.sample_numbers
    sample = [reader.batch(np.array([number])) for number in numbers]
    _check_offsets(dataset, sample)
    rows = [batch.frames for batch in sample]
    plan = planned_pair(
        rows, reader.analyser, settings.band, 4, settings.published, refine=not settings.published
    ).plan
    if refinement := describe_refinement(rows, plan):
        dataset.report.note(refinement)
    if settings.published:
        tied = _well_wavelet(dataset, reader) if settings.reflectivity else None
        if settings.well:
            tied = _wavelet_of_logs(dataset, reader)
        plan = replace(
            plan,
            calibration=prestack.gaussian_f_eff(
                plan, reader.wavelet if tied is None else tied, reader.from_source and tied is None
            ),
        )
    geometry = gathers.grid() if radius else gathers.in_a_row()
    plan = replace(
        plan, independent_traces=independent_per_weight(radius, 2 if geometry.kind == "cube" else 1)
    )
    dataset.report.note(
        f"{source.name}: {counted(source.count, 'gather')} of up to "
        f"{source.folds.max()} traces, in windows of {reader.analyser.duration:.3g} s."
    )

    def diagnostics() -> object:
        batch = max(sample, key=lambda batch: int((batch.frames.problems == 0).sum()))
        fit = reader.fit(reader.features(batch, plan), plan)
        as_recorded = replace(reader, settings=replace(settings, stretch_compensation=False))
        number = numbers[[one is batch for one in sample].index(True)]
        stretched = as_recorded.batch(np.array([number])).frames
        return PrestackDiagnostics(
            settings, batch.block, batch.gathers, batch.frames, stretched, fit
        )

    if settings.pooling == "all":
        return Estimate([_whole_table(reader, plan, dataset, start, runner)], diagnostics)
    return Estimate(_gather_tables(reader, plan, geometry, start, runner), diagnostics)


def _reader(
    dataset: Dataset, gathers: GatherInput, settings: EstimateSettings, edges: Edges
) -> GatherReader:
    usual = edges.typical(dataset.sample)
    dt = dataset.layout.dt
    from_source = bool(usual[0] == 0)
    window = window_for_events(dataset, settings, usual)
    analyser = Analyser("s", window_length(window, dt), dt, dipping=False)
    wavelet = None
    if settings.wavelet:
        wavelet = prestack.source_frame(*read_wavelet(settings.wavelet, dt), analyser)
        if not from_source and not settings.published:
            dataset.report.note("The wavelet serves a layer that begins at time 0, and none does.")
    return GatherReader(
        gathers.source,
        settings,
        edges,
        gathers.velocities,
        analyser,
        wavelet,
        from_source,
        dataset.span[1],
    )


def _wavelet_of_logs(dataset: Dataset, reader: GatherReader) -> Array:
    """The frame of the wavelet that ties --well to the nearest offsets of its gather."""
    well = place_well(dataset, reader.settings.with_well_gather())
    well.ties.tell(dataset.report, well.name)
    wavelet = well.ties.surest.wavelet()[1]
    return prestack.source_frame(wavelet, dataset.layout.dt, reader.analyser)


def _well_wavelet(dataset: Dataset, reader: GatherReader) -> Array:
    """The frame of the wavelet that ties the well to the nearest offsets of its gather."""
    source = reader.source
    settings = reader.settings
    dt = dataset.layout.dt
    number = source.count // 2
    if settings.well_gather is not None:
        keys = source.read_headers(0, source.count).key(settings.gather_key)
        if settings.well_gather not in keys:
            raise UsageError(
                f"--well-gather: the {settings.gather_key}s run from {keys.min()} to {keys.max()}."
            )
        number = int(np.argmax(keys == settings.well_gather))
    near = reader.batch(np.array([number])).block.alive()[:_NEAR_OFFSETS]
    log = read_reflectivity(str(settings.reflectivity), near.times[0], dt)
    wavelet, tie = wavelet_from_well(near.data.mean(axis=0), log, reader.analyser.length + 1)
    dataset.report.note(f"{settings.reflectivity}: its synthetic correlates by {tie:.2f}.")
    if tie < _POOR_TIE:
        dataset.report.warn("the well ties poorly; check its times, and --well-gather.")
    return prestack.source_frame(wavelet, dt, reader.analyser)


def _check_offsets(dataset: Dataset, sample: list[Batch]) -> None:
    most = max(
        len(set(batch.gathers.offsets[live].tolist()))
        for batch in sample
        for live in (batch.frames.problems == 0).T
    )
    if most < prestack.LEAST_OFFSETS:
        offsets = np.abs(dataset.sample.key("offset"))
        raise DataError(
            f"{dataset.traces.name}: at most {most} live offsets (byte "
            f"{dataset.layout.keys['offset'][0]}: {offsets.min()} to {offsets.max()}) reach any "
            f"layer, and {prestack.LEAST_OFFSETS} are needed.\nChoose deeper --times, a shorter "
            "--window or a larger --stretch-mute, and check the units of --velocity."
        )


def _gather_tables(
    reader: GatherReader, plan: Plan, geometry: Geometry, start: TimeOf, runner: Runner
) -> Iterator[QTable]:
    radius = reader.settings.local_radius
    reach = radius if geometry.kind == "cube" else 0
    height, width = max(1, 2 * reach), max(_TASK_GATHERS, 4 * radius)
    held = min(height + 2 * reach, geometry.shape[0]) * min(width + 2 * radius, geometry.shape[1])
    most = _MAX_POOLED_BINS // (reader.ranges * plan.band.size)
    if held > most:
        raise UsageError(
            f"--radius {radius} pools {held:,} gathers at once, past the limit of {most:,} for "
            "these offsets and this band; use less, or all."
        )
    work = partial(_measure_tile, reader, plan, geometry, start, radius, reach)
    yield from tile_tables(work, geometry.tiles(height, width), geometry, runner)


def _measure_tile(
    reader: GatherReader,
    plan: Plan,
    geometry: Geometry,
    start: TimeOf,
    radius: int,
    reach: int,
    tile: Tile,
) -> QTable | None:
    rows, tile_rows = widened(tile[0], reach, geometry.shape[0])
    cols, tile_cols = widened(tile[1], radius, geometry.shape[1])
    numbers = geometry.indices(rows, cols)
    read = [reader.row(row, plan) for row in numbers]
    along = [features.pooled(radius, radius).map(itemgetter(tile_cols)) for features, *_ in read]
    grid = Features.combine(np.stack, along).pooled(reach, reach)
    tables = []
    for at in range(len(rows))[tile_rows]:
        present = np.flatnonzero(numbers[at, tile_cols] >= 0)
        if present.size:
            first = read[at][1][tile_cols][present]
            problems = read[at][2][tile_cols][present]
            measured = reader.fit(grid.map(itemgetter((at, present))), plan).measured
            measured = with_problems(measured, problems)
            tables.append(
                tabulate("prestack", measured, reader.edges(first), start(first), first.location())
            )
    return join_tables(tables) if tables else None


def _summed(reader: GatherReader, plan: Plan, first: int) -> Features:
    numbers = np.arange(first, min(first + _TASK_GATHERS, reader.source.count))
    return reader.row(numbers, plan)[0].total()


def _whole_table(
    reader: GatherReader, plan: Plan, dataset: Dataset, start: TimeOf, runner: Runner
) -> QTable:
    firsts = range(0, reader.source.count, _TASK_GATHERS)
    parts = runner.map(partial(_summed, reader, plan), firsts, "Measuring spectra")
    total = reduce(lambda one, other: Features.combine(sum, [one, other]), parts)
    edges = reader.edges.typical(dataset.sample)
    begin = float(np.median(start(dataset.sample)))
    return tabulate("prestack", reader.fit(total, plan).measured, edges[None], begin)
