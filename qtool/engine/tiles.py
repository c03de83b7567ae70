"""Jobs that need each trace's neighbours: tiles of the grid, each read with a halo round it."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np

from qtool.engine.traces import TraceJob
from qtool.io.traces.geometry import Geometry, Tile, widened
from qtool.io.traces.layout import Block
from qtool.io.traces.sources import Source
from qtool.numerics.arrays import Array

_LINE_SAMPLES = 600_000  # of a tile; it and its copies stay in the processor's cache
_CUBE_SAMPLES = 7_000_000  # of a tile with its halo
_LEAST_HALOS = 3  # in the side of a tile, or most of the work would be done for the halo


@dataclass(frozen=True)
class Patch:
    """The traces of a grid of some `shape`, row by row, with an empty one in each hole. The
    `inner` rows and columns are those that are wanted."""

    block: Block
    shape: tuple[int, int]
    inner: tuple[slice, slice]

    def grid(self, values: Array) -> Array:
        """Values for each trace, by row and column."""
        return values.reshape(*self.shape, *values.shape[1:])

    def traces(self, part: tuple[slice, slice]) -> Block:
        """The traces of some rows and columns."""
        numbers = self.grid(np.arange(len(self.block)))[part].ravel()
        if self.shape[0] == 1:  # a slice copies nothing
            return self.block[numbers[0] : numbers[-1] + 1]
        return self.block[numbers]

    def near(self, margin: int) -> "tuple[tuple[slice, slice], Patch]":
        """The rows and columns within a margin of the inner ones, and the patch of those alone."""
        (rows, inner_rows), (cols, inner_cols) = (
            widened(range(part.start, part.stop), margin, size)
            for part, size in zip(self.inner, self.shape, strict=True)
        )
        part = slice(rows.start, rows.stop), slice(cols.start, cols.stop)
        return part, Patch(self.traces(part), (len(rows), len(cols)), (inner_rows, inner_cols))

    def with_signal(self, signal: Array) -> tuple[Block, Array]:
        """The inner traces, and their rows of a (traces, samples) `signal` of the whole patch."""
        inner = self.grid(signal)[self.inner]
        return self.traces(self.inner), inner.reshape(-1, signal.shape[1])


Process = Callable[[Patch], Sequence[Block]]


@dataclass(frozen=True)
class Tiling:
    """An input whose results depend on `halo` traces to each side: along its lines, and if it is
    `crosswise` across them too."""

    source: Source
    geometry: Geometry
    halo: int
    crosswise: bool

    @property
    def _side(self) -> int:
        samples = self.source.layout.samples
        side = _LINE_SAMPLES // samples
        if self.crosswise:
            side = int(np.sqrt(_CUBE_SAMPLES / samples)) - 2 * self.halo
        return max(side, _LEAST_HALOS * self.halo)

    def job(self, label: str, process: Process) -> TraceJob:
        """The job that runs `process` on the whole input."""
        if self.crosswise:
            tiles = self.geometry.tiles(self._side, self._side)
        else:
            tiles = self.geometry.strips(self._side)
        ordered = self.geometry.kind != "cube"
        return TraceJob(label, partial(self._of_tile, process), tiles, self.source.count, ordered)

    def at(self, index: Array, process: Process) -> Block:
        """The first result of `process` at some traces, just as the whole job would give it."""
        wanted = np.unique(index)
        cells = np.array([self.geometry.cell_of(trace) for trace in wanted.tolist()])
        blocks = []
        for tile in self._tiles_round(cells):
            block = self._of_tile(process, tile)[0]
            blocks.append(block[np.isin(block.index, wanted)])
        found = Block.join(blocks)
        order = np.argsort(found.index)
        return found[order[np.searchsorted(found.index[order], index)]]

    def _tiles_round(self, cells: Array) -> list[Tile]:
        """Small tiles that hold some (cells, 2) rows and columns. Near cells share one."""
        groups: list[list[tuple[int, int]]] = []
        for cell in sorted(map(tuple, cells.tolist())):
            is_near = bool(groups) and np.abs(np.subtract(cell, groups[-1][-1])).max() <= self.halo
            if is_near and np.abs(np.subtract(cell, groups[-1][0])).max() < self._side:
                groups[-1].append(cell)
            else:
                groups.append([cell])
        corners = [(np.min(group, axis=0), np.max(group, axis=0) + 1) for group in groups]
        return [(range(low[0], high[0]), range(low[1], high[1])) for low, high in corners]

    def _of_tile(self, process: Process, tile: Tile) -> list[Block]:
        rows, cols = tile
        strips = [rows] if self.crosswise else [range(row, row + 1) for row in rows]
        results = [process(self._patch(strip, cols)) for strip in strips]
        joined = [Block.join(list(blocks)) for blocks in zip(*results, strict=True)]
        return [block if block.index.min() >= 0 else block[block.index >= 0] for block in joined]

    def _patch(self, rows: range, cols: range) -> Patch:
        height, width = self.geometry.shape
        if self.geometry.kind != "cube":  # a short line ends where it ends, and not in holes
            width = max(self.geometry.length(rows.start), cols.start + 1)
        wide_rows, inner_rows = widened(rows, self.halo if self.crosswise else 0, height)
        wide_cols, inner_cols = widened(range(cols.start, min(cols.stop, width)), self.halo, width)
        index = self.geometry.indices(wide_rows, wide_cols)
        shape = len(wide_rows), len(wide_cols)
        return Patch(self.source.take(index.ravel()), shape, (inner_rows, inner_cols))
