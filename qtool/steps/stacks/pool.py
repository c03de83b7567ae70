"""Read an input, and sum its windowed spectra over patches of neighbouring traces."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from qtool.engine.runner import Runner
from qtool.errors import DataError
from qtool.io.traces.geometry import Geometry, Tile
from qtool.io.traces.layout import Block
from qtool.io.traces.sources import Source
from qtool.numerics.arrays import Array, divide_up
from qtool.spectra.signal import SignalSpectrum, signal_spectrum
from qtool.spectra.spectrogram import GROUP, Sums, Windows, window_sums
from qtool.steps.inputs.dataset import Dataset
from qtool.steps.inputs.edges import DEFAULT_WINDOW, Edges
from qtool.steps.inputs.overburden import TimeOf, fixed_time
from qtool.steps.stacks.spread import rounds

MIN_SAMPLES = 24
_SIDE = 8  # patches along each side of a cube; a line has the square of this
_TASK_SAMPLES = 1_500_000
_CHUNK_SAMPLES = 300_000
_TASK_PIECES = 16
_MAX_WINDOWS = 150


@dataclass(frozen=True)
class Patches:
    """Sums for each patch that holds traces, with its number and its mean row and column."""

    sums: Sums
    numbers: Array
    positions: Array
    cube: bool
    share: float = 1.0  # of the input's traces

    @property
    def total(self) -> Sums:
        """The sums over the whole input."""
        return self.sums.combine(np.ones(len(self.numbers)))

    @property
    def blocks(self) -> Sums:
        """The sums over groups of four neighbouring patches, for a jackknife."""
        row, col = np.divmod(self.numbers, _SIDE)
        block = row // 2 * _SIDE + col // 2 if self.cube else self.numbers // 4
        return self.sums.combine(np.unique(block)[:, None] == block)


@dataclass(frozen=True)
class Pool:
    """Reads tiles and sums their spectra.

    Windows hang from `anchors` (horizons or the water bottom), whose usual times are `usual`.
    If there is an `altered`, the traces pass through it first.
    """

    source: Source
    geometry: Geometry
    windows: Windows
    start: TimeOf
    anchors: Edges | None = None
    usual: Array | None = None
    altered: Callable[[Array], Array] | None = None
    by_windows: bool = True  # how each trace is balanced; see `window_sums`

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

    def chunks(
        self, tiles: list[Tile], size: int = GROUP
    ) -> Iterator[tuple[Array, Array, Array, Sums]]:
        """Sums of `size` traces at a time, with the row, mean column and last trace of each."""
        rows, cols, index = map(np.concatenate, zip(*map(self._groups, tiles), strict=True))
        step = max(1, _CHUNK_SAMPLES // (GROUP * self.source.layout.samples))
        for at in range(0, len(index), step):
            chosen = slice(at, at + step)
            block = self.source.take(index[chosen].ravel())
            centres = self.warp(block, self.windows.centres)
            top = self.start(block)
            data = self.altered(block.live_data) if self.altered else block.live_data
            sums = window_sums(
                data, self.windows, centres, block.delays, top, size, self.by_windows
            )
            col = (cols[chosen, None] + np.arange(0, GROUP, size)).ravel() + (size - 1) / 2
            last = block.index.reshape(-1, size).max(axis=1)
            yield rows[chosen].repeat(GROUP // size), col, last, sums

    def _by_patch(self, tiles: list[Tile]) -> dict[int, tuple[Sums, Array]]:
        """The tiles' part of each patch: its sums, and its groups' count, rows and columns."""
        parts: dict[int, tuple[Sums, Array]] = {}
        height, width = self.geometry.shape
        traces = self.geometry.traces
        for row, col, last, sums in self.chunks(tiles):
            numbers = (last - traces.start) * _SIDE**2 // len(traces)
            if self.geometry.kind == "cube":
                across = np.minimum(col * _SIDE // width, _SIDE - 1).astype(int)
                numbers = row * _SIDE // height * _SIDE + across
            for number in set(numbers.tolist()):
                in_patch = numbers == number
                place = np.array([in_patch.sum(), row[in_patch].sum(), col[in_patch].sum()])
                _add(parts, number, sums.combine(in_patch).precise(), place)
        return parts

    def spreads(self, runner: Runner) -> Iterator[Patches]:
        """The sums of ever larger spreads of a large input, and last of all its traces."""
        totals: dict[int, tuple[Sums, Array]] = {}
        for pieces in rounds(self.geometry, self.source.layout.samples):
            tasks = [pieces[at : at + _TASK_PIECES] for at in range(0, len(pieces), _TASK_PIECES)]
            patches = self._added(totals, tasks, runner)
            groups = sum(place[0] for _, place in totals.values())
            yield replace(patches, share=groups / np.ceil(self.geometry.runs[:, 4] / GROUP).sum())
        yield self.whole(runner)

    def whole(self, runner: Runner) -> Patches:
        """The patches' sums over all the traces."""
        tiles = self.geometry.strips(max(1, _TASK_SAMPLES // self.source.layout.samples), GROUP)
        return self._added({}, [[tile] for tile in tiles], runner)

    def _added(
        self, totals: dict[int, tuple[Sums, Array]], tasks: list[list[Tile]], runner: Runner
    ) -> Patches:
        for parts in runner.map(self._by_patch, tasks, "Measuring spectra"):
            for number, part in parts.items():
                _add(totals, number, *part)
        numbers = sorted(totals)
        places = np.array([totals[number][1] for number in numbers])
        return Patches(
            sums=Sums.stack([totals[number][0] for number in numbers]),
            numbers=np.array(numbers),
            positions=places[:, 1:] / places[:, :1],
            cube=self.geometry.kind == "cube",
        )


def _add(totals: dict[int, tuple[Sums, Array]], number: int, sums: Sums, place: Array) -> None:
    if number in totals:
        sums = totals[number][0] + sums
        place = totals[number][1] + place
    totals[number] = sums, place


def plan_pool(
    dataset: Dataset,
    start: TimeOf,
    edges: Array | None = None,
    horizons: Edges | None = None,
    window: float | None = None,
) -> Pool:
    """Windows over the whole record below `start`, of a length that suits the usual `edges`."""
    if dataset.layout.samples < MIN_SAMPLES:
        raise DataError(
            f"{dataset.traces.name}: traces of {dataset.layout.samples} samples are too short to "
            f"show a spectrum; {MIN_SAMPLES} is the least."
        )
    geometry = dataset.geometry
    dt = dataset.layout.dt
    first, last = dataset.span
    floors = start(dataset.sample.alive())
    deepest = float(np.percentile(floors, 95))
    anchors = horizons
    usual = edges
    begin = float(np.median(floors))
    if horizons is None and np.ptp(floors) > 0:
        if edges is None or deepest > edges[0]:
            begin = min(begin, (floors.min() + floors.max()) / 2)
            begin = begin if edges is None else max(min(begin, edges[0]), floors.min())
            anchors = Edges([start])
            usual = np.array([begin])
        else:  # all traces reach the edges, so the windows stay level
            begin = deepest
    top, base = max(first, begin), last
    low, high = (top, base) if edges is None else (edges[0], edges[-1])
    duration = window or min(DEFAULT_WINDOW, (high - low) / 2.5, 400 * dt)
    duration = min(duration, high - low, dataset.layout.samples * dt)
    spare = max(_MAX_WINDOWS * duration / 3 - (high - low), 0) / 2
    top = min(max(top, low - spare), low)
    base = max(min(base, high + spare), high)
    windows = Windows.filling(top, base, duration, dt)
    if len(windows.centres) > _MAX_WINDOWS:
        spread = np.linspace(0, len(windows.centres) - 1, _MAX_WINDOWS).round().astype(int)
        windows = replace(windows, centres=windows.centres[spread])
    return Pool(dataset.source, geometry, windows, start, anchors, usual)


def survey_spectrum(dataset: Dataset, runner: Runner) -> SignalSpectrum:
    """The spectrum of a spread of the input over all times, for a mean magnitude of 1."""
    pool = replace(plan_pool(dataset, partial(fixed_time, dataset.span[0])), by_windows=False)
    return signal_spectrum(next(pool.spreads(runner)).total, pool.windows, None)
