"""The small places of an input in which a departure of Q is sought, and how they are read."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from qtool.io.traces.geometry import Geometry, Tile
from qtool.numerics.arrays import Array, divide_up
from qtool.spectra.spectrogram import GROUP
from qtool.steps.stacks.pool import Pool

_WHOLE_LINE = 100_000_000  # samples; up to this, every trace of a line is looked at
_LOOK_SAMPLES = 10_000_000  # of a larger line, or of a cube, about so many are
_MOST_STRIDE = {"cube": 12, "line": 16, "gathers": 12}  # so that a small pocket is still crossed
_CUBE_SIDE, _LINE_SIDE = 4, 8  # traces in a cell
_MOST_VALUES = 3_000_000  # cells times windows; past this the cells grow, and memory does not


@dataclass(frozen=True)
class Cells:
    """Squares of a cube, runs of a line, or gathers, `side` at a time. The first look reads one
    line, gather or group of traces in every `stride`."""

    geometry: Geometry
    side: int
    stride: int

    @classmethod
    def of(cls, pool: Pool, all_traces: bool) -> "Cells":
        """The cells that suit an input."""
        geometry = pool.geometry
        kind = pool.geometry.kind
        samples = len(geometry.traces) * pool.source.layout.samples
        stride = int(np.clip(samples // _LOOK_SAMPLES, 1, _MOST_STRIDE[kind]))
        if all_traces or (kind == "line" and samples <= _WHOLE_LINE):
            stride = 1
        sides = {"cube": _CUBE_SIDE, "line": GROUP * stride if stride > 1 else _LINE_SIDE}
        cells = cls(geometry, sides.get(kind, stride), stride)
        while np.prod(cells.shape) * len(pool.windows.centres) > _MOST_VALUES:
            cells = cls(geometry, 2 * cells.side, 2 * cells.stride)
        return cells

    @cached_property
    def shape(self) -> tuple[int, int]:
        """Rows and columns. Lines and gathers make one row."""
        rows, cols = self.geometry.shape
        if self.geometry.kind == "cube":
            return divide_up(rows, self.side), divide_up(cols, self.side)
        count = rows if self.geometry.kind == "gathers" else len(self.geometry.traces)
        return 1, divide_up(count, self.side)

    def numbers(self, row: Array, col: Array, trace: Array) -> Array:
        """The cell of each trace, counted along the rows."""
        if self.geometry.kind == "cube":
            return row // self.side * self.shape[1] + col.astype(int) // self.side
        along = row if self.geometry.kind == "gathers" else trace - self.geometry.traces.start
        return along // self.side

    def first_look(self) -> list[Tile]:
        """The pieces of the input that are read first."""
        geometry = self.geometry
        stride = self.stride
        if geometry.kind == "cube" and stride == 1:
            return geometry.tiles(self.side, 2 * GROUP)
        rows = np.unique(geometry.runs[:, 0]).tolist()
        if geometry.kind != "line":
            rows = rows[min(stride, len(rows)) // 2 :: stride]
        pieces = []
        for row in rows:
            length = geometry.shape[1] if geometry.kind == "cube" else geometry.length(row)
            step = GROUP * stride if geometry.kind == "line" else GROUP
            pieces += [
                (range(row, row + 1), range(at, at + GROUP)) for at in range(0, length, step)
            ]
        return pieces

    def pieces_of(self, wanted: Array) -> list[Tile]:
        """Pieces that hold the traces of some cells, which a grid marks."""
        geometry = self.geometry
        tiles = geometry.tiles(_CUBE_SIDE if geometry.kind == "cube" else 1, GROUP)
        row, left = np.array([(rows[0], cols[0]) for rows, cols in tiles]).T
        run = np.minimum(np.searchsorted(geometry.runs[:, 0], row), len(geometry.runs) - 1)
        needed = np.zeros(len(tiles), bool)
        for along in range(0, GROUP, _CUBE_SIDE):
            col = np.minimum(left + along, geometry.shape[1] - 1)
            numbers = self.numbers(row, col, geometry.runs[run, 3] + col)
            needed |= wanted.ravel()[np.minimum(numbers, wanted.size - 1)]
        return [tile for tile, is_needed in zip(tiles, needed, strict=True) if is_needed]

    @property
    def summed_traces(self) -> int:
        """How many neighbours may be summed without crossing from one cell to the next."""
        return GROUP if self.geometry.kind == "gathers" else min(self.side, GROUP)

    @property
    def unseen(self) -> str:
        """What the first look can miss, in words; or "" if it reads every trace."""
        if self.stride == 1:
            return ""
        width = self.stride * (GROUP if self.geometry.kind == "line" else 1)
        unit = {"line": "traces", "cube": "lines", "gathers": "gathers"}[self.geometry.kind]
        return (
            f"The search for pockets read one part in {self.stride}, so one under {2 * width} "
            f"{unit} wide can be missed; --all-traces reads them all."
        )

    @property
    def fraction_read(self) -> float:
        """The part of the cells that the first look reaches."""
        return min(self.side / self.stride, 1) if self.geometry.kind == "cube" else 1

    def middles(self) -> Array:
        """A grid of the trace in the middle of each cell, or −1."""
        geometry = self.geometry
        rows, cols = (np.arange(size) * self.side + self.side // 2 for size in self.shape)
        if geometry.kind == "line":
            return np.minimum(geometry.traces.start + cols, geometry.traces.stop - 1)[None]
        if geometry.kind == "gathers":
            runs = geometry.runs[np.minimum(cols, len(geometry.runs) - 1)]
            return (runs[:, 3] + runs[:, 4] // 2)[None]
        height, width = geometry.shape
        lines = (range(row, row + 1) for row in np.minimum(rows, height - 1).tolist())
        cols = np.minimum(cols, width - 1)
        return np.array([geometry.indices(line, range(width))[0, cols] for line in lines])
