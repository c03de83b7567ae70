"""Estimators that fit a whole time-frequency spectrum, pooled over the file or round nodes."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from qtool.engine.runner import Runner
from qtool.errors import DataError
from qtool.estimators.time_frequency import intervals, joint
from qtool.io.traces.geometry import Geometry, Tile
from qtool.io.traces.layout import Block
from qtool.io.traces.sources import Source
from qtool.jobs.dataset import Dataset
from qtool.jobs.estimate.edges import DEFAULT_WINDOW, Edges, regular_edges, stated_edges
from qtool.jobs.estimate.tiled import tile_tables
from qtool.jobs.overburden import TimeOf, fixed_time
from qtool.model.qtable import Measurement, QTable, join_tables, tabulate
from qtool.numerics.arrays import Array, triangle
from qtool.options.estimate import EstimateSettings
from qtool.spectra.signal import Cells, choose_cells
from qtool.spectra.spectrogram import GROUP, Sums, Windows, window_sums

# Fits (cells, sums of separate blocks or None, edges).
Fit = Callable[[Cells, Sums | None, Array], Measurement]
MIN_SAMPLES = 24
_JACKKNIFE_BLOCKS = 16
_TASK_SAMPLES = 1_500_000
_CHUNK_SAMPLES = 300_000
_PREVIEW_TASKS = 16
_MAX_WINDOWS = 150


@dataclass(frozen=True)
class Pool:
    """Reads tiles and sums their spectra.

    Windows hang from `anchors` (horizons or the water bottom), whose usual times are `usual`.
    """

    source: Source
    geometry: Geometry
    windows: Windows
    start: TimeOf
    anchors: Edges | None = None
    usual: Array | None = None

    def warp(self, block: Block, times: Array) -> Array:
        """(traces or 1, times): where the usual `times` lie on each trace."""
        if self.anchors is None or self.usual is None:
            return times[None]
        shifts = self.anchors(block) - self.usual
        shifts[(np.diff(shifts + self.usual, axis=1) <= 0).any(axis=1)] = np.nan
        shares = np.array([np.interp(times, self.usual, unit) for unit in np.eye(len(self.usual))])
        return times + shifts @ shares

    def chunks(self, tile: Tile, size: int = GROUP) -> Iterator[tuple[Array, Array, Array, Sums]]:
        """Sums of `size` traces at a time, with the row, mean column and last trace of each."""
        rows, cols = tile
        cols = range(cols.start // GROUP * GROUP, -(-cols.stop // GROUP) * GROUP)
        index = self.geometry.indices(rows, cols).reshape(-1, GROUP)
        cells = np.flatnonzero(index.max(axis=1) >= 0)
        step = max(1, _CHUNK_SAMPLES // (GROUP * self.source.layout.samples))
        for at in range(0, len(cells), step):
            chosen = cells[at : at + step]
            block = self.source.take(index[chosen].ravel())
            centres, top = self.warp(block, self.windows.centres), self.start(block)
            sums = window_sums(block.live_data, self.windows, centres, block.delays, top, size)
            row, col = np.divmod(
                (chosen[:, None] * GROUP + np.arange(0, GROUP, size)).ravel(), len(cols)
            )
            last = block.index.reshape(-1, size).max(axis=1)
            yield rows.start + row, cols.start + col + (size - 1) / 2, last, sums

    def by_block(self, tile: Tile) -> dict[int, Sums]:
        """A tile's part of the sums of each jackknife block."""
        parts: dict[int, Sums] = {}
        for *_, last, sums in self.chunks(tile):
            numbers = last * _JACKKNIFE_BLOCKS // self.source.count
            for number in set(numbers.tolist()):
                part = sums.combine(numbers == number).precise()
                parts[number] = parts[number] + part if number in parts else part
        return parts

    def tiles(self) -> list[Tile]:
        """The tasks of one pass."""
        return self.geometry.strips(max(1, _TASK_SAMPLES // self.source.layout.samples), GROUP)


@dataclass(frozen=True)
class Pooled:
    """The spectrum of a whole input, and the edges that go with it."""

    pool: Pool
    cells: Cells
    blocks: Sums
    edges: Array


def pool_input(
    dataset: Dataset, settings: EstimateSettings, start: TimeOf, runner: Runner, preview: bool
) -> Pooled:
    """Read the input, or with `preview` a spread of it, and choose what was not given."""
    geometry, dt, stated = dataset.geometry, dataset.layout.dt, stated_edges(dataset, settings)
    sample = dataset.sample.alive()
    edges = stated.typical(sample) if stated else None
    anchors, usual = (stated, edges) if settings.horizons is not None else (None, None)
    begin = float(np.median(start(sample)))
    if not stated and np.ptp(start(sample)) > 0:
        anchors, usual = Edges([start]), np.array([begin])
    first, last = dataset.span
    top, base = (max(first, begin), last) if edges is None else (edges[0], edges[-1])
    duration = settings.window or min(DEFAULT_WINDOW, (base - top) / 2.5, 400 * dt)
    duration = min(duration, base - top, dataset.layout.samples * dt)
    windows = Windows.filling(top, base, duration, dt)
    if len(windows.centres) > _MAX_WINDOWS:
        spread = np.linspace(0, len(windows.centres) - 1, _MAX_WINDOWS).round().astype(int)
        windows = replace(windows, centres=windows.centres[spread])
    pool = Pool(dataset.source, geometry, windows, start, anchors, usual)

    tiles, totals = pool.tiles(), dict[int, Sums]()
    tiles = tiles[:: -(-len(tiles) // _PREVIEW_TASKS)] if preview else tiles
    for parts in runner.map(pool.by_block, tiles, "Measuring spectra"):
        for number, part in parts.items():
            totals[number] = totals[number] + part if number in totals else part
    blocks = Sums.stack([totals[number] for number in sorted(totals)])
    cells = choose_cells(blocks.combine(np.ones(len(totals))), windows, settings.band)
    if edges is None:
        top, base = intervals.signal_range(cells, top, base)
        if settings.every:
            edges = regular_edges(top, base, settings.every)
        else:
            edges = intervals.choose_edges(joint.equations(cells, blocks), top, base)
    return Pooled(pool, cells, blocks, edges)


def pooled_table(pooled: Pooled, method: str, fit: Fit, begin: float) -> QTable:
    """One Q function for the whole input."""
    return tabulate(
        method, fit(pooled.cells, pooled.blocks, pooled.edges), pooled.edges[None], begin
    )


def node_tables(
    pooled: Pooled, settings: EstimateSettings, fit: Fit, runner: Runner
) -> Iterator[QTable]:
    """A Q function every `radius` traces."""
    assert isinstance(settings.radius, int)
    geometry, step = pooled.pool.geometry, max(settings.radius, 1)
    cube = geometry.kind == "cube"
    rows, cols = (range((size - 1) % step // 2, size, step) for size in geometry.shape)
    rows = rows if cube else range(geometry.shape[0])
    height, width = (8, 8) if cube else (1, 24)
    tasks = [
        (rows[top : top + height], cols[left : left + width])
        for top in range(0, len(rows), height)
        for left in range(0, len(cols), width)
    ]
    work = partial(_fit_nodes, pooled.pool, pooled.edges, settings, fit)
    yield from tile_tables(work, tasks, geometry, runner, "Fitting Q")


def _fit_nodes(
    pool: Pool, edges: Array, settings: EstimateSettings, fit: Fit, nodes: Tile
) -> QTable | None:
    assert isinstance(settings.radius, int)
    radius, geometry = settings.radius, pool.geometry
    reach = radius if geometry.kind == "cube" else 0
    rows = range(max(nodes[0][0] - reach, 0), min(nodes[0][-1] + reach + 1, geometry.shape[0]))
    cols = range(max(nodes[1][0] - radius, 0), min(nodes[1][-1] + radius + 1, geometry.shape[1]))
    node_row, node_col, index = _present_nodes(geometry, nodes, radius)
    if not len(index):
        return None
    size, total = GROUP if radius >= 2 * GROUP else 2, None
    for top in range(rows.start, rows.stop, 16):
        for row, col, _, sums in pool.chunks((range(top, min(top + 16, rows.stop)), cols), size):
            weights = triangle(row - node_row[:, None], reach) * triangle(
                col - node_col[:, None], radius
            )
            part = sums.combine(weights)
            total = part if total is None else total + part
    assert total is not None
    block = pool.source.take(index)
    node_edges = np.broadcast_to(pool.warp(block, edges), (len(index), len(edges)))
    centres = np.broadcast_to(pool.warp(block, pool.windows.centres), total.traces.shape)
    location, begins, tables = block.location(), pool.start(block), []
    for at in range(len(index)):
        if np.isfinite(node_edges[at]).all():
            windows = replace(pool.windows, centres=centres[at])
            measured = fit(
                choose_cells(total[at].precise(), windows, settings.band), None, node_edges[at]
            )
        else:
            measured = Measurement.missing("no-horizon")
        place = {name: values[at : at + 1] for name, values in location.items()}
        tables.append(tabulate(settings.method, measured, node_edges[at, None], begins[at], place))
    return join_tables(tables)


def _present_nodes(geometry: Geometry, nodes: Tile, radius: int) -> tuple[Array, Array, Array]:
    """Each node's row, column and trace. A node in a hole moves to a nearby trace of its line."""
    found, near = [], radius // 2
    for row in nodes[0]:
        left = nodes[1][0] - near
        line = geometry.indices(range(row, row + 1), range(left, nodes[1][-1] + near + 1))[0]
        held = np.flatnonzero(line >= 0)
        for col in nodes[1] if held.size else ():
            nearest = held[np.abs(held + left - col).argmin()]
            if abs(nearest + left - col) <= max(near - 1, 0):
                found.append((row, nearest + left, line[nearest]))
    row_of, col_of, index = np.array(found, int).reshape(-1, 3).T
    return row_of, col_of, index


def survey_cells(dataset: Dataset, runner: Runner, start: TimeOf | None = None) -> Cells:
    """The spectrum of a spread of the input, over all times below `start`."""
    begin, everything = start or partial(fixed_time, dataset.span[0]), EstimateSettings(every=1e9)
    if dataset.layout.samples < MIN_SAMPLES:
        raise DataError(
            f"{dataset.traces.name}: traces under {MIN_SAMPLES} samples show no noise level."
        )
    return pool_input(dataset, everything, begin, runner, preview=True).cells
