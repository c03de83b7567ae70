"""The one reader of text tables: Q tables, horizons, velocities, picks and wavelets."""

import csv
import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from itertools import chain, islice
from unicodedata import normalize

import numpy as np

from qtool.errors import DataError
from qtool.io.tables.numbers import Numbers, looks_numeric
from qtool.numerics.arrays import Array

MAX_ROWS = 5_000_000
MAX_LINE = 20_000
_MAX_PREAMBLE = 500
_CHUNK = 20_000
_COMMENT_MARKS = ("#", "!", "%", "//", "*", "```", "@")
_COMMENT = (*_COMMENT_MARKS, "EOD")
_SUMMARY = re.compile(
    r"[\s,;|\"]*((grand )?total|sum|mean|average)\s*:?\"?\s*([,;|\t ]|$)", re.IGNORECASE
)
_FAILED_CELL = re.compile(r"#(DIV/0!|N/A|REF!|VALUE!|NUM!|NAME\?)")
_UNIT_CELL = re.compile(r"[(\[]?(ms|msec|s|sec|m/s|ft/s|km/s|m|ft|hz|-|)[)\]]?")
_SEPARATORS = ("\t", ";", ",", "|", " ")
_UNITS = {
    "ms": ("msec", "msecs", "milliseconds", "ms_twt"),
    "s": ("sec", "secs", "seconds", "s_twt"),
    "m": ("metres", "meters"),
    "ft": ("feet",),
    "m_s": ("mps", "m_sec"),
    "ft_s": ("fps", "f_s", "ft_sec"),
    "km_s": ("km_sec",),
    "km": (),
    "hz": (),
}
_UNIT_OF = {word: unit for unit, others in _UNITS.items() for word in (unit, *others)}
_UNIT = re.compile(f"(.+?)_(?:in_)?({'|'.join(_UNIT_OF)})")
LOCATION_NAMES = {
    "trace": ("trace_number", "tracl", "trc"),
    "cdp": ("cmp", "cdp_number", "cdp_no", "cmp_number", "cdpno"),
    "inline": ("iline", "il", "in_line", "inl", "inline_number"),
    "crossline": ("xline", "xl", "cross_line", "x_line", "crl", "crossline_number"),
    "x": ("cdp_x", "cdpx", "easting", "x_coord", "utm_x"),
    "y": ("cdp_y", "cdpy", "northing", "y_coord", "utm_y"),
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

    `units` are those that the file gave. Times that have one are now in seconds.
    """

    name: str
    columns: dict[str, Array]
    lines: Array
    units: dict[str, str]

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


class NoHeader(DataError):
    """The table does not name its columns. `cells` are those of its first row."""

    def __init__(self, message: str, cells: list[str] | None = None) -> None:
        super().__init__(message)
        self.cells = cells or []


def parse_table(text: str, name: str, schema: Schema, names: Sequence[str] | None = None) -> Table:
    """The table in `text`, whatever its separator, title lines, comments and column order.

    `names` take the place of any header.
    """
    if text.count("\n") > MAX_ROWS:
        raise DataError(f"{name}: past the limit of {MAX_ROWS:,} rows.")
    lines = _lines(text, name)
    head = list(islice(lines, _MAX_PREAMBLE))
    if not head:
        raise DataError(f"{name}: the table is empty.")
    header, first = (
        _given_header(head, names, name, schema) if names else _find_header(head, name, schema)
    )
    if head[first:] and (with_units := _units_below(header, head[first][1])):
        header, first = with_units, first + 1
    unfinished = 0 if text.endswith("\n") else text.count("\n") + 1
    rows = _rows(chain(head[first:], lines), header, name, unfinished)
    numbers, parts = Numbers(name, header.separator), []
    units = {
        c: _UNIT_OF[unit.replace("/", "_")]
        for c, unit in zip(header.columns, header.units, strict=True)
        if c and unit
    }
    for column in units.keys() & schema.times:
        if units[column] not in ("s", "ms"):
            raise DataError(
                f"{name}: its {column} column is in {units[column].replace('_', '/')}, and qtool "
                "needs times. Convert depths to two-way time first."
            )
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
            per_second = (
                (1000 if units.get(column) == "ms" else 1) if column in schema.times else None
            )
            part[column], suffixed = numbers.column(values, at, column, per_second)
            units |= {column: units.get(column, "s")} if suffixed else {}
        parts.append(part)
    if not parts:
        raise DataError(f"{name}: the table has a header but no rows.")
    columns = {column: np.concatenate([part[column] for part in parts]) for column in parts[0]}
    return Table(name, columns, columns.pop(""), units)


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
    plain = line.lstrip(" " + "".join(_COMMENT_MARKS)).replace(" (", "(").replace(" [", "[")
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
    first, separator, cells = _first_row(head)
    above = next((line for _, line in head[:first][::-1] if re.search("[A-Za-z]", line)), "#")
    titles = [cell.strip() for cell in _split(above.lstrip("# "), separator)]
    known = _named(above, separator, schema).columns
    if len(titles) == len(known) == len(cells) and (
        any(known) or (separator != " " and not _is_comment(above))
    ):
        unknown = [
            repr(title[:40]) for title, column in zip(titles, known, strict=True) if not column
        ]
        lead = (
            f"the heading {' and '.join(unknown[:4])} is not understood"
            if unknown
            else "a column is missing"
        )
        raise DataError(f"{name}: {lead}; the table needs the columns {forms}.")
    raise NoHeader(f"{name}: no header line was found; it must name the columns {forms}.", cells)


def _first_row(head: list[tuple[int, str]]) -> tuple[int, str, list[str]]:
    """The index, separator and cells of the first line that is like the last: a row of data."""
    rows = [
        (at, line.split(" #")[0])
        for at, (_, line) in enumerate(head)
        if not _is_comment(line) and not _SUMMARY.match(line)
    ]

    def pattern(line: str, separator: str) -> list[bool]:
        return [looks_numeric(cell) for cell in _split(line.strip(f" \t{separator}"), separator)]

    for separator in (";", " ", ",", "|") if rows else ():
        usual = pattern(rows[len(rows) * 2 // 3][1], separator)
        if sum(usual) >= 2:
            at, line = next(row for row in rows if pattern(row[1], separator) == usual)
            at = min(
                [
                    at,
                    *(
                        own
                        for own, text in rows[:at]
                        if len(found := pattern(text, separator)) == len(usual) and sum(found) >= 2
                    ),
                ]
            )
            return at, separator, _split(line.strip(f" \t{separator}"), separator)
    return 0, ",", []


def _given_header(
    head: list[tuple[int, str]], names: Sequence[str], name: str, schema: Schema
) -> tuple[_Header, int]:
    first, separator, cells = _first_row(head)
    if len(names) > len(cells):
        raise DataError(f"{name}: it has {len(cells)} columns, and {len(names)} are named.")
    named = _named(",".join([*names, *"-" * (len(cells) - len(names))]), ",", schema)
    if not any(set(need) <= set(named.columns) for need in schema.needs):
        raise DataError(f"{name}: --columns must name at least {','.join(schema.needs[0])}.")
    return replace(named, separator=separator), first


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
        if _is_comment(line) or line == header.text or _SUMMARY.match(line):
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
