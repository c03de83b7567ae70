"""The text of a LAS file, of version 1.2, 2.0 or 3.0: its header lines, and its rows of numbers.

Each row is held against the list of curves, so that no column can shift. lasio reads the rows as
one stream of values, where a blank cell or a stray word moves all that follow; so it is not used.
"""

import re
from dataclasses import dataclass
from itertools import groupby

import numpy as np

from qtool.errors import DataError
from qtool.numerics.arrays import Array

MAX_HEADER_LINES = 5000

_Line = tuple[int, str]  # its number, and its text

_CELL = re.compile(r'"[^"]*"|\S+')
_TOUCHING = re.compile(r"(\.\d+)-(?=\d*\.)")  # as in 2.190-999.250
_TIME_OF_DAY = re.compile(r"\d{1,2}:\d\d(:\d\d(\.\d*)?)?|[AP]M")
_COLON = re.compile(r"(?<!\d):|:(?!\d\d)")  # but not that of a time of day


@dataclass(frozen=True)
class Item:
    """A header line: NAME.UNIT  VALUE : DESCRIPTION."""

    name: str
    unit: str
    value: str
    description: str


@dataclass(frozen=True)
class LasText:
    """The `facts` of the well and the parameters; the `curves`; and their (rows, curves) `values`,
    with NaN for blanks and words."""

    facts: list[Item]
    curves: list[Item]
    values: Array

    def stated(self, *names: str) -> list[Item]:
        """The facts of those names that have a value, in the order of the names."""
        return [item for name in names for item in self.facts if item.name == name and item.value]

    def text_of(self, *names: str) -> str:
        """The first such fact's value, or ""."""
        return next((item.value for item in self.stated(*names)), "")


def parse(text: str, name: str, doubts: list[str]) -> LasText:
    """The header and the rows. `name` is the file's, for messages."""
    sections = _sections(text, name, doubts)
    if "data" not in sections:
        raise DataError(f"{name}: not a LAS file, since it has no ~A section of data.")
    facts = [_item(line) for _, line in sections.get("facts", [])]
    header = LasText(facts, [], np.empty(0))
    if header.text_of("VERS").startswith("1"):
        facts = [_as_version_1_means(item) for item in facts]
    listed = [line for _, line in sections.get("curves", []) if re.search(r"\w", line)]
    curves = [_item(line) for line in listed]
    if len(curves) < 2 or not sections["data"]:
        raise DataError(f"{name}: it holds no curves beside the depth, or no rows.")

    lines = sections["data"]
    separator = _separator(header.text_of("DLM").upper(), lines[len(lines) // 2][1], len(curves))
    rows = _Rows(name, lines, len(curves), separator, doubts)
    is_wrapped = header.text_of("WRAP").upper().startswith("Y") or rows.look_wrapped
    return LasText(facts, curves, rows.unwrapped() if is_wrapped else rows.one_a_line())


def number(cell: str) -> float:
    """A cell's value, with NaN for a word and for a value of no usable size."""
    try:
        value = float(cell.strip('"').replace(",", ".").replace("D", "E"))
    except ValueError:
        return np.nan
    return value if abs(value) < 1e12 else np.nan


def _sections(text: str, name: str, doubts: list[str]) -> dict[str, list[_Line]]:
    """The lines of the facts, of the curves and of the data, without comments."""
    sections: dict[str, list[_Line]] = {}
    lines: list[_Line] = []
    has_sections = "~" in text
    for line_number, line in enumerate(text.replace("\x1a", "").split("\n"), 1):
        plain = line.strip()
        if "data" not in sections and line_number > MAX_HEADER_LINES and has_sections:
            raise DataError(f"{name}: its header is past the limit of {MAX_HEADER_LINES:,} lines.")
        if plain.startswith("~"):
            kind = _section_kind(plain)
            if "data" in sections and kind == "data":
                doubts.append(
                    f"{name}: only its first set of logs was read, to line {line_number}."
                )
            is_later_run = "data" in sections and kind in sections and kind != "facts"
            lines = [] if is_later_run else sections.setdefault(kind, [])
        elif plain and not plain.startswith("#"):
            lines.append((line_number, line.rstrip()))
    return sections


def _section_kind(title: str) -> str:
    """Before version 3.0 only the first letter counts. Since then there are cores and tops too.

    >>> [_section_kind(title) for title in ("~Curve", "~LOG_DATA | x", "~Core_Definition")]
    ['curves', 'data', 'other']
    """
    word = re.split(r"[\s|\[]", title[1:].strip().upper())[0]
    of_logs = {"LOG_DATA": "data", "LOG_DEFINITION": "curves", "LOG_PARAMETER": "facts"}
    if word in of_logs:
        return of_logs[word]
    is_known = word.startswith(("ASCII", "CURVE", "WELL"))
    if word.endswith(("_DATA", "_DEFINITION", "_PARAMETER")) and not is_known:
        return "other"
    by_letter = {"A": "data", "C": "curves", "V": "facts", "W": "facts", "P": "facts"}
    return by_letter.get(word[:1], "other")


def _item(line: str) -> Item:
    """A header line. One that lacks its point or its colon is read as far as it goes.

    >>> _item(" EKB .M  64.0 : Elevation: KB"), _item("GR  GAPI  gamma ray").unit
    (Item(name='EKB', unit='M', value='64.0', description='Elevation: KB'), 'GAPI')
    """
    head, *rest = _COLON.split(line[:1000], maxsplit=1)
    description = "".join(rest).strip()
    name, point, after = head.partition(".")
    if not point:
        words = head.split(maxsplit=2)
        name, unit, value = words + [""] * (3 - len(words))
        return Item(name.upper(), unit, value, description)
    unit = re.split(r"\s", after)[0]
    return Item(name.strip().upper(), unit, after[len(unit) :].strip(), description)


def _as_version_1_means(item: Item) -> Item:
    """Version 1.2 puts the well's name and place after the colon."""
    if item.name in ("WELL", "UWI", "LOC"):
        return Item(item.name, item.unit, item.description, item.value)
    return item


def _separator(stated: str, line: str, width: int) -> str:
    """What parts the cells of a usual line; "" for blanks. Between blanks, commas mark decimals."""
    if line.count(";") >= width - 1:
        return ";"
    has_decimal_commas = "." not in line and len(line.split()) > 1 and ", " not in line
    if stated == "COMMA" or (line.count(",") >= width - 1 and not has_decimal_commas):
        return ","
    return ""


@dataclass(frozen=True)
class _Rows:
    """The lines of data, which must give `width` cells a row."""

    name: str
    lines: list[_Line]
    width: int
    separator: str
    doubts: list[str]

    @property
    def look_wrapped(self) -> bool:
        """Whether the first depth has a line to itself, and no line holds a whole row."""
        counts = [len(self._cells(line)) for _, line in self.lines[:2000]]
        return counts[0] == 1 and max(counts) < self.width and counts.count(1) > 1

    def one_a_line(self) -> Array:
        """The values of lines that each hold a row."""
        values = np.full((len(self.lines), self.width), np.nan)
        columns: dict[int, int] | None = None
        for row, (line_number, line) in enumerate(self.lines):
            cells = self._cells(line)
            if len(cells) > self.width:
                cells = self._without_surplus(cells)
            if len(cells) < self.width and not self.separator:
                columns = self._aligned_columns() if columns is None else columns
                cells = self._with_blanks(line, columns) or cells
            if len(cells) == self.width:
                values[row] = _numbers(cells)
            elif row > 0 and row == len(self.lines) - 1:
                self.doubts.append(f"{self.name}: its last row is cut short, and was left out.")
            elif row > 0 or np.isfinite(_numbers(cells)).any():  # the first may name the curves
                raise self._misfit(line_number, len(cells))
        return values

    def unwrapped(self) -> Array:
        """The values of rows that run over several lines."""
        rows: list[Array] = []
        starts = []
        cells: list[str] = []
        for line_number, line in self.lines:
            if not cells:
                starts.append(line_number)
            cells += self._cells(line.rstrip(self.separator))
            if len(cells) > self.width:
                cells = self._without_surplus(cells)
            if len(cells) > self.width:
                raise self._misfit(starts[-1], len(cells))
            if len(cells) == self.width:
                rows.append(_numbers(cells))
                cells = []
        if cells:
            self.doubts.append(f"{self.name}: its last row is cut short, and was left out.")
        values = np.array(rows).reshape(-1, self.width)
        steps = np.diff(values[:, 0])
        if steps.size and (turned := steps * np.sign(np.median(steps)) < 0).any():
            raise DataError(
                f"{self.name}, line {starts[turned.argmax()]}: the depths lose their order here, "
                "so a wrapped row lacks a value, or has one too many."
            )
        return values

    def _cells(self, line: str) -> list[str]:
        if self.separator:
            return re.sub(r'"[^"]*"', "word", line).split(self.separator)
        cells = _CELL.findall(line) if '"' in line else line.split()
        if len(cells) < self.width:
            return _CELL.findall(_TOUCHING.sub(r"\1 -", line))
        return cells

    def _without_surplus(self, cells: list[str]) -> list[str]:
        """A date with its time is one cell, and so are several words. Blanks may end a row."""
        dated = [cell for cell in cells if not _TIME_OF_DAY.fullmatch(cell)]
        joined = []
        for is_word, run in groupby(cells, lambda cell: np.isnan(number(cell))):
            joined += ["word"] if is_word else list(run)
        if not "".join(cells[self.width :]).strip():
            return cells[: self.width]
        return next((found for found in (dated, joined) if len(found) == self.width), cells)

    def _aligned_columns(self) -> dict[int, int]:
        """The curve for each place at which cells end; or begin, as negative places. Empty if the
        cells are not lined up."""
        spans = {cell.span() for _, line in self.lines for cell in _CELL.finditer(line)}
        ends = sorted({end for _, end in spans})
        starts = [-start for start in sorted({start for start, _ in spans})]
        places = next((found for found in (ends, starts) if len(found) == self.width), [])
        return {place: curve for curve, place in enumerate(places)}

    def _with_blanks(self, line: str, columns: dict[int, int]) -> list[str]:
        """The cells of a row that has empty ones; none if nothing shows which those are."""
        if "\t" in line:  # blanks at the end have been stripped
            cells = line.split("\t")
            is_regular = any(other.count("\t") == self.width - 1 for _, other in self.lines[:2000])
            return cells + [""] * (self.width - len(cells)) if is_regular else []
        if not columns:
            return []
        cells = [""] * self.width
        for cell in _CELL.finditer(line):
            cells[columns.get(cell.end(), columns.get(-cell.start(), 0))] = cell[0]
        return cells

    def _misfit(self, line_number: int, count: int) -> DataError:
        return DataError(
            f"{self.name}, line {line_number}: {count} values for its {self.width} curves, so "
            "nothing shows which is which.\nMend that row, or the list under ~Curve."
        )


def _numbers(cells: list[str]) -> Array:
    try:
        values = np.array(cells, float)
    except ValueError:
        return np.array([number(cell) for cell in cells])
    return np.where(np.abs(values) < 1e12, values, np.nan)
