"""IESX's interpretation cards: a PROFILE line, rows of picks, and EOD.

A pick's columns are fixed, and may touch: x and y take 16 each, the segment 3, a code 3, and z 9.
"""

import re
from collections.abc import Iterator
from functools import partial

from qtool.io.sheets.numbers import looks_numeric
from qtool.io.sheets.sheet import Row, Sheet
from qtool.io.tables.exports.cells import HEAD, cells_of

_COORDINATE = r" *(-?\d\.\d+E[-+]\d\d)"
_FIXED = re.compile(rf"{_COORDINATE}{_COORDINATE}(?:[ \d-]{{2}}\d){{2}}([ \d.*-]{{8}}[\d*])(.?)")


def read(text: str, name: str) -> Sheet | None:
    """Each PROFILE names a horizon, and may end with the unit of z."""
    profile = re.search(r"^PROFILE .*", text[:HEAD], re.MULTILINE)
    if not profile:
        return None
    unit = re.search(r"\s(m|ft)\s+(ms|s|m|ft)\s*$", profile[0])
    titles = ["horizon", "x", "y", f"z ({unit[2]})" if unit else "z"]
    return Sheet(titles, partial(_rows, text), other_lines=re.compile("SNAPPING|PROFILE"))


def _rows(text: str) -> Iterator[Row]:
    horizon = ""
    for number, line in enumerate(text.split("\n"), 1):
        line = line.removeprefix("EOD")  # some programs end no line after it
        if line.lstrip().startswith("PROFILE "):
            horizon = re.split(r"\s+TYPE\s", line.lstrip()[8:])[0].strip()
        elif pick := _pick(line):
            yield number, [horizon, *pick]


def _pick(line: str) -> list[str] | None:
    """The x, y and z of one pick. An undefined z is written so large that it overflows its
    field."""
    fixed = _FIXED.match(line)
    if fixed and " " not in fixed[3].strip():
        x, y, z, after = fixed.groups()
        overflows = "*" in z or ("." not in z and after.isdigit())
        if overflows or z[6] == ".":
            return [x, y, "" if overflows else z]
    cells = cells_of(line)  # an editor or a spreadsheet has moved the columns
    if len(cells) < 5 or not all(map(looks_numeric, cells[:4])):
        return None
    return [*cells[:2], "" if len(cells[3]) > 9 else cells[4]]
