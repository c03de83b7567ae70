"""Charisma's 3-D interpretation lines, as Petrel writes them: INLINE : 1 XLINE : 2 x y z."""

import re

from qtool.io.tables.exports.rewriting import HEAD, cells_of, row_of

_WORDS = re.compile(r"(?:INLINE|XLINE)[\s,;]*[:-](?![\d.])|(?:INLINE|XLINE):")


def as_table(text: str, name: str) -> str | None:
    """Columns after z are attributes."""
    if not re.search(r"^[^\w\n]*INLINE\W+\d+\W+XLINE\W+\d", text[:HEAD], re.MULTILINE):
        return None
    rows = [cells_of(_WORDS.sub(" ", line))[:5] * ("XLINE" in line) for line in text.split("\n")]
    return "\n".join(["inline;crossline;x;y;z", *map(row_of, rows)])
