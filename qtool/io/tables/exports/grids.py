"""What the readers of gridded surfaces share."""

import numpy as np

from qtool.errors import DataError
from qtool.io.sheets.sheet import MAX_ROWS
from qtool.numerics.arrays import Array


def numbers_of(cells: list[str], name: str) -> Array:
    """The values of cells that must all be numbers."""
    try:
        return np.array(cells, float)
    except ValueError as reason:
        raise DataError(f"{name}: the grid is damaged: {str(reason)[:80]}.") from None


def checked_shape(rows: float, columns: float, corners: Array, name: str) -> tuple[int, int]:
    """The nodes each way, from a header whose other numbers are the `corners`."""
    if not (rows >= 1 and columns >= 1 and (np.abs(corners) < 1e12).all()):
        raise DataError(f"{name}: the grid's header gives no usable size or corners.")
    if rows > MAX_ROWS / columns:
        raise DataError(f"{name}: past the limit of {MAX_ROWS:,} nodes in a grid.")
    return int(rows), int(columns)


def check_count(found: int, shape: tuple[int, int], name: str) -> None:
    """Refuse a grid that was cut short, or whose header is wrong."""
    if found != shape[0] * shape[1]:
        raise DataError(
            f"{name}: its header gives {shape[0]} by {shape[1]} nodes, "
            f"but it holds {found:,} values."
        )
