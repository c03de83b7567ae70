"""From a file to a table: decode its text, find its cells, and see that no rows were lost."""

import re
from dataclasses import dataclass

import numpy as np

from qtool.errors import DataError
from qtool.io.sheets.delimited import plain_sheet
from qtool.io.sheets.sheet import MAX_ROWS, Grid, Sheet, as_table
from qtool.io.sheets.table import Schema, Table
from qtool.io.tables.exports import exported_sheet
from qtool.text import display_name, read_text

MAX_BYTES = 256_000_000
_NUMBER = re.compile(r"(?<![\w.])[-+]?\d[\d.]*(?:[eE][-+]?\d+)?")
_WORD = re.compile(r"(?<![\w.])[^\W\d]\w*")
_MAY_SKIP_ROWS, _MAY_SKIP_SHARE = 3, 0.1  # such as a total, or a title that is mostly numbers


@dataclass(frozen=True)
class TableFile:
    """A file's text, and the cells or the grid in it."""

    name: str
    text: str
    content: Sheet | Grid

    @classmethod
    def read(cls, path: str, schema: Schema, notes: list[str]) -> "TableFile":
        """Read the file at `path`, or stdin for `-`."""
        return cls.of_text(display_name(path), read_text(path, MAX_BYTES), schema, notes)

    @classmethod
    def of_text(cls, name: str, text: str, schema: Schema, notes: list[str]) -> "TableFile":
        """Find the cells in the text of a file."""
        if text.count("\n") > MAX_ROWS:
            raise DataError(f"{name}: past the limit of {MAX_ROWS:,} rows.")
        return cls(name, text, exported_sheet(text, name, notes) or plain_sheet(text, name, schema))

    def table(self, schema: Schema) -> Table:
        """The columns that the schema knows."""
        if isinstance(self.content, Grid):
            raise DataError(f"{self.name}: a grid holds a horizon, not the columns {schema.forms}.")
        table = as_table(self.content, self.name, schema)
        self._check_none_lost(table, self.content.other_lines)
        return table

    def _check_none_lost(self, table: Table, other_lines: re.Pattern[str] | None) -> None:
        """Refuse a file in which many lines that look like the rows were passed over."""
        used = np.zeros(self.text.count("\n") + 1, bool)
        used[table.lines - 1] = True
        lines = self.text.split("\n")
        least = max(2, len(_NUMBER.findall(lines[table.lines[0] - 1])) // 2)
        lost = [at for at in np.flatnonzero(~used).tolist() if _looks_like_a_row(lines[at], least)]
        if other_lines:
            lost = [at for at in lost if not other_lines.match(lines[at])]
        if len(lost) > max(_MAY_SKIP_ROWS, _MAY_SKIP_SHARE * used.sum()):
            raise DataError(
                f"{self.name}: only {used.sum():,} of its {used.sum() + len(lost):,} rows of "
                f"numbers could be used; line {lost[0] + 1} is the first that could not.\n"
                "Mend those lines, or begin each with # if it is no row."
            )


def _looks_like_a_row(line: str, least_numbers: int) -> bool:
    numbers = len(_NUMBER.findall(line))
    is_remark = line.lstrip(' \t"').startswith(("#", "!", "%", "//"))
    return not is_remark and numbers >= max(least_numbers, len(_WORD.findall(line)))


def read_table(path: str, schema: Schema, notes: list[str] | None = None) -> Table:
    """The table in a file."""
    return TableFile.read(path, schema, [] if notes is None else notes).table(schema)
