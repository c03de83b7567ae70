"""The one reader of text tables: Q tables, horizons, velocities, picks and wavelets."""

import csv
import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace
from itertools import chain, islice
from unicodedata import normalize

import numpy as np

from qtool.errors import DataError
from qtool.io.tables.numbers import Numbers, looks_numeric
from qtool.numerics.arrays import Array
from qtool.text import display_name, read_text

MAX_BYTES = 256_000_000
MAX_ROWS = 5_000_000
MAX_LINE = 20_000
_MAX_PREAMBLE = 500
_CHUNK = 20_000
_COMMENT = ("#", "!", "%", "//", "*", "```")
_FAILED_CELL = re.compile(r"#(DIV/0!|N/A|REF!|VALUE!|NUM!|NAME\?)")
_UNIT_CELL = re.compile(r"[(\[]?(ms|msec|s|sec|m/s|ft/s|km/s|m|ft|hz|-|)[)\]]?")
_SEPARATORS = ("\t", ";", ",", "|", " ")
_UNIT = re.compile(r"(.+?)_(ms|msec|milliseconds|s|sec|seconds|m_s|ft_s|km_s|m|ft|hz)")
LOCATION_NAMES = {
    "trace": ("trace_number", "tracl", "trc"),
    "cdp": ("cmp", "cdp_number"),
    "inline": ("iline", "il", "in_line"),
    "crossline": ("xline", "xl", "cross_line", "x_line"),
    "x": ("cdp_x", "cdpx", "easting"),
    "y": ("cdp_y", "cdpy", "northing"),
}


@dataclass(frozen=True)
class Schema:
    """What a kind of table holds.

    `names` gives each column's other names. A header must hold one of the `needs` sets in full.
    `bare` gives the columns of a file with no header, by their count.
    """

    names: Mapping[str, tuple[str, ...]]
    needs: tuple[tuple[str, ...], ...]
    bare: Mapping[int, tuple[str, ...]] = field(default_factory=dict)
    times: tuple[str, ...] = ()
    texts: tuple[str, ...] = ()


@dataclass(frozen=True)
class Table:
    """Columns by their standard names, with NaN or "" in empty cells, and each row's line.

    `stated` holds the time columns whose unit the file gave; those are in seconds.
    """

    name: str
    columns: dict[str, Array]
    lines: Array
    stated: set[str]

    def refuse(self, bad: Array, problem: str) -> None:
        """Stop at the first row where `bad` holds."""
        if bad.any():
            raise DataError(f"{self.name}, line {self.lines[bad.argmax()]}: {problem}")

    def get(self, column: str) -> Array:
        """A numeric column, all NaN if it is absent."""
        return self.columns.get(column, np.full(len(self.lines), np.nan))


@dataclass(frozen=True)
class _Header:
    separator: str
    columns: list[str]  # "" for a column that is not wanted
    units: list[str]
    text: str = ""


def read_table(path: str, schema: Schema) -> Table:
    """The table in a file, or on stdin for `-`."""
    return parse_table(read_text(path, MAX_BYTES), display_name(path), schema)


def parse_table(text: str, name: str, schema: Schema) -> Table:
    """The table in `text`, whatever its separator, title lines, comments and column order."""
    if text.count("\n") > MAX_ROWS:
        raise DataError(f"{name}: past the limit of {MAX_ROWS:,} rows.")
    lines = _lines(text, name)
    head = list(islice(lines, _MAX_PREAMBLE))
    if not head:
        raise DataError(f"{name}: the table is empty.")
    header, first = _find_header(head, name, schema)
    if head[first:] and (with_units := _units_below(header, head[first][1])):
        header, first = with_units, first + 1
    unfinished = 0 if text.endswith("\n") else text.count("\n") + 1
    rows = _rows(chain(head[first:], lines), header, name, unfinished)
    numbers, parts = Numbers(name, header.separator), []
    stated = {c for c, unit in zip(header.columns, header.units, strict=True) if c and unit}
    while chunk := list(islice(rows, _CHUNK)):
        at = np.array([line for line, _ in chunk])
        cells = dict(zip(header.columns, zip(*(row for _, row in chunk), strict=True), strict=True))
        cells.pop("", None)
        numbers.learn([cells[column] for column in cells if column not in schema.texts])
        part = {"": at}
        for column, values in cells.items():
            if column in schema.texts:
                words = {
                    value: normalize("NFKC", value).strip().strip("'\"").lower()
                    for value in set(values)
                }
                part[column] = np.array([words[value] for value in values], object)
                continue
            unit = header.units[header.columns.index(column)]
            per_second = (1000 if unit.startswith("m") else 1) if column in schema.times else None
            part[column], suffixed = numbers.column(values, at, column, per_second)
            stated |= {column} if suffixed else set()
        parts.append(part)
    if not parts:
        raise DataError(f"{name}: the table has a header but no rows.")
    columns = {column: np.concatenate([part[column] for part in parts]) for column in parts[0]}
    return Table(name, columns, columns.pop(""), stated)


def _is_comment(line: str) -> bool:
    """A spreadsheet's error value begins as a comment does, but its row must not vanish."""
    return line.lstrip().startswith(_COMMENT) and not _FAILED_CELL.match(line.lstrip())


def _units_below(header: _Header, line: str) -> _Header | None:
    """The header with the units of a row that holds nothing else."""
    found = [_UNIT_CELL.fullmatch(cell.strip().lower()) for cell in _split(line, header.separator)]
    if len(found) != len(header.columns) or not all(found):
        return None
    units = [
        match[1].strip("-") or own for match, own in zip(found, header.units, strict=True) if match
    ]
    return replace(header, units=units)


def _lines(text: str, name: str) -> Iterator[tuple[int, str]]:
    """Numbered lines that hold something. A quoted cell may run over several."""
    held, began = "", 0
    for number, match in enumerate(re.finditer(r"[^\n]*\n|[^\n]+", text), 1):
        line, began = held + match[0].rstrip("\n"), began if held else number
        if len(line) > MAX_LINE:
            raise DataError(f"{name}, line {began}: past the limit of {MAX_LINE:,} characters.")
        opened = line.count('"') % 2 and re.search(r'(^|[,;\t])"[^"]*(""[^"]*)*$', line)
        held = line + " " if opened and not _is_comment(line) else ""
        if not held and line.strip(' \t,;|"'):
            yield began, line
    if held:
        raise DataError(f"{name}, line {began}: a quotation mark is never closed.")


def _split(line: str, separator: str) -> list[str]:
    if separator == " ":
        return [cell.strip('"') for cell in re.findall(r'"[^"]*"|\S+', line)]
    if '"' in line:
        return next(csv.reader([line], delimiter=separator, skipinitialspace=True))
    return line.split(separator)


def _named(line: str, separator: str, schema: Schema) -> _Header:
    known = {alias: name for name, others in schema.names.items() for alias in (name, *others)}
    plain = line.lstrip(" " + "".join(_COMMENT)).replace(" (", "(").replace(" [", "[")
    columns, units = [], []
    for cell in _split(plain, separator):
        word = re.sub(r"[^a-z0-9]+", "_", re.sub(r"([a-z])([A-Z])", r"\1_\2", cell).lower())
        word = word.strip("_")
        with_unit = None if word in known else _UNIT.fullmatch(word)
        word = with_unit[1] if with_unit else word
        columns.append(known.get(word) or known.get(word.replace("_", ""), ""))
        units.append(with_unit[2] if with_unit else "")
    return _Header(separator, columns, units, line)


def _find_header(head: list[tuple[int, str]], name: str, schema: Schema) -> tuple[_Header, int]:
    """The header, and the index of the first line after it."""
    found = None
    for index, (number, line) in enumerate(head):
        comment = _is_comment(line)
        bare = None if comment else _numeric_cells(line)
        if bare and found:
            # A header in a comment counts only if it fits the rows.
            if not _is_comment(found[0].text):
                return found
            if len(found[0].columns) == len(_split(line, found[0].separator)):
                return found
        if bare and len(bare[1]) in schema.bare:
            above = head[index - 1][1] if index else "#"
            titles = _split(above, bare[0])
            if not _is_comment(above) and len(titles) == len(bare[1]) > 1:
                columns = zip(
                    _named(above, bare[0], schema).columns, schema.bare[len(titles)], strict=False
                )
                if bare[0] != " " or any(seen and seen != usual for seen, usual in columns):
                    break  # a header that we do not understand: its order may not be the usual one
            return _Header(bare[0], list(schema.bare[len(bare[1])]), [""] * len(bare[1])), index
        for separator in _SEPARATORS:
            header = _named(line, separator, schema)
            wanted = [column for column in header.columns if column]
            fits = separator != " " or found is None or len(wanted) == len(header.columns)
            if fits and any(set(need) <= set(wanted) for need in schema.needs):
                twice = next((c for c in wanted if wanted.count(c) > 1), None)
                if twice and not comment and separator != " ":
                    raise DataError(f"{name}, line {number}: two columns both mean {twice}.")
                found = found if twice else (header, index + 1)
                break
    if found:
        return found
    forms = " or ".join(",".join(need) for need in schema.needs[:3])
    raise DataError(f"{name}: no header line was found; it must name the columns {forms}.")


def _numeric_cells(line: str) -> tuple[str, list[str]] | None:
    """The separator and cells of a line of data, or None for a title."""
    line = line.split(" #")[0].strip()
    for separator in (";", "\t", " ", ",", "|"):
        cells = [cell for cell in _split(line, separator) if cell.strip()]
        share = np.mean([looks_numeric(cell) for cell in cells]) if len(cells) > 1 else 0
        if share == 1 or (share >= 0.5 and separator != " "):
            return " " if separator == "\t" else separator, cells
    return None


def _rows(
    lines: Iterator[tuple[int, str]], header: _Header, name: str, unfinished: int
) -> Iterator[tuple[int, list[str]]]:
    width = len(header.columns)
    for number, line in lines:
        if _is_comment(line) or line == header.text:
            continue
        if "#" in line and '"' not in line:
            line = re.sub(r"\s#(\s.*)?$", "", line)
        cells = _split(line, header.separator)
        if len(cells) != width:
            if any(cell.strip() for cell in cells[width:]):
                raise DataError(
                    f"{name}, line {number}: {len(cells)} cells under {width} columns. "
                    "If commas mark decimals, separate the cells with semicolons."
                )
            lost = any(header.columns[len(cells) :])
            if lost and (number == unfinished or header.separator == " "):
                raise DataError(f"{name}, line {number}: only {len(cells)} of {width} cells.")
            cells = (cells + [""] * width)[:width]
        yield number, cells
