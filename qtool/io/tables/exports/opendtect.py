"""OpendTect's horizons: a comment for each column, or one line of quoted names."""

import re

from qtool.io.tables.exports.rewriting import HEAD, cells_of, row_of
from qtool.io.tables.numbers import looks_numeric


def as_table(text: str, name: str) -> str | None:
    """Rows may begin with the horizon's name, for which the header has no column."""
    listed = re.findall(r"^[^\w\n]*#[ \t]*\d+[ \t]*:(.*)", text[:HEAD], re.MULTILINE)
    names = [name.lstrip().rstrip(' \t,;"') for name in listed]
    single = re.search(
        r'^#?[ \t]*("(?:X|In-?line)"[ \t]+"[^\n]*)$', text[:HEAD], re.MULTILINE | re.I
    )
    names = cells_of(single[1]) if single else names
    if len(names) < 3:
        return None
    lines = text.split("\n")
    rows = {
        at: cells_of(line)
        for at, line in enumerate(lines)
        if line.strip()
        and not line.lstrip('" ').startswith("#")
        and (not single or line != single[0])
    }
    first = next(iter(rows.values()), [])
    if not any(map(looks_numeric, first)):
        return None
    if len(first) > len(names) and not looks_numeric(first[0]):
        names = ["horizon", *names]
    table = [row_of(rows.get(at, [])) for at in range(len(lines))]
    return "\n".join([row_of(names), *table[1:]] if 0 not in rows else [row_of(names), *table])
