"""Measure Q on a stack between two windows, by any method of that family."""

import numpy as np

from qtool.attenuation.fit import fit_attenuation
from qtool.engine.runner import Runner
from qtool.errors import UsageError
from qtool.estimators.registry import Estimator
from qtool.estimators.two_window.comparison import Comparison
from qtool.options.estimate import EstimateSettings
from qtool.spectra.frames import cut_frames
from qtool.steps.inputs.dataset import Dataset
from qtool.steps.inputs.edges import Edges, window_edges, window_for
from qtool.steps.inputs.overburden import TimeOf
from qtool.steps.stacks import paired
from qtool.steps.stacks.diagnostics import (
    Estimate,
    PairDiagnostics,
)
from qtool.steps.stacks.pooled import pool_input


def edges_from_data(
    dataset: Dataset, settings: EstimateSettings, start: TimeOf, runner: Runner
) -> tuple[Edges, float]:
    """Edges within the times that hold signal, with room for a window round each; and that."""
    plain = EstimateSettings(band=settings.band)
    reading = pool_input(dataset, plain, start, None, runner, preview=True)
    found = fit_attenuation(reading.spectra, band=settings.band).edges
    return window_edges(dataset, settings, found, start)


def measure_pairs(
    dataset: Dataset, settings: EstimateSettings, start: TimeOf, edges: Edges | None, runner: Runner
) -> Estimate:
    """`edges` are the user's, if any."""
    method = Estimator(settings.method, settings.values())
    if edges:
        window = settings.window or window_for(dataset, edges.typical(dataset.sample))
    else:
        edges, window = edges_from_data(dataset, settings, start, runner)
    dt = dataset.layout.dt
    usual = edges.typical(dataset.sample)
    length = paired.window_length(window, dt)
    if settings.band and np.ptp(settings.band) < 1.5 / (length * dt):
        raise UsageError(
            f"--band: windows of {length * dt:g} s need a band of {1.5 / (length * dt):.3g} Hz or "
            "more. Widen the band, or lengthen --window."
        )
    cutter = paired.Cutter(dataset.source, dataset.geometry, edges, start, length)
    rows = cutter.sample(settings.local_radius)
    begin = float(np.median(start(dataset.sample)))
    comparison = Comparison.planned(
        method,
        rows,
        dt,
        settings.pooling,
        start=begin,
        record_length=dataset.layout.samples * dt,
    )
    dataset.report.note(comparison.describe(usual))

    def diagnostics() -> object:
        along = None
        if comparison.radius:
            shown = dataset.display(adjacent=True)
            frames = cut_frames(shown.live_data, shown.delays, edges(shown), length, dt)
            features = comparison.pooled_grid([comparison.pooled_row(frames)], 0)
            along = comparison.pair(features.map(lambda grid: grid[0])), shown
        return PairDiagnostics(method, comparison.plan, edges(dataset.display()), along)

    if settings.pooling == "all":
        return Estimate([paired.whole_table(cutter, comparison, usual, runner)], diagnostics)
    return Estimate(paired.trace_tables(cutter, comparison, runner), diagnostics)
