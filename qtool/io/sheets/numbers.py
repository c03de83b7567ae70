"""Numbers as people and spreadsheets write them."""

import re
from collections.abc import Sequence

import numpy as np

from qtool.errors import DataError
from qtool.numerics.arrays import Array

_EMPTY = {"", "nan", "na", "n/a", "#n/a", "null", "none", "-", "--"}
_GROUPED = {mark: re.compile(rf"[-+]?[1-9]\d{{0,2}}(\{mark}\d{{3}})+") for mark in ".,"}
PER_SECOND = {"s": 1.0, "ms": 1e3, "us": 1e6, "ns": 1e9}
_UNITS = "[mun]?s|k?m|ft|k?m/s|ft/s"
_WITH_UNIT = re.compile(rf"(.*\d[.,]?)\s*({_UNITS})")


def looks_numeric(cell: str) -> bool:
    """Whether a cell is a number in any convention."""
    number = rf"[-+−]?(\d+([.,]\d*)?|[.,]\d+)(e[-+]?\d+)?( ?({_UNITS}))?|nan"
    return bool(re.fullmatch(number, cell.strip(), re.IGNORECASE))


class Numbers:
    """Reads the cells of one file, learning from them whether a comma or a point marks decimals."""

    def __init__(self, name: str, separator: str) -> None:
        self.name = name
        self.separator = separator
        self.decimal_marks: set[str] = set()

    def learn(self, columns: Sequence[Sequence[str]]) -> None:
        """Note each mark that cannot be a thousands separator."""
        if any("," in "".join(cells) for cells in columns):
            for cell in {cell.strip() for cells in columns for cell in cells}:
                mark = max(".,", key=cell.rfind)
                if mark in cell and not _GROUPED[mark].fullmatch(cell):
                    self.decimal_marks.add(mark)

    def column(
        self, cells: Sequence[str], lines: Array, column: str, unit: str, is_time: bool
    ) -> tuple[Array, str]:
        """The values and their unit, which is the heading's `unit` or that in the cells. Times come
        back in seconds."""
        if "," not in self.decimal_marks and "_" not in "".join(cells):
            try:
                values = np.array([float(cell or "nan") for cell in cells])
                return values / PER_SECOND[unit or "s"] if is_time else values, unit
            except ValueError:
                pass
        values = np.empty(len(cells))
        found = unit
        for row, cell in enumerate(cells):
            text = cell.strip().strip("'\"").lower().replace("\N{MINUS SIGN}", "-")
            suffixed = _WITH_UNIT.fullmatch(text)
            own = suffixed[2].replace("/", "_") if suffixed else unit
            try:
                _check_unit(own, found, is_time)
                values[row] = self._number(suffixed[1] if suffixed else text)
            except ValueError as reason:
                problem = f"{column} is {cell.strip()[:40]!r}, {reason}"
                raise DataError(f"{self.name}, line {lines[row]}: {problem}.") from None
            if is_time:
                values[row] /= PER_SECOND[own or "s"]
            found = found or (own and "s" if is_time else own)
        return values, found

    def _number(self, text: str) -> float:
        if text in _EMPTY:
            return np.nan
        text = re.sub(r"(?<=\d)[ '’](?=\d{3}\b)", "", text)
        if "." in text and "," in text:
            text = text.replace(min(".,", key=text.rfind), "")
        elif _GROUPED[","].fullmatch(text):
            if self.decimal_marks == {"."} or text.count(",") > 1:
                text = text.replace(",", "")
            elif self.decimal_marks != {","} and self.separator != ";":
                raise ValueError("where the comma may mark decimals or thousands; use a point")
        elif _GROUPED["."].fullmatch(text) and "," in self.decimal_marks:
            if "." in self.decimal_marks:
                raise ValueError("in a file that marks decimals both ways; keep to one")
            text = text.replace(".", "")
        try:
            return float(text.replace(",", ".").replace("_", "?"))
        except ValueError:
            raise ValueError("which is not a number") from None


def _check_unit(own: str, of_column: str, is_time: bool) -> None:
    """Times may mix their units, since each is converted. Other columns keep to one."""
    if not own:
        return
    if is_time and own not in PER_SECOND:
        raise ValueError("and qtool needs times. Convert depths to two-way time first")
    if not is_time and own in PER_SECOND:
        raise ValueError("which is a time")
    if not is_time and of_column and own != of_column:
        raise ValueError(f"but its column is in {of_column.replace('_', '/')}; keep to one unit")
