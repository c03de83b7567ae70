"""Charisma's 3-D interpretation lines, as Petrel writes them: INLINE : 1 XLINE : 2 x y z."""

import re
from collections.abc import Iterator
from functools import partial

from qtool.io.sheets.sheet import Row, Sheet
from qtool.io.tables.exports.cells import HEAD, cells_of

_WORDS = re.compile(r"(?:INLINE|XLINE)[\s,;]*[:-](?![\d.])|(?:INLINE|XLINE):")


def read(text: str, name: str) -> Sheet | None:
    """Columns after z are attributes."""
    if not re.search(r"^[^\w\n]*INLINE\W+\d+\W+XLINE\W+\d", text[:HEAD], re.MULTILINE):
        return None
    return Sheet(["inline", "crossline", "x", "y", "z"], partial(_rows, text))


def _rows(text: str) -> Iterator[Row]:
    for number, line in enumerate(text.split("\n"), 1):
        if "XLINE" in line and not line.startswith("#"):
            yield number, cells_of(_WORDS.sub(" ", line))[:5]
