"""OpendTect's horizons: a comment for each column, or one line of quoted names."""

import re
from collections.abc import Iterator
from functools import partial

from qtool.io.sheets.numbers import looks_numeric
from qtool.io.sheets.sheet import Row, Sheet
from qtool.io.tables.exports.cells import HEAD, cells_of, rows_below

_LISTED = re.compile(r"^[^\w\n]*#[ \t]*\d+[ \t]*:(.*)", re.MULTILINE)
_ONE_LINE = re.compile(
    r'^#?[ \t]*("(?:X|In-?line|Line name|Horizon name)"[ \t]+"[^\n]*)$',
    re.MULTILINE | re.IGNORECASE,
)


def read(text: str, name: str) -> Sheet | None:
    """Rows may begin with the horizon's name, for which the header has no column."""
    titles = [title.lstrip().rstrip(' \t,;"') for title in _LISTED.findall(text[:HEAD])]
    skipped = 0
    if one_line := _ONE_LINE.search(text[:HEAD]):
        titles = cells_of(one_line[1])
        skipped = text.count("\n", 0, one_line.end()) + 1
    if len(titles) < 3:
        return None
    line, first = next(rows_below(text[:HEAD], skipped), (0, []))
    if not any(map(looks_numeric, first)):
        return None
    has_name = "name" in titles[0].lower()
    quoted_names = has_name and text[:HEAD].split("\n")[line - 1].lstrip().startswith('"')
    if len(first) > len(titles) and not looks_numeric(first[0]) and (quoted_names or not has_name):
        titles = ["horizon", *titles]
    return Sheet(titles, partial(_rows, text, skipped, titles))


def _rows(text: str, skipped: int, titles: list[str]) -> Iterator[Row]:
    """A name that holds blanks, and has no quotes, fills several cells."""
    begins_with_name = titles[0] == "horizon" or "name" in titles[0].lower()
    for number, cells in rows_below(text, skipped):
        words = len(cells) - len(titles) + 1
        if begins_with_name and words > 1:
            cells = [" ".join(cells[:words]), *cells[words:]]
        yield number, cells
