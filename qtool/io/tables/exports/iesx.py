"""IESX's interpretation cards: a PROFILE line, rows of x, y, segment, symbol and z, and EOD."""

import re

from qtool.io.tables.exports.rewriting import HEAD, cells_of, row_of
from qtool.io.tables.numbers import looks_numeric


def as_table(text: str, name: str) -> str | None:
    """Each PROFILE names a horizon, and may end with the unit of z."""
    profile = re.search(r"^PROFILE .*", text[:HEAD], re.MULTILINE)
    if not profile:
        return None
    unit = re.search(r"\s(m|ft)\s+(ms|s|m|ft)\s*$", profile[0])
    table, horizon = [], ""
    for line in text.split("\n"):
        if line.startswith("PROFILE "):
            horizon = re.split(r"\s+TYPE\s", line[8:])[0].strip()
        cells = cells_of(line)
        picked = len(cells) >= 5 and looks_numeric(cells[0])
        table.append(row_of([horizon, *cells[:2], cells[4]] if picked else []))
    return "\n".join([f"horizon;x;y;z{f' ({unit[2]})' if unit else ''}", *table[1:]])
