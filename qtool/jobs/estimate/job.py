"""Measure Q on an input with the chosen method."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from qtool.engine.runner import Runner
from qtool.errors import DataError, UsageError
from qtool.estimators import registry
from qtool.estimators.two_window.comparison import Comparison
from qtool.jobs.dataset import Dataset
from qtool.jobs.estimate import paired
from qtool.jobs.estimate.diagnostics import ComparedDiagnostics, JointDiagnostics, PairDiagnostics
from qtool.jobs.estimate.edges import Edges, stated_edges, window_edges, window_for
from qtool.jobs.estimate.pool import MIN_SAMPLES
from qtool.jobs.estimate.pooled import node_tables, pool_input, pooled_table
from qtool.jobs.overburden import TimeOf, start_times
from qtool.model.qtable import QTable
from qtool.options.estimate import GABOR, METHODS, PAIRED, POOLED, EstimateSettings

_PUBLISHED_LAYERS = 0.25


@dataclass(frozen=True)
class Estimate:
    """`tables` yields the rows in order, a part at a time; `diagnostics` are for a picture."""

    tables: Iterable[QTable]
    diagnostics: Callable[[], object]


def estimate(
    dataset: Dataset, settings: EstimateSettings, runner: Runner, start: TimeOf | None = None
) -> Estimate:
    """Check the settings against the input, and begin the measurement."""
    if dataset.layout.samples < MIN_SAMPLES:
        raise DataError(
            f"{dataset.traces.name}: traces of {dataset.layout.samples} samples are too short to "
            f"measure Q on; {MIN_SAMPLES} is the least."
        )
    for name in ("band", "late_band", "source_frequency"):
        dataset.check_frequencies(name, getattr(settings, name))
    dataset.check_duration("window", settings.window, 8)
    dataset.check_duration("every", settings.every)
    if not settings.vsp and settings.method != "prestack":
        _ = dataset.geometry
    start = start or start_times(dataset, settings)
    return (_compared if settings.compare else _by_method)(dataset, settings, start, runner)


def _by_method(
    dataset: Dataset, settings: EstimateSettings, start: TimeOf, runner: Runner
) -> Estimate:
    if settings.vsp:
        from qtool.jobs.estimate.vsp import measure_vsp

        table, diagnostics = measure_vsp(dataset, settings)
        return Estimate([table], lambda: diagnostics)
    if settings.method == "prestack":
        from qtool.jobs.estimate.prestack import measure_gathers

        def edges() -> Edges:
            return _own_edges(dataset, settings, start, runner)[0]

        return Estimate(*measure_gathers(dataset, settings, start, edges, runner))
    return (_pooled if settings.method in POOLED else _paired)(dataset, settings, start, runner)


def _compared(
    dataset: Dataset, settings: EstimateSettings, start: TimeOf, runner: Runner
) -> Estimate:
    """Every method that applies, on the same intervals."""
    methods = [name for name in METHODS if name != "prestack" or settings.velocity is not None]
    methods = list(PAIRED) if settings.vsp else methods
    if not settings.vsp and not settings.times and settings.horizons is None:
        times = _own_edges(dataset, settings, start, runner)[0].typical(dataset.sample)
        settings = replace(settings, times=tuple(times.tolist()), every=None)
    quiet = replace(dataset, report=dataset.report.without_notes())
    quiet.__dict__.update({k: v for k, v in vars(dataset).items() if k in ("geometry", "sample")})

    def tables() -> Iterator[QTable]:
        for method in methods:
            one = replace(settings, method=method, radius=settings.pooling, compare=False)
            yield from _by_method(quiet, one, start, runner).tables

    return Estimate(tables(), ComparedDiagnostics)


def _pooled(
    dataset: Dataset, settings: EstimateSettings, start: TimeOf, runner: Runner
) -> Estimate:
    local = isinstance(settings.radius, int)
    unstated = not (settings.times or settings.every) and settings.horizons is None
    if settings.method in GABOR and settings.as_published and unstated:
        settings = replace(settings, every=_PUBLISHED_LAYERS)
    pooled = pool_input(dataset, settings, start, runner, preview=local)
    for note in pooled.describe():
        dataset.report.note(note)
    settings = replace(settings, start=pooled.begin, water_bottom=None)
    fit = partial(registry.POOLED[settings.method], settings)

    def diagnostics() -> object:
        return JointDiagnostics(settings, pooled.data, pooled.edges)

    if local:
        return Estimate(node_tables(pooled, settings, fit, runner), diagnostics)
    return Estimate([pooled_table(pooled, settings.method, fit)], diagnostics)


def _own_edges(
    dataset: Dataset, settings: EstimateSettings, start: TimeOf, runner: Runner
) -> tuple[Edges, float]:
    """Edges with room for a window round each, within the times that hold signal."""
    plain = EstimateSettings(band=settings.band)
    found = pool_input(dataset, plain, start, runner, preview=True).edges
    return window_edges(dataset, settings, found, start)


def _paired(
    dataset: Dataset, settings: EstimateSettings, start: TimeOf, runner: Runner
) -> Estimate:
    if edges := stated_edges(dataset, settings):
        window = settings.window or window_for(dataset, edges.typical(dataset.sample))
    else:
        edges, window = _own_edges(dataset, settings, start, runner)
    dt, usual = dataset.layout.dt, edges.typical(dataset.sample)
    length = paired.window_length(window, dt)
    if settings.band and np.ptp(settings.band) < 1.5 / (length * dt):
        raise UsageError(
            f"--band: windows of {length * dt:g} s need a band of {1.5 / (length * dt):.3g} Hz or "
            "more. Widen the band, or lengthen --window."
        )
    cutter = paired.Cutter(dataset.source, dataset.geometry, edges, start, length)
    rows = cutter.sample(settings.local_radius)
    begin = float(np.median(start(dataset.sample)))
    comparison = Comparison.planned(settings, rows, dt, start=begin)
    dataset.report.note(comparison.describe(usual))

    def diagnostics() -> object:
        return PairDiagnostics(settings, comparison.plan, edges(dataset.display()))

    if settings.pooling == "all":
        return Estimate([paired.whole_table(cutter, comparison, usual, runner)], diagnostics)
    return Estimate(paired.trace_tables(cutter, comparison, runner), diagnostics)
