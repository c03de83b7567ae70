"""What a kind of table must hold, and a table once it has been read."""

from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np

from qtool.errors import DataError
from qtool.numerics.arrays import Array

LOCATION_NAMES = {
    "trace": ("trace_number", "tracl", "trc", "trc_nr", "trace_nr"),
    "cdp": ("cmp", "cdp_number", "cdp_no", "cmp_number", "cdpno"),
    "inline": ("iline", "il", "in_line", "inl", "inline_number"),
    "crossline": ("xline", "xl", "cross_line", "x_line", "crl", "crossline_number"),
    "x": ("cdp_x", "cdpx", "easting", "x_coord", "utm_x", "longitude", "lon", "long"),
    "y": ("cdp_y", "cdpy", "northing", "y_coord", "utm_y", "latitude", "lat"),
}


@dataclass(frozen=True)
class Schema:
    """What a kind of table holds.

    `names` gives each column's other names. A header must hold one of the `needs` sets in full.
    `bare` gives the columns of a file with no header, by their count.
    """

    names: Mapping[str, tuple[str, ...]]
    needs: tuple[tuple[str, ...], ...]
    bare: Mapping[int, tuple[str, ...]] = field(default_factory=dict)
    times: tuple[str, ...] = ()
    texts: tuple[str, ...] = ()

    def is_met_by(self, columns: list[str]) -> bool:
        """Whether these columns hold all that such a table needs."""
        return any(set(need) <= set(columns) for need in self.needs)

    @property
    def forms(self) -> str:
        """The columns that it needs, for a message."""
        return " or ".join(",".join(need) for need in self.needs[:2])


@dataclass(frozen=True)
class Table:
    """Columns by their standard names, with NaN or "" in empty cells, and each row's line.

    `units` are those that the file gave. Times that have one are now in seconds.
    """

    name: str
    columns: dict[str, Array]
    lines: Array
    units: dict[str, str]

    def refuse(self, bad: Array, problem: str) -> None:
        """Stop at the first row where `bad` holds."""
        if bad.any():
            raise DataError(f"{self.name}, line {self.lines[bad.argmax()]}: {problem}")

    def get(self, column: str) -> Array:
        """A numeric column, all NaN if it is absent."""
        return self.columns.get(column, np.full(len(self.lines), np.nan))
