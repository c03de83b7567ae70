"""Estimators that compare the windows at an interval's two edges, run over an input."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import partial
from operator import itemgetter

import numpy as np

from qtool.engine.runner import Runner
from qtool.errors import UsageError
from qtool.estimators.two_window.comparison import Comparison
from qtool.estimators.two_window.features import DIP_RADIUS, NOISE_RADIUS, Features
from qtool.estimators.two_window.planning import independent_per_weight
from qtool.estimators.two_window.refinement import PICK_RADIUS
from qtool.io.traces.geometry import Geometry, Tile, widened
from qtool.io.traces.layout import Block
from qtool.io.traces.sources import Source
from qtool.model.qtable import QTable, join_tables, tabulate
from qtool.numerics.arrays import Array
from qtool.numerics.sampling import end_to_end
from qtool.spectra.frames import PROBLEMS, Frames, cut_frames
from qtool.steps.inputs.edges import Edges
from qtool.steps.inputs.overburden import TimeOf
from qtool.steps.stacks.tiled import tile_tables

MAX_WINDOW_SAMPLES = 1024
_TASK_BINS = 150_000  # traces times intervals times frequencies
_MAX_TASK_BINS = 20_000_000
_READ_SAMPLES = 1_000_000
_SAMPLE_TRACES = 800
_SAMPLE_BINS = 300_000
_BLOCKS = 16
_MARGIN = DIP_RADIUS + PICK_RADIUS + 1  # neighbours on which one trace's features depend


def window_length(duration: float, dt: float) -> int:
    """A window's even number of samples."""
    length = 2 * max(4, round(duration / dt / 2))
    if length > MAX_WINDOW_SAMPLES:
        raise UsageError(
            f"--window: {length:,} samples are past this method's limit of {MAX_WINDOW_SAMPLES:,}."
        )
    return length


@dataclass(frozen=True)
class Cutter:
    """Reads rows of the grid and cuts their frames."""

    source: Source
    geometry: Geometry
    edges: Edges
    start: TimeOf
    length: int

    def row(self, row: int, cols: range) -> tuple[Frames, Block, Array]:
        """The frames, the traces' headers, and their start times."""
        index = self.geometry.indices(range(row, row + 1), cols)[0]
        parts = []
        step = max(1, _READ_SAMPLES // self.source.layout.samples)
        for at in range(0, len(index), step):
            block = self.source.take(index[at : at + step])
            times = self.edges(block)
            dt = block.layout.dt
            frames = cut_frames(block.live_data, block.delays, times, self.length, dt)
            parts.append((frames, replace(block, data=block.data[:, :0].copy()), self.start(block)))
        cut, blocks, starts = zip(*parts, strict=True)
        return Frames.join(cut), Block.join(list(blocks)), np.concatenate(starts)

    @property
    def task_traces(self) -> int:
        """How many traces' features a task should hold."""
        return max(16, _TASK_BINS // (self.length * (len(self.edges.sources) - 1)))

    def sample(self, radius: int) -> list[Frames]:
        """Runs of neighbouring traces, spread through the input."""
        traces = max(32, _SAMPLE_BINS // (self.length * (len(self.edges.sources) - 1)))
        width = min(max(64, 3 * radius), traces)
        tiles = self.geometry.tiles(1, width)
        most = max(2, min(_SAMPLE_TRACES, traces) // min(width, len(tiles[0][1])))
        chosen = end_to_end(min(most, 100), len(tiles))
        return [self.row(tiles[at][0].start, tiles[at][1])[0] for at in chosen]


def trace_tables(cutter: Cutter, comparison: Comparison, runner: Runner) -> Iterator[QTable]:
    """A row for each trace and interval."""
    geometry = cutter.geometry
    radius = comparison.radius
    traces = cutter.task_traces
    halo = comparison.halo
    reach = halo if geometry.kind == "cube" else 0
    if reach:
        comparison = replace(
            comparison,
            plan=replace(comparison.plan, independent_traces=independent_per_weight(radius, 2)),
        )
        height = max(16, 2 * reach)
        width = max(32, 4 * traces // (height + 2 * reach))
    else:
        width = max(traces, halo)
        height = max(1, width // geometry.shape[1])
    rows = min(height + 2 * reach, geometry.shape[0])
    cols = geometry.shape[1]
    held_width = width + 2 * halo if comparison.divides else width
    held = max(rows * min(held_width, cols), min(width + 2 * halo, cols))
    most = _MAX_TASK_BINS * traces // _TASK_BINS
    if held > most:
        raise UsageError(
            f"--radius {radius} pools too many traces at once: {held:,}, past this method's limit "
            f"of {most:,}. Use a smaller one, fewer intervals, or --method joint."
        )
    tiles = geometry.tiles(height, width)
    work = partial(_measure_tile, cutter, comparison, halo, reach)
    yield from tile_tables(work, tiles, geometry, runner)


def _measure_tile(
    cutter: Cutter, comparison: Comparison, halo: int, reach: int, tile: Tile
) -> QTable | None:
    shape = cutter.geometry.shape
    rows, tile_rows = widened(tile[0], reach, shape[0])
    cols, tile_cols = widened(tile[1], max(halo, NOISE_RADIUS) + _MARGIN, shape[1])
    held, inner = (slice(None), tile_cols) if comparison.divides else (tile_cols, slice(None))
    pooled = []
    kept = []
    for row in rows:
        frames, block, start = cutter.row(row, cols)
        pooled.append(
            comparison.pooled_row(frames, 2 if reach else 1).map(lambda array: array[held].copy())
        )
        kept.append(
            (
                frames.times[tile_cols],
                frames.problems[tile_cols],
                start[tile_cols],
                block[tile_cols],
            )
        )
    grid = comparison.pooled_grid(pooled, comparison.radius if reach else 0)
    tables = []
    for at in range(len(rows))[tile_rows]:
        times, problems, start, block = kept[at]
        present = np.flatnonzero(block.index >= 0)
        if present.size:
            features = grid.map(itemgetter((at, inner))).map(itemgetter(present))
            measured = comparison.measure(features, problems[present])
            where = block[present].location()
            method = comparison.method.name
            tables.append(tabulate(method, measured, times[present], start[present], where))
    return join_tables(tables) if tables else None


def _sum_tile(
    cutter: Cutter, comparison: Comparison, tile: Tile
) -> dict[int, tuple[Features, Array]]:
    """A tile's part of each jackknife block: its features, and a count of its problems."""
    cols, tile_cols = widened(tile[1], _MARGIN, cutter.geometry.shape[1])
    parts: dict[int, tuple[Features, Array]] = {}
    for row in tile[0]:
        frames, block, _ = cutter.row(row, cols)
        features = comparison.features(frames)
        index = block.index[tile_cols]
        numbers = np.where(index >= 0, index * _BLOCKS // cutter.source.count, -1)
        for number in set(numbers.tolist()) - {-1}:
            rows = tile_cols.start + np.flatnonzero(numbers == number)
            tally = (frames.problems[rows, :, None] == np.arange(len(PROBLEMS))).sum(axis=0)
            _add(parts, number, (features.map(itemgetter(rows)).total(), tally))
    return parts


def _add(
    parts: dict[int, tuple[Features, Array]], number: int, part: tuple[Features, Array]
) -> None:
    if number in parts:
        part = Features.combine(sum, [parts[number][0], part[0]]), parts[number][1] + part[1]
    parts[number] = part


def whole_table(cutter: Cutter, comparison: Comparison, usual: Array, runner: Runner) -> QTable:
    """One Q function for the whole input, with a jackknife over blocks of traces."""
    parts: dict[int, tuple[Features, Array]] = {}
    tiles = cutter.geometry.strips(cutter.task_traces)
    for found in runner.map(partial(_sum_tile, cutter, comparison), tiles, "Measuring spectra"):
        for number, part in found.items():
            _add(parts, number, part)
    blocks = Features.combine(np.concatenate, [parts[number][0] for number in sorted(parts)])
    tally = np.sum([part[1] for part in parts.values()], axis=0)
    total = blocks.total()
    problems = np.where(tally[:, 0] > 0, 0, tally.argmax(axis=1))
    measured = comparison.measure(total, problems)
    if len(parts) >= 4:
        rest = Features.combine(lambda two: two[0] - two[1], [total, blocks])
        replicas = np.nan_to_num(comparison.measure(rest).inv_q - measured.inv_q)
        spread = replicas.std(axis=0) * np.sqrt(len(parts) - 1)
        measured = replace(measured, inv_q_sd=np.maximum(measured.inv_q_sd, spread))
    return tabulate(comparison.method.name, measured, usual[None], comparison.plan.start)
