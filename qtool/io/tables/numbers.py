"""Numbers as people and spreadsheets write them."""

import re
from collections.abc import Sequence

import numpy as np

from qtool.errors import DataError
from qtool.numerics.arrays import Array

_EMPTY = {"", "nan", "na", "n/a", "#n/a", "null", "none", "-", "--"}
_GROUPED = {mark: re.compile(rf"[-+]?[1-9]\d{{0,2}}(\{mark}\d{{3}})+") for mark in ".,"}
PER_SECOND = {"s": 1.0, "ms": 1e3, "us": 1e6, "ns": 1e9}
_TIME = re.compile(r"(.*\d[.,]?)\s*([mun]?s)")


def looks_numeric(cell: str) -> bool:
    """Whether a cell is a number in any convention."""
    return bool(
        re.fullmatch(r"[-+−]?(\d+([.,]\d*)?|[.,]\d+)(e[-+]?\d+)?([mun]?s)?|nan", cell.strip(), re.I)
    )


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
        self, cells: Sequence[str], lines: Array, column: str, per_second: float | None
    ) -> tuple[Array, bool]:
        """The values, and whether cells carried a unit. `per_second` is set for times."""
        if "," not in self.decimal_marks and "_" not in "".join(cells):
            try:
                return np.array([float(cell or "nan") for cell in cells]) / (per_second or 1), False
            except ValueError:
                pass
        values = np.empty(len(cells))
        suffixed = False
        for row, cell in enumerate(cells):
            text = cell.strip().strip("'\"").lower().replace("\N{MINUS SIGN}", "-")
            timed = _TIME.fullmatch(text) if per_second else None
            scale = PER_SECOND[timed[2]] if timed else per_second or 1
            suffixed |= bool(timed)
            try:
                values[row] = self._number(timed[1] if timed else text) / scale
            except ValueError as reason:
                problem = f"{column} is {cell.strip()[:40]!r}, {reason}"
                raise DataError(f"{self.name}, line {lines[row]}: {problem}.") from None
        return values, suffixed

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
