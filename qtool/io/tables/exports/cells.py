"""What the readers of exports share."""

import re
from collections.abc import Iterator

from qtool.io.sheets.sheet import Row

HEAD = 50_000  # characters in which a format must show itself


def cells_of(line: str) -> list[str]:
    """Cells between blanks, tabs or semicolons; or between commas, if a spreadsheet has saved the
    export again. Quotes hold a cell together."""
    has_blanks = re.search(r"[\s;]", re.sub(r'"[^"]*"|,\s*', "", line.strip()))
    separators = r"\s;" if has_blanks else r"\s,"
    return [cell.strip('"') for cell in re.findall(rf'"[^"]*"|[^{separators}"]+', line)]


def rows_below(text: str, skipped: int = 0) -> Iterator[Row]:
    """The cells of each line past the first `skipped`, but for empty lines and comments."""
    for number, line in enumerate(text.split("\n")[skipped:], skipped + 1):
        cells = cells_of(line)
        if cells and not cells[0].startswith(("#", "!")):
            yield number, cells
