"""What the rewriters share."""

import re
from collections.abc import Iterable

HEAD = 50_000  # characters in which a format must show itself


def cells_of(line: str) -> list[str]:
    """Cells between blanks, tabs or semicolons, or else commas; quotes hold one together."""
    separators = (
        r"\s;" if re.search(r"[\s;]", re.sub(r'"[^"]*"|,\s*', "", line.strip())) else r"\s,"
    )
    return [cell.strip('"') for cell in re.findall(rf'"[^"]*"|[^{separators}"]+', line)]


def row_of(cells: Iterable[str]) -> str:
    """A line of the plain table."""
    return ";".join(cell.replace(";", " ") for cell in cells)
