"""Arrays as the page's JSON holds them."""

from binascii import b2a_base64

import numpy as np

from qtool.numerics.arrays import Array, divide


def listed(values: Array, digits: int = 5) -> list[float | None]:
    """Rounded numbers, with None where there is no finite one."""
    return [float(f"{v:.{digits}g}") if abs(v) < np.inf else None for v in values.tolist()]


def picture(grid: Array, low: float, high: float) -> str:
    """A byte a cell, in base 64: 1 at `low`, 255 at `high`, and 0 where there is no value."""
    levels = 1 + 254 * divide(grid - low, high - low).clip(0, 1)
    cells = np.where(np.isfinite(grid), np.rint(levels), 0).astype(np.uint8)
    return b2a_base64(cells.tobytes(), newline=False).decode()
