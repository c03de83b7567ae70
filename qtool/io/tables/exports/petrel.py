"""Petrel's points and checkshots, whose columns are listed between BEGIN and END HEADER."""

import re
from functools import partial

from qtool.io.sheets.sheet import Sheet
from qtool.io.tables.exports.cells import HEAD, rows_below

_DEPTHS = ("Z", "MD", "TVD", "TVDSS", "DEPTH")


def read(text: str, name: str) -> Sheet | None:
    """A comment may give the unit of Z. If that is a length, it holds for every depth."""
    header = re.search(r"BEGIN HEADER[^\n]*\n(.*?)\n[^\w\n]*END HEADER", text[:HEAD], re.DOTALL)
    if not header:
        return None
    # An attribute is listed with its type, as in FLOAT,Amplitude.
    titles = [line.strip(' ,;\t"').split(",")[-1] for line in header[1].split("\n") if line.strip()]
    if unit := re.search(r"Unit in (?:depth|Z|time)\s*:\s*(\w+)", text[:HEAD], re.IGNORECASE):
        in_unit = ("Z",) if unit[1].lower() in ("ms", "s") else _DEPTHS
        titles = [f"{title} ({unit[1]})" if title.upper() in in_unit else title for title in titles]
    return Sheet(titles, partial(rows_below, text, text.count("\n", 0, header.end()) + 1))
