"""The cells of a file under their headings, and how they become a table of numbers."""

import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from itertools import islice
from unicodedata import normalize

import numpy as np

from qtool.errors import DataError
from qtool.io.sheets.numbers import PER_SECOND, Numbers
from qtool.io.sheets.table import Schema, Table
from qtool.numerics.arrays import Array

MAX_ROWS = 5_000_000
Row = tuple[int, list[str]]  # a line's number, and its cells
_CHUNK = 20_000
_UNITS = {
    "ms": ("msec", "msecs", "milliseconds", "ms_twt"),
    "us": ("usec", "microseconds"),
    "ns": ("nsec", "nanoseconds"),
    "s": ("sec", "secs", "seconds", "s_twt"),
    "m": ("metres", "meters"),
    "ft": ("feet",),
    "m_s": ("mps", "m_sec"),
    "ft_s": ("fps", "f_s", "ft_sec"),
    "km_s": ("km_sec",),
    "km": (),
    "hz": (),
    "deg": ("degrees", "dega"),
}
_UNIT_OF = {word: unit for unit, others in _UNITS.items() for word in (unit, *others)}
_UNIT = re.compile(f"(.+?)_(?:in_)?({'|'.join(_UNIT_OF)})")


@dataclass(frozen=True)
class Sheet:
    """`titles` head the columns; they are empty where the file names none. `rows` gives the cells.

    `separator` is what parted them. `unfinished` is the number of a last line that has no end.
    `other_lines` matches those that the format has beside its rows, and that hold numbers too.
    """

    titles: list[str]
    rows: Callable[[], Iterable[Row]]
    separator: str = ";"
    unfinished: int = 0
    other_lines: re.Pattern[str] | None = None


@dataclass(frozen=True)
class Grid:
    """The nodes of a gridded surface, with NaN where it is undefined. `doubt` says what had to
    be assumed."""

    x: Array
    y: Array
    z: Array
    doubt: str = ""


def column_of(title: str, schema: Schema) -> tuple[str, str]:
    """The standard name and the unit that a heading gives; each is "" if it gives none.

    >>> column_of("TWT (msec)", Schema({"time": ("twt",)}, needs=()))
    ('time', 'ms')
    """
    known = {alias: name for name, others in schema.names.items() for alias in (name, *others)}
    word = re.sub(r"([a-z])([A-Z])", r"\1_\2", re.sub("[µμ]", "u", title)).lower()
    word = re.sub(r"[^a-z0-9]+", "_", word).strip("_")
    unit = ""
    with_unit = _UNIT.fullmatch(word)
    if with_unit and word not in known:
        word = with_unit[1]
        unit = _UNIT_OF[with_unit[2]]
    return known.get(word) or known.get(word.replace("_", ""), ""), unit


def as_table(sheet: Sheet, name: str, schema: Schema) -> Table:
    """The columns that the schema knows, as numbers or as words."""
    headings = [column_of(title, schema) for title in sheet.titles]
    columns = [column for column, _ in headings]
    units = {column: unit for column, unit in headings if column and unit}
    _check_headings(sheet.titles, columns, units, name, schema)
    numbers = Numbers(name, sheet.separator)
    rows = _whole_rows(sheet, columns, name)
    line_numbers: list[Array] = []
    parts: dict[str, list[Array]] = {column: [] for column in columns if column}
    while chunk := list(islice(rows, _CHUNK)):
        lines = np.array([line for line, _ in chunk])
        line_numbers.append(lines)
        cells = dict(zip(columns, zip(*(row for _, row in chunk), strict=True), strict=True))
        numbers.learn([cells[column] for column in parts if column not in schema.texts])
        for column in parts:
            if column in schema.texts:
                parts[column].append(_words(cells[column]))
                continue
            headed = units.get(column, "")
            is_time = column in schema.times
            values, unit = numbers.column(cells[column], lines, column, headed, is_time)
            parts[column].append(values)
            if unit:
                units[column] = unit
    if not line_numbers:
        raise DataError(f"{name}: the table has a header but no rows.")
    joined = {column: np.concatenate(pieces) for column, pieces in parts.items()}
    return Table(name, joined, np.concatenate(line_numbers), units)


def _check_headings(
    titles: list[str], columns: list[str], units: dict[str, str], name: str, schema: Schema
) -> None:
    if not any(titles):
        raise DataError(
            f"{name}: no header line was found; it must name the columns {schema.forms}."
        )
    if not schema.is_met_by(columns):
        unknown = [
            repr(title[:40]) for title, column in zip(titles, columns, strict=True) if not column
        ]
        lead = "a column is missing"
        if unknown:
            lead = f"the heading {' and '.join(unknown[:4])} is not understood"
        raise DataError(f"{name}: {lead}; the table needs the columns {schema.forms}.")
    for column in columns:
        if column and columns.count(column) > 1:
            raise DataError(f"{name}: two columns both mean {column}.")
    for column in units.keys() & schema.times:
        if units[column] not in PER_SECOND:
            raise DataError(
                f"{name}: its {column} column is in {units[column].replace('_', '/')}, and qtool "
                "needs times. Convert depths to two-way time first."
            )


def _words(cells: Sequence[str]) -> Array:
    plain = {cell: normalize("NFKC", cell).strip().strip("'\"").lower() for cell in set(cells)}
    return np.array([plain[cell] for cell in cells], object)


def _whole_rows(sheet: Sheet, columns: list[str], name: str) -> Iterator[Row]:
    """The rows, each with a cell for every column."""
    width = len(columns)
    for count, (line, cells) in enumerate(sheet.rows()):
        if count >= MAX_ROWS:
            raise DataError(f"{name}: past the limit of {MAX_ROWS:,} rows.")
        if len(cells) != width:
            if any(cell.strip() for cell in cells[width:]):
                raise DataError(
                    f"{name}, line {line}: {len(cells)} cells under {width} columns. "
                    "If commas mark decimals, separate the cells with semicolons."
                )
            # Between blanks, nothing shows which cell is the missing one.
            if any(columns[len(cells) :]) and (line == sheet.unfinished or sheet.separator == " "):
                raise DataError(f"{name}, line {line}: only {len(cells)} of {width} cells.")
            cells = (cells + [""] * width)[:width]
        yield line, cells
