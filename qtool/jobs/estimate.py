"""Measure Q on an input with the chosen method."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from qtool.errors import DataError, UsageError
from qtool.estimators import joint, registry
from qtool.estimators.comparison import Comparison
from qtool.estimators.evidence import ComparedEvidence, JointEvidence, PairEvidence
from qtool.jobs import paired
from qtool.jobs.edges import Edges, stated_edges, window_edges, window_for
from qtool.jobs.overburden import TimeOf, start_times
from qtool.jobs.pooled import MIN_SAMPLES, Pooled, node_tables, pool_input, pooled_table
from qtool.jobs.record import Record
from qtool.jobs.runner import Runner
from qtool.options.estimate import GABOR, METHODS, PAIRED, POOLED, EstimateSettings
from qtool.qtable import QTable

_PUBLISHED_LAYERS = 0.25


@dataclass(frozen=True)
class Estimate:
    """`tables` yields the rows in order, a part at a time; `evidence` is what a picture shows."""

    tables: Iterable[QTable]
    evidence: Callable[[], object]


def estimate(
    record: Record, settings: EstimateSettings, runner: Runner, start: TimeOf | None = None
) -> Estimate:
    """Check the settings against the input, and begin the measurement."""
    if record.layout.samples < MIN_SAMPLES:
        raise DataError(
            f"{record.traces.name}: traces of {record.layout.samples} samples are too short to "
            f"measure Q on; {MIN_SAMPLES} is the least."
        )
    for name in ("band", "late_band", "source_frequency"):
        record.check_frequencies(name, getattr(settings, name))
    record.check_duration("window", settings.window, 8)
    record.check_duration("every", settings.every)
    if not settings.vsp and settings.method != "prestack":
        _ = record.geometry
    start = start or start_times(record, settings)
    return (_compared if settings.compare else _by_method)(record, settings, start, runner)


def _by_method(
    record: Record, settings: EstimateSettings, start: TimeOf, runner: Runner
) -> Estimate:
    if settings.vsp:
        from qtool.jobs.vsp import measure_vsp

        table, evidence = measure_vsp(record, settings)
        return Estimate([table], lambda: evidence)
    if settings.method == "prestack":
        from qtool.jobs.prestack import measure_gathers

        def edges() -> Edges:
            return _own_edges(record, settings, start, runner)[0]

        return Estimate(*measure_gathers(record, settings, start, edges, runner))
    return (_pooled if settings.method in POOLED else _paired)(record, settings, start, runner)


def _compared(
    record: Record, settings: EstimateSettings, start: TimeOf, runner: Runner
) -> Estimate:
    """Every method that applies, on the same intervals."""
    methods = [name for name in METHODS if name != "prestack" or settings.velocity is not None]
    methods = list(PAIRED) if settings.vsp else methods
    if not settings.vsp and not settings.times and settings.horizons is None:
        times = _own_edges(record, settings, start, runner)[0].typical(record.sample)
        settings = replace(settings, times=tuple(times.tolist()), every=None)
    quiet = replace(record, report=record.report.without_notes())
    quiet.__dict__.update({k: v for k, v in vars(record).items() if k in ("geometry", "sample")})

    def tables() -> Iterator[QTable]:
        for method in methods:
            one = replace(settings, method=method, radius=settings.pooling, compare=False)
            yield from _by_method(quiet, one, start, runner).tables

    return Estimate(tables(), ComparedEvidence)


def _pooled(record: Record, settings: EstimateSettings, start: TimeOf, runner: Runner) -> Estimate:
    local = isinstance(settings.radius, int)
    unstated = not (settings.times or settings.every) and settings.horizons is None
    if settings.method in GABOR and settings.as_published and unstated:
        settings = replace(settings, every=_PUBLISHED_LAYERS)
    pooled = pool_input(record, settings, start, runner, preview=local)
    _describe(pooled, record)
    begin = float(np.median(start(record.sample)))
    settings = replace(settings, start=begin, water_bottom=None)
    fit = partial(registry.POOLED[settings.method], settings)

    def evidence() -> object:
        return JointEvidence(settings, joint.equations(pooled.cells, pooled.blocks), pooled.edges)

    if local:
        return Estimate(node_tables(pooled, settings, fit, runner), evidence)
    return Estimate([pooled_table(pooled, settings.method, fit, begin)], evidence)


def _describe(pooled: Pooled, record: Record) -> None:
    cells, edges = pooled.cells, pooled.edges
    used = cells.windows.freqs[cells.weights.any(axis=0)]
    if used.size:
        told = "its likeness between neighbours" if cells.coherent else "a noise floor"
        record.report.note(
            f"Used {edges[0]:.3g} to {edges[-1]:.3g} s and {used[0]:.3g} to {used[-1]:.3g} Hz, in "
            f"windows of {cells.windows.duration:.3g} s; signal was told from noise by {told}."
        )


def _own_edges(
    record: Record, settings: EstimateSettings, start: TimeOf, runner: Runner
) -> tuple[Edges, float]:
    """Edges with room for a window round each, within the times that hold signal."""
    plain = EstimateSettings(band=settings.band)
    found = pool_input(record, plain, start, runner, preview=True).edges
    return window_edges(record, settings, found, start)


def _paired(record: Record, settings: EstimateSettings, start: TimeOf, runner: Runner) -> Estimate:
    if edges := stated_edges(record, settings):
        window = settings.window or window_for(record, edges.typical(record.sample))
    else:
        edges, window = _own_edges(record, settings, start, runner)
    dt, usual = record.layout.dt, edges.typical(record.sample)
    length = paired.window_length(window, dt)
    if settings.band and np.ptp(settings.band) < 1.5 / (length * dt):
        raise UsageError(
            f"--band: windows of {length * dt:g} s need a band of {1.5 / (length * dt):.3g} Hz or "
            "more. Widen the band, or lengthen --window."
        )
    cutter = paired.Cutter(record.source, record.geometry, edges, start, length)
    rows = cutter.sample(settings.local_radius)
    begin = float(np.median(start(record.sample)))
    comparison = Comparison.planned(settings, rows, dt, start=begin)
    record.report.note(comparison.describe(usual))

    def evidence() -> object:
        return PairEvidence(settings, comparison.plan, edges(record.display()))

    if settings.pooling == "all":
        return Estimate([paired.whole_table(cutter, comparison, usual, runner)], evidence)
    return Estimate(paired.trace_tables(cutter, comparison, runner), evidence)
