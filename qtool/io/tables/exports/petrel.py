"""Petrel's points and checkshots, whose columns are listed between BEGIN and END HEADER."""

import re

from qtool.io.tables.exports.rewriting import HEAD, cells_of, row_of


def as_table(text: str, name: str) -> str | None:
    """A comment may give the unit of Z."""
    header = re.search(r"BEGIN HEADER[^\n]*\n(.*?)\n[^\w\n]*END HEADER", text[:HEAD], re.DOTALL)
    if not header:
        return None
    # An attribute is listed with its type, as in FLOAT,Amplitude.
    names = [line.strip(' ,;\t"').split(",")[-1] for line in header[1].split("\n") if line.strip()]
    if unit := re.search(r"Unit in (?:depth|Z|time)\s*:\s*(\w+)", text[:HEAD], re.IGNORECASE):
        names = [f"Z ({unit[1]})" if own == "Z" else own for own in names]
    above, rows = text[: header.end()].count("\n"), text[header.end() :].split("\n")[1:]
    return "\n".join([*[""] * above, row_of(names), *(row_of(cells_of(row)) for row in rows)])
