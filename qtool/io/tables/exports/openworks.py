"""OpenWorks' horizons: a header of @ and # lines, then rows, and EOB at the end."""

import re
from collections.abc import Iterator

from qtool.io.sheets.sheet import Row, Sheet
from qtool.io.tables.exports.cells import HEAD, rows_below

# By the number of cells in a row.
_TITLES = {
    3: ["x", "y", "z"],
    5: ["inline", "crossline", "x", "y", "z"],
}


def read(text: str, name: str) -> Sheet | None:
    """Other layouts have no titles, and are fitted to the survey."""
    if not re.search(r"(?m)^[^\w\n]*End_of_Horizon_ASCII_Header", text[:HEAD]):
        return None

    def rows() -> Iterator[Row]:
        return (row for row in rows_below(text) if not row[1][0].startswith(("@", "EOB", "EOF")))

    width = len(next(rows(), (0, [""]))[1])
    return Sheet(_TITLES.get(width, [""] * width), rows, " ")
