"""The units of times and lengths in a table, stated or not, and its marks for no value."""

from dataclasses import replace

import numpy as np

from qtool.errors import DataError
from qtool.io.sheets.table import Table
from qtool.model.places import Location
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


def in_traces_coordinates(table: Table, traces: Location, notes: list[str]) -> Table:
    """The table with x and y in arc seconds or in degrees, whichever of the two the traces have."""
    rows = np.array([table.get("x"), table.get("y")])
    rows = rows[:, (np.abs(rows) < 1e12).all(axis=0)]
    survey = np.array([traces.get("x", [np.nan]), traces.get("y", [np.nan])])
    survey = survey[:, np.isfinite(survey).all(axis=0)]
    if not (rows.size and survey.size) or _meet(rows, survey):
        return table
    for factor, degrees, unit in ((3600, rows, "degrees"), (1 / 3600, survey, "arc seconds")):
        if _may_be_degrees(degrees) and _meet(factor * rows, survey):
            notes.append(f"{table.name}: its x and y were read as {unit}, and converted.")
            converted = {key: factor * table.get(key).clip(-1e13, 1e13) for key in ("x", "y")}
            return replace(table, columns=table.columns | converted)
    has_other_keys = table.columns.keys() & {"cdp", "inline", "crossline", "trace"}
    if _may_be_degrees(rows) and not _may_be_degrees(survey) and not has_other_keys:
        raise DataError(
            f"{table.name}: its x and y look like degrees, but the traces lie near x = "
            f"{survey[0, 0]:.10g}, y = {survey[1, 0]:.10g}.\nExport it in the survey's projection."
        )
    return table


def _may_be_degrees(points: Array) -> bool:
    return bool(np.abs(points[0]).max() <= 360 and np.abs(points[1]).max() <= 90)


def _meet(points: Array, others: Array) -> bool:
    """Whether the boxes round two sets of (2, count) points overlap, or nearly do."""
    slack = max(np.ptp(points, axis=1).max(), np.ptp(others, axis=1).max())
    low = np.maximum(points.min(axis=1), others.min(axis=1))
    high = np.minimum(points.max(axis=1), others.max(axis=1))
    return bool((low <= high + slack).all())
