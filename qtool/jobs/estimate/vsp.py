"""Measure Q down a well."""

import numpy as np

from qtool.errors import DataError, UsageError
from qtool.estimators.registry import Estimator
from qtool.estimators.two_window.comparison import Comparison
from qtool.estimators.vsp import downgoing as vsp
from qtool.io.tables.first_breaks import read_first_breaks
from qtool.io.traces.headers import TRACE_KIND
from qtool.io.traces.layout import DEAD, Block
from qtool.jobs.dataset import Dataset
from qtool.jobs.estimate.diagnostics import VspDiagnostics
from qtool.jobs.estimate.paired import window_length
from qtool.jobs.overburden import picked_times
from qtool.model.qtable import QTable, tabulate
from qtool.numerics.arrays import Array, divide
from qtool.options.estimate import EstimateSettings
from qtool.spectra.frames import Problem
from qtool.spectra.tapers import Analyser

MAX_LEVELS = 5000
_MEDIAN = 9
_VERTICAL, _HORIZONTAL = (15, 12, 1), (13, 14, 16, 17)  # trace codes; rotated ones come first


def measure_vsp(dataset: Dataset, settings: EstimateSettings) -> tuple[QTable, VspDiagnostics]:
    """A row for each pair of levels. Times are one-way."""
    block, depths, picks = _levels(dataset, settings)
    gap, dt = settings.gap or max(1, round(len(block) / 10)), block.layout.dt
    if gap >= len(block):
        raise UsageError(f"--gap {gap}: {dataset.traces.name} has only {len(block)} traces.")
    data, delays = block.live_data, block.delays
    window = settings.window or vsp.usual_window(data, dt)
    analyser = Analyser("taper", window_length(window, dt), dt)
    if _picks_on_data(settings.first_breaks):
        picks = vsp.refined_picks(data, delays, picks, analyser)
    width = settings.median or _MEDIAN
    down = vsp.downgoing(vsp.aligned(data, delays, picks, analyser), width)

    late = picks + 0.3 * analyser.duration > delays + block.layout.samples * dt
    problems = np.select(
        [~data.any(axis=1), np.isnan(picks), late | (picks < delays) | ~down.any(axis=1)],
        [Problem.DEAD, Problem.NO_HORIZON, Problem.OFF_RECORD],
    )
    pairs = vsp.level_pairs(down, picks, problems, gap, dt)
    method = Estimator(settings.method, settings.values())
    # Neighbouring medians share most of their traces, and so most of their noise.
    comparison = Comparison.planned(
        method, [pairs], dt, settings.pooling, max(0.7 * width, 1), picked_on_data=True
    )
    features = comparison.pooled_grid([comparison.pooled_row(pairs)], 0).map(lambda grid: grid[0])
    measured, start = comparison.measure(features, pairs.problems), settings.start or 0.0
    table = tabulate(
        settings.method,
        measured,
        pairs.times,
        start,
        {"z_top": depths[:-gap], "z_base": depths[gap:]},
    )
    tstar = vsp.cumulative_tstar(table["inv_q"], table["t_top"], table["t_base"], start)
    table = QTable({**table.columns, "q_average": divide(table["t_base"] - start, tstar, np.inf)})
    dataset.report.note(
        f"{dataset.traces.name}: {len(block)} levels from {depths[0]:g} to {depths[-1]:g} "
        f"{dataset.length_unit}, "
        f"compared {gap} apart in windows of {analyser.duration:.3g} s."
    )
    if describe := method.function("describe"):
        dataset.report.note(describe(comparison.plan))
    return table, VspDiagnostics(block, depths, picks, down, tstar)


def _picks_on_data(first_breaks: object) -> bool:
    return first_breaks is None or (isinstance(first_breaks, str) and first_breaks == "auto")


def _levels(dataset: Dataset, settings: EstimateSettings) -> tuple[Block, Array, Array]:
    """The traces from the top down, with their depths and first breaks."""
    source, byte = dataset.source, dataset.layout.keys["depth"][0]
    if source.count > MAX_LEVELS:
        raise DataError(
            f"{source.name}: {source.count:,} traces are past the limit of {MAX_LEVELS:,} for "
            "--vsp. Give it one shot and one component."
        )
    block = _one_component(source.read(0, source.count), dataset)
    depths = block.elevation("depth")
    levels = len(set(depths.tolist()))
    if levels == 1:
        raise DataError(
            f"{source.name}: the receiver depth (byte {byte}) is {depths[0]:g} on every trace.\n"
            "Name the word that holds it with --key depth=BYTE."
        )
    if levels <= len(block) / 2:
        raise DataError(
            f"{source.name}: its {len(block)} traces lie at only {levels} depths (byte {byte}).\n"
            "Keep one component and stack repeated shots first, or give --key depth=BYTE."
        )
    stated = settings.first_breaks
    if _picks_on_data(stated):
        picks = block.delays + vsp.first_breaks(block.live_data) * block.layout.dt
    elif isinstance(stated, str) and not stated.startswith("header:"):
        picks = _file_picks(dataset, stated, block, depths)
    else:
        picks = picked_times(dataset, "first_breaks", stated)(block)
    picks = np.where(block.live_data.any(axis=1) & (picks != 0), picks, np.nan)
    known = np.isfinite(picks)
    if known.sum() < 2 or np.ptp(picks[known]) == 0 or np.median(picks[known]) > dataset.span[1]:
        raise DataError(
            f"{source.name}: the first breaks are not times that differ from level to level "
            "within the record.\nCheck --first-breaks; a header word must be in ms."
        )
    # Files count depth either way; down is where the wave arrives later.
    depths = depths * (1 if np.cov(depths[known], picks[known])[0, 1] >= 0 else -1) + 0.0
    order = np.argsort(depths, kind="stable")
    return block[order], depths[order], picks[order]


def _one_component(block: Block, dataset: Dataset) -> Block:
    """Without auxiliary traces, and of several components only the vertical."""
    kinds = block.word(TRACE_KIND)
    kept = block.is_seismic | (np.isin(kinds, DEAD) & (block.elevation("depth") != 0))
    if np.isin(kinds, _HORIZONTAL).any() and (vertical := [k for k in _VERTICAL if k in kinds]):
        kept = kinds == vertical[0]
    if kept.all() or not kept.any():
        return block
    codes = ", ".join(map(str, np.unique(kinds[~kept])))
    dataset.report.note(
        f"Left out {np.sum(~kept)} auxiliary or horizontal traces (code {codes} at byte 29)."
    )
    return block[np.flatnonzero(kept)]


def _file_picks(dataset: Dataset, path: str, block: Block, depths: Array) -> Array:
    notes: list[str] = []
    picks = read_first_breaks(
        path, block.location(), np.abs(depths), dataset.span, notes, dataset.length_unit
    )
    for note in notes:
        dataset.report.note(note)
    return picks
