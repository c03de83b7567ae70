"""Which traces are neighbours: a line, a cube or a series of gathers, laid on one grid."""

from dataclasses import dataclass

import numpy as np

from qtool.numerics.arrays import Array
from qtool.numerics.sampling import end_to_end

Tile = tuple[range, range]


def whole_rows(starts: Array, lengths: Array | int, first_column: int = 0, step: int = 1) -> Array:
    """The runs of a `Geometry` in which each row is one run."""
    rows = np.arange(len(starts))
    return np.column_stack(np.broadcast_arrays(rows, first_column, step, starts, lengths))


@dataclass(frozen=True)
class Geometry:
    """A grid of rows (lines or gathers) and columns, stored as runs of consecutive traces.

    `runs` has the columns row, first column, step (±1), first trace and length, sorted by row.
    Only in a cube are neighbouring rows neighbours on the ground.
    """

    kind: str
    description: str
    runs: Array
    shape: tuple[int, int]
    warning: str = ""
    is_sorted: bool = True

    @property
    def has_neighbours(self) -> bool:
        """Whether traces that follow one another are known to show the same beds alike."""
        return self.kind != "gathers" and self.is_sorted and self.count > 1

    @classmethod
    def of_rows(cls, kind: str, description: str, starts: Array, count: int) -> "Geometry":
        """Rows that begin at the traces `starts`."""
        lengths = np.diff(starts, append=count)
        runs = whole_rows(starts, lengths)
        return cls(kind, description, runs, (len(starts), int(lengths.max())))

    def indices(self, rows: range, cols: range) -> Array:
        """The trace at each cell of a tile, or −1. The tile may overhang the grid."""
        grid = np.full((len(rows), len(cols)), -1)
        low, high = np.searchsorted(self.runs[:, 0], [rows.start, rows.stop])
        for row, col, step, first, length in self.runs[low:high].tolist():
            along = (np.arange(cols.start, cols.stop) - col) * step
            inside = (along >= 0) & (along < length)
            grid[row - rows.start, inside] = first + along[inside]
        return grid

    def row(self, row: int) -> Array:
        """The traces of a row, in the order of its columns."""
        index = self.indices(range(row, row + 1), range(self.shape[1]))[0]
        return index[index >= 0]

    @property
    def traces(self) -> range:
        """The traces from the first on the grid to the last."""
        return range(int(self.runs[:, 3].min()), int(self.runs[:, 3:].sum(axis=1).max()))

    @property
    def count(self) -> int:
        """The traces on the grid."""
        return int(self.runs[:, 4].sum())

    def length(self, row: int) -> int:
        """The traces in a row."""
        low, high = np.searchsorted(self.runs[:, 0], [row, row + 1])
        return int(self.runs[low:high, 4].sum())

    def cell_of(self, trace: int) -> tuple[int, int]:
        """The row and column of a trace."""
        inside = (self.runs[:, 3] <= trace) & (trace < self.runs[:, 3] + self.runs[:, 4])
        row, col, step, first, _ = self.runs[inside.argmax()].tolist()
        return row, col + step * (trace - first)

    def spread(self, most: int) -> tuple[Array, Array]:
        """The rows and indices of at most `most` traces, evenly spread in the grid's order."""
        rows = np.unique(self.runs[:, 0])
        count = min(len(rows), max(1, round(np.sqrt(most * len(rows) / self.shape[1]))), most // 2)
        lines = []
        index = []
        for row in rows[end_to_end(max(count, 1), len(rows))].tolist():
            _, col, step, first, length = self.runs[self.runs[:, 0] == row].T
            ends = np.cumsum(length)
            along = end_to_end(most // count, ends[-1])
            run = np.searchsorted(ends, along, "right")
            along -= (ends - length)[run]
            index.append((first[run] + along)[np.argsort(col[run] + step[run] * along)])
            lines.append(np.full(len(along), row))
        return np.concatenate(lines), np.concatenate(index)

    def thinned(self, most: int, length: int = 128) -> "Geometry":
        """About `most` traces in evenly spread runs of up to `length`, each as a line of its
        own."""
        pieces = [
            (first + at, min(length, size - at))
            for first, size in self.runs[:, 3:].tolist()
            for at in range(0, size, length)
        ]
        count = max(1, most * len(pieces) // int(self.runs[:, 4].sum()))
        chosen = np.array(pieces)[end_to_end(count, len(pieces))]
        starts, lengths = chosen.T
        shape = (len(starts), int(lengths.max()))
        return Geometry("line", self.description, whole_rows(starts, lengths), shape)

    def nearest(self, row: float, col: float) -> int:
        """The trace nearest to a point of the grid."""
        rows, first_col, step, first, length = self.runs.T
        along = np.clip(np.rint((col - first_col) * step), 0, length - 1)
        run = np.hypot(rows - row, first_col + step * along - col).argmin()
        return int(first[run] + along[run])

    def tiles(self, height: int, width: int) -> list[Tile]:
        """Tiles that cover every trace, in rows."""
        tiles = []
        for top in range(0, self.shape[0], height):
            low, high = np.searchsorted(self.runs[:, 0], [top, top + height])
            if high == low:
                continue
            _, col, step, _, length = self.runs[low:high].T
            ends = np.concatenate([col, col + step * (length - 1)])
            rows = range(top, min(top + height, self.shape[0]))
            for left in range(ends.min() // width * width, ends.max() + 1, width):
                tiles.append((rows, range(left, min(left + width, self.shape[1]))))
        return tiles

    def strips(self, traces: int, multiple: int = 1) -> list[Tile]:
        """Tiles of about `traces` traces: pieces of a long row, or several short rows whole."""
        width = max(multiple, traces // multiple * multiple)
        return self.tiles(max(1, traces // self.shape[1]), width)


def widened(span: range, margin: int, size: int) -> tuple[range, slice]:
    """A range with margins inside the grid, and the part of it that is the range itself."""
    wide = range(max(span.start - margin, 0), min(span.stop + margin, size))
    return wide, slice(span.start - wide.start, span.stop - wide.start)
