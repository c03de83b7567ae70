"""Read an input, and sum its windowed spectra over blocks of neighbouring traces."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import partial, reduce
from operator import add

import numpy as np

from qtool.attenuation.pooling import (
    BLOCKS,
    LEAST_LINES,
    MIN_SAMPLES,
    MOST_WINDOWS,
    PooledSpectra,
    check_length,
    pool_spectra,
    usual_duration,
    windows_between,
)
from qtool.engine.runner import Runner
from qtool.io.traces.geometry import Geometry, Tile
from qtool.io.traces.layout import Block
from qtool.io.traces.sources import Source
from qtool.numerics.arrays import Array, divide_up
from qtool.spectra.amplitudes import unclipped
from qtool.spectra.signal import SignalSpectrum, signal_spectrum
from qtool.spectra.spectrogram import GROUP, Sums, Windows, window_sums
from qtool.steps.inputs.dataset import Dataset
from qtool.steps.inputs.edges import Edges
from qtool.steps.inputs.overburden import TimeOf, fixed_time
from qtool.steps.stacks.spread import rounds

_TASK_SAMPLES = 1_500_000
_CHUNK_SAMPLES = 300_000
_TASK_PIECES = 16
_SIDE = 4  # blocks along each side of a cube


@dataclass(frozen=True)
class Pool:
    """Reads tiles and sums their spectra.

    Windows hang from `anchors` (horizons or the water bottom), whose usual times are `usual`.
    `begin` is the usual start, which `is_sloping` if it differs between traces. If there is an
    `altered`, it gives each block's samples. If the input `is_clipped`, its peaks are restored
    first.
    """

    source: Source
    geometry: Geometry
    windows: Windows
    start: TimeOf
    begin: float
    anchors: Edges | None = None
    usual: Array | None = None
    is_sloping: bool = False
    altered: Callable[[Block], Array] | None = None
    is_clipped: bool = False

    def warp(self, block: Block, times: Array) -> Array:
        """(traces or 1, times): where the usual `times` lie on each trace."""
        if self.anchors is None or self.usual is None:
            return times[None]
        shifts = self.anchors(block) - self.usual
        shifts[(np.diff(shifts + self.usual, axis=1) <= 0).any(axis=1)] = np.nan
        weights = np.array([np.interp(times, self.usual, unit) for unit in np.eye(len(self.usual))])
        return times + shifts @ weights

    def _groups(self, tile: Tile) -> tuple[Array, Array, Array]:
        """The row, first column and traces of each GROUP cells that hold any."""
        rows, cols = tile
        cols = range(cols.start // GROUP * GROUP, divide_up(cols.stop, GROUP) * GROUP)
        index = self.geometry.indices(rows, cols).reshape(-1, GROUP)
        groups = np.flatnonzero(index.max(axis=1) >= 0)
        row, col = np.divmod(groups * GROUP, len(cols))
        return rows.start + row, cols.start + col, index[groups]

    def _read(self, index: Array) -> tuple[Block, Array, Windows]:
        """Some groups' traces, their samples, and the windows on them."""
        block = self.source.take(index.ravel())
        if self.is_clipped:
            block = block.with_signal(unclipped(block.live_data))
        data = self.altered(block) if self.altered else block.live_data
        if self.anchors is None:
            return block, data, self.windows
        shifts = self.warp(block, self.windows.centres) - self.windows.centres
        return block, data, replace(self.windows, shifts=shifts)

    @property
    def _groups_at_once(self) -> int:
        return max(1, _CHUNK_SAMPLES // (GROUP * self.source.layout.samples))

    def chunks(
        self, tiles: list[Tile], size: int = GROUP, by_windows: bool = True
    ) -> Iterator[tuple[Array, Array, Array, Sums]]:
        """Sums of `size` traces at a time, with the row, mean column and last trace of each."""
        rows, cols, index = map(np.concatenate, zip(*map(self._groups, tiles), strict=True))
        for at in range(0, len(index), self._groups_at_once):
            chosen = slice(at, at + self._groups_at_once)
            block, data, windows = self._read(index[chosen])
            sums = window_sums(data, windows, block.delays, self.start(block), size, by_windows)
            col = (cols[chosen, None] + np.arange(0, GROUP, size)).ravel() + (size - 1) / 2
            last = block.index.reshape(-1, size).max(axis=1)
            yield rows[chosen].repeat(GROUP // size), col, last, sums

    def _block_numbers(self, rows: Array, cols: Array, index: Array) -> Array:
        """The block of each group: a part of a cube's area, or of any other input's traces."""
        if self.geometry.kind == "cube":
            height, width = self.geometry.shape
            return rows * _SIDE // height * _SIDE + cols * _SIDE // width
        traces = self.geometry.traces
        return (index.max(axis=1) - traces.start) * BLOCKS // len(traces)

    def _by_block(self, tiles: list[Tile]) -> list[tuple[int, int, Sums]]:
        """The tiles' sums in parts, each with the number of its block and its count of traces."""
        rows, cols, index = map(np.concatenate, zip(*map(self._groups, tiles), strict=True))
        numbers = self._block_numbers(rows, cols, index)
        parts = []
        for number in sorted(set(numbers.tolist())):
            groups = index[numbers == number]
            for at in range(0, len(groups), self._groups_at_once):
                block, data, windows = self._read(groups[at : at + self._groups_at_once])
                spectra = pool_spectra(
                    data, windows.dt, start=self.start(block), delays=block.delays, windows=windows
                )
                parts.append((number, int(np.sum(block.index >= 0)), spectra.total))
        return parts

    def rounds(self, all_traces: bool) -> Iterator[list[list[Tile]]]:
        """The tasks of ever larger spreads of a large input, each without those before it."""
        samples = self.source.layout.samples
        for pieces in [] if all_traces else rounds(self.geometry, samples):
            yield [pieces[at : at + _TASK_PIECES] for at in range(0, len(pieces), _TASK_PIECES)]

    def whole(self) -> list[list[Tile]]:
        """The tasks of all the traces."""
        traces = max(1, _TASK_SAMPLES // self.source.layout.samples)
        return [[tile] for tile in self.geometry.strips(traces, GROUP)]

    def readings(self, runner: Runner, all_traces: bool = False) -> Iterator["Reading"]:
        """The spectra of ever larger spreads of a large input, and last of all its traces."""
        totals: dict[int, Sums] = {}
        count = 0
        for tasks in self.rounds(all_traces):
            count += self._add(totals, tasks, runner)
            yield Reading(self, self._spectra(totals), count)
        totals = {}
        count = self._add(totals, self.whole(), runner)
        yield Reading(self, self._spectra(totals), count)

    def _add(self, totals: dict[int, Sums], tasks: list[list[Tile]], runner: Runner) -> int:
        """Add the tasks' sums to those of their blocks, and give the count of their traces."""
        count = 0
        for parts in runner.map(self._by_block, tasks, "Measuring spectra"):
            for number, traces, sums in parts:
                totals[number] = totals[number] + sums if number in totals else sums
                count += traces
        return count

    def _spectra(self, totals: dict[int, Sums]) -> PooledSpectra:
        blocks = Sums.stack([totals[number] for number in sorted(totals)])
        is_cube = self.geometry.kind == "cube" and min(self.geometry.shape) >= LEAST_LINES
        return PooledSpectra(self.windows, blocks, self.begin, is_cube)


@dataclass(frozen=True)
class Reading:
    """The spectra of so many of a pool's `traces`. `edges` are the usual times of the user's."""

    pool: Pool
    spectra: PooledSpectra
    traces: int
    edges: Array | None = None

    @property
    def is_whole(self) -> bool:
        """Whether every trace was read."""
        return self.traces >= self.pool.geometry.count


def plan_pool(
    dataset: Dataset,
    start: TimeOf,
    edges: Array | None = None,
    horizons: Edges | None = None,
    window: float | None = None,
) -> Pool:
    """Windows over the whole record below `start`. `edges` are the usual times of the intervals."""
    check_length(dataset.traces.name, dataset.layout.samples)
    geometry = dataset.geometry
    dt = dataset.layout.dt
    first, last = dataset.span
    sample = dataset.sample.alive()
    floors = start(sample)
    deepest = float(np.percentile(floors, 95))
    anchors = horizons
    usual = edges
    begin = top = float(np.median(floors))
    if horizons is None and np.ptp(floors) > 0:
        if edges is None or deepest > edges[0]:
            top = min(top, (floors.min() + floors.max()) / 2)
            begin = top = top if edges is None else max(min(top, edges[0]), floors.min())
            anchors = Edges([start])
            usual = np.array([begin])
        else:  # all traces reach the edges, so the windows stay level
            top = deepest

    top = min(max(first, top), last - (MIN_SAMPLES - 1) * dt)
    duration = usual_duration(sample.live_data, dt)
    if edges is not None:  # of a record that is too long for the windows, take the part asked for
        spare = max(MOST_WINDOWS * (window or duration) / 3 - np.ptp(edges), 0) / 2
        top = max(min(max(top, edges[0] - spare), edges[0]), first)
        last = min(last, edges[-1] + spare)
    windows = windows_between(top, last, duration, dt, window)
    return Pool(
        dataset.source, geometry, windows, start, begin, anchors, usual, bool(np.ptp(floors))
    )


def survey_spectrum(dataset: Dataset, runner: Runner) -> SignalSpectrum:
    """The spectrum of a spread of the input over all times, for a mean magnitude of 1."""
    pool = plan_pool(dataset, partial(fixed_time, dataset.span[0]))
    tasks = next(pool.rounds(all_traces=False), None) or pool.whole()
    totals = runner.map(partial(_unbalanced_sums, pool), tasks, "Measuring spectra")
    return signal_spectrum(reduce(add, totals), pool.windows, None)


def _unbalanced_sums(pool: Pool, tiles: list[Tile]) -> Sums:
    parts = [sums for *_, sums in pool.chunks(tiles, by_windows=False)]
    joined = Sums.join(parts)
    return joined.combine(np.ones(len(joined.power))).precise()
