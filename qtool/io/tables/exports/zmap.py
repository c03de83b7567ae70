"""ZMAP+ grids: a header between two @ lines, and then each column of nodes from north to south."""

import re

import numpy as np

from qtool.errors import DataError
from qtool.io.sheets.sheet import Grid
from qtool.io.tables.exports.cells import HEAD
from qtool.io.tables.exports.grids import check_count, checked_shape, numbers_of

_HEADER = re.compile(
    r"^@[^\n]*,[ \t]*GRID\b[^\n]*\n([^@]*)^@[^\n]*\n", re.MULTILINE | re.IGNORECASE
)


def read(text: str, name: str) -> Grid | None:
    """The header gives the width of a field, the null as a number or as text, and the decimals of
    a value that has no point; then the rows, the columns, and the least and most x and y."""
    header = _HEADER.search(text[:HEAD])
    if not header:
        return None
    lines = [line for line in header[1].split("\n") if line.strip() and line[0] != "!"]
    fields = [[cell.strip() for cell in line.split(",")] for line in lines]
    if len(fields) < 2 or len(fields[0]) < 4 or len(fields[1]) < 6:
        raise DataError(f"{name}: the grid's header is cut short.")
    width, null, null_text, decimals = fields[0][:4]
    rows, columns, west, east, south, north = numbers_of(fields[1][:6], name)
    shape = checked_shape(rows, columns, np.array([west, east, south, north]), name)

    body = re.sub(r"(?m)^(!|\+(?![\d.])).*", "", text[header.end() :])
    cells = body.split()
    if len(cells) != shape[0] * shape[1] and width.isdecimal() and 0 < len(width) <= 2:
        fixed = re.findall(rf"[^\n]{{1,{max(int(width), 1)}}}", body)  # the fields may touch
        cells = [cell.strip() for cell in fixed if cell.strip()]
    check_count(len(cells), shape, name)
    z = numbers_of(["nan" if cell == null_text else cell for cell in cells], name)
    if null:
        z[z == numbers_of([null], name)[0]] = np.nan
    if "." not in body and decimals.isdecimal() and len(decimals) == 1:
        z /= 10 ** int(decimals)
    doubt = ""
    if re.search(r"(?m)^!.*Created by GDAL", text[:HEAD]):
        west, east = _nodes_between(west, east, shape[1])
        south, north = _nodes_between(south, north, shape[0])
        doubt = (
            "GDAL made it, so its bounds were read as the edges of its cells. If it was written "
            "with ZMAP_PIXEL_IS_POINT, they are its nodes: remove the line 'Created by GDAL'."
        )
    x, y = np.meshgrid(
        np.linspace(west, east, shape[1]), np.linspace(north, south, shape[0]), indexing="ij"
    )
    return Grid(x.ravel(), y.ravel(), z, doubt)


def _nodes_between(low: float, high: float, count: int) -> tuple[float, float]:
    """The middles of the first and the last of `count` cells between two edges."""
    half_cell = (high - low) / count / 2
    return low + half_cell, high - half_cell
