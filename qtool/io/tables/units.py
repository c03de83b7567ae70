"""The units of times and lengths in a table, stated or not, and its marks for no value."""

import numpy as np

from qtool.errors import DataError
from qtool.io.tables.delimited import Table
from qtool.model.units import METRES
from qtool.numerics.arrays import Array

TIME_NAMES = ("t", "twt", "t0", "two_way_time", "twtt", "twt_time", "time_twt")
_NULLS = (-999.25, -999.0, -999.99, -9999.0, -99999.0, -999999.0, 99999.0, 999999.0)


def is_null(values: Array) -> Array:
    """Which values are the marks that interpretation packages write for no pick."""
    marked = np.isin(values, _NULLS) | np.isin(values, np.array(_NULLS) / 1000)
    return marked | ~(np.abs(values) < 1e7)


def looks_like_milliseconds(times: Array, record: tuple[float, float]) -> bool:
    """Whether times with no unit fit the record only so."""
    typical = float(np.median(np.abs(times)))
    return typical > 3 * record[1] and typical > 10


def in_seconds(
    table: Table, times: Array, record: tuple[float, float], notes: list[str], column: str = "time"
) -> Array:
    """Picked times in seconds. With no stated unit, they are ms if only that fits the record."""
    if column not in table.units and looks_like_milliseconds(times, record):
        times = times / 1000
        notes.append(f"{table.name}: times were read as milliseconds.")
    if (times <= 0).all() and times.min() < record[0]:
        times = -times
        notes.append(f"{table.name}: negative times were read as times below the datum.")
    if (times > record[1]).all():
        raise DataError(
            f"{table.name}: its times, {times.min():g} to {times.max():g} s, all lie past the "
            f"record's end at {record[1]:g} s. Head the column time_ms or time_s to fix the unit."
        )
    return times


def in_length_unit(table: Table, column: str, unit: str) -> Array:
    """A length or a speed in the traces' `unit`, which it is taken to have if it states none."""
    stated = table.units.get(column, unit).split("_")[0]
    if stated not in METRES:
        raise DataError(f"{table.name}: {column} is headed {stated}, which is no unit of length.")
    return table.get(column) * (METRES[stated] / METRES[unit])
