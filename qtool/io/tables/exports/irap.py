"""IRAP classic ASCII grids: 19 numbers of header, then each row of nodes from west to east."""

import re

import numpy as np

from qtool.errors import DataError
from qtool.io.sheets.sheet import Grid
from qtool.io.tables.exports.grids import check_count, checked_shape, numbers_of

_HEADER = 19
_NULL = 9999900.0


def read(text: str, name: str) -> Grid | None:
    """The grid may be turned anticlockwise about a pivot."""
    if not re.match(r"\s*-996(\.0*)?[ \t]+\d+[ \t]+\S+[ \t]+\S", text[:1000]):
        return None
    numbers = numbers_of(text.split(), name)
    if len(numbers) < _HEADER:
        raise DataError(f"{name}: the grid's header is cut short.")
    _, rows, x_step, y_step, west, _, south, _, columns, degrees, x_pivot, y_pivot = numbers[:12]
    shape = checked_shape(rows, columns, numbers[:12], name)
    z = numbers[_HEADER:]
    check_count(len(z), shape, name)
    x, y = np.meshgrid(west + x_step * np.arange(shape[1]), south + y_step * np.arange(shape[0]))
    if degrees:
        pivot = x_pivot + 1j * y_pivot
        turned = pivot + (x + 1j * y - pivot) * np.exp(1j * np.radians(degrees))
        x, y = turned.real, turned.imag
    return Grid(x.ravel(), y.ravel(), np.where(z == _NULL, np.nan, z))
