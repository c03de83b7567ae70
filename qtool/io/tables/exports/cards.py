"""HANDVEL and VFUNC cards: a line that names a place, and then pairs of time and velocity."""

import re

from qtool.errors import DataError
from qtool.io.sheets.numbers import looks_numeric
from qtool.io.sheets.sheet import Row, Sheet
from qtool.io.tables.exports.cells import HEAD, cells_of

_CARD = re.compile(r"^[ \t\"]*\*?(?:HANDVEL|VFUNC)\b(.*)", re.MULTILINE | re.IGNORECASE)


def read(text: str, name: str) -> Sheet | None:
    """The place is a CDP, or an inline and a crossline."""
    if not _CARD.search(text[:HEAD]):
        return None
    rows: list[Row] = []
    place: list[str] = []
    for number, line in enumerate(text.split("\n"), 1):
        card = _CARD.match(line)
        cells = cells_of(card[1] if card else line)
        if card:
            place = [cell for cell in cells if looks_numeric(cell)][:2]
        elif place and cells and looks_numeric(cells[0]):
            if len(cells) % 2:
                raise DataError(f"{name}, line {number}: a time has no velocity.")
            rows += [(number, [*place, *cells[at : at + 2]]) for at in range(0, len(cells), 2)]
    keys = ["cdp"] if len(place) < 2 else ["inline", "crossline"]
    return Sheet([*keys, "time", "velocity"], lambda: rows, other_lines=_CARD)
