"""Read picked times: horizons, water bottoms and first breaks."""

import numpy as np

from qtool.errors import DataError
from qtool.io.tables.delimited import LOCATION_NAMES, Schema, Table, read_table
from qtool.model.places import Location, Places, Surface
from qtool.model.qtable import LOCATION_COLUMNS
from qtool.numerics.arrays import Array

TIME_NAMES = ("t", "twt", "z", "t0", "pick", "water_bottom", "first_break", "two_way_time")
PICK_SCHEMA = Schema(
    names=LOCATION_NAMES | {"time": TIME_NAMES, "horizon": ("name", "surface")},
    needs=tuple((key, "time") for key in ("cdp", "inline", "trace", "crossline", "x")),
    bare={
        2: ("cdp", "time"),
        3: ("inline", "crossline", "time"),
        5: ("inline", "crossline", "x", "y", "time"),
    },
    times=("time",),
    texts=("horizon",),
)
_NULLS = (-999.25, -999.0, -999.99, -9999.0, -99999.0, -999999.0, 99999.0, 999999.0)


def is_null(values: Array) -> Array:
    """Which values are the marks that interpretation packages write for no pick."""
    marked = np.isin(values, _NULLS) | np.isin(values, np.array(_NULLS) / 1000)
    return marked | ~(np.abs(values) < 1e7)


def in_seconds(table: Table, times: Array, record: tuple[float, float], notes: list[str]) -> Array:
    """Picked times in seconds. With no stated unit, they are ms if only that fits the record."""
    typical = float(np.median(np.abs(times)))
    if "time" not in table.stated and typical > 3 * record[1] and typical > 10:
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


def read_surfaces(
    path: str, traces: Location, record: tuple[float, float], notes: list[str]
) -> list[Surface]:
    """The surfaces in a file, shallowest first; a `horizon` column can name several."""
    table = read_table(path, PICK_SCHEMA)
    picked = ~is_null(table.get("time"))
    if not picked.any():
        raise DataError(f"{table.name}: it holds no picks, only empty or null times.")
    if not picked.all():
        notes.append(f"{table.name}: interpolated across {np.sum(~picked):,} null picks.")
    for key in LOCATION_COLUMNS:
        absent = np.isnan(table.get(key)) & np.isfinite(table.get(key)).any()
        table.refuse(picked & (absent | (np.abs(table.get(key)) > 1e12)), f"no usable {key}.")
    times = np.full(len(picked), np.nan)
    times[picked] = in_seconds(table, table.get("time")[picked], record, notes)
    names = table.columns.get("horizon", np.full(len(picked), ""))
    if len(distinct := set(names[picked].tolist())) > 200:
        raise DataError(f"{table.name}: past the limit of 200 horizons in a file.")
    if len(distinct) > 1:  # a misspelt name would otherwise pass for one more horizon
        counts = [
            f"{name[:40]!r} ({np.sum(picked & (names == name))} picks)" for name in sorted(distinct)
        ]
        notes.append(f"{table.name}: horizons {', '.join(counts)}.")
    surfaces = [
        _surface(table, picked & (names == name), times, traces) for name in sorted(distinct)
    ]
    return sorted(surfaces, key=lambda surface: float(np.median(surface.times)))


def _surface(table: Table, rows: Array, times: Array, traces: Location) -> Surface:
    located = {key: table.get(key)[rows] for key in LOCATION_COLUMNS}
    places, place = Places.of_rows(located, traces, table.name)
    values = np.empty(len(places.points))
    values[place[::-1]] = times[rows][::-1]
    clash = np.zeros(len(rows), bool)
    clash[rows] = np.abs(values[place] - times[rows]) > 1e-6
    table.refuse(clash, "a second, different time for the same location.")
    return Surface(places, values)


FIRST_BREAK_SCHEMA = Schema(
    names={"trace": (*LOCATION_NAMES["trace"], "level"), "depth": ("z", "md", "tvd")}
    | {"time": tuple(name for name in (*TIME_NAMES, "fb", "owt") if name != "z")},
    needs=(("depth", "time"), ("trace", "time")),
    times=("time",),
)


def read_first_breaks(
    path: str, traces: Location, depths: Array, record: tuple[float, float], notes: list[str]
) -> Array:
    """Each trace's first break, from picks by depth or by trace; NaN beyond the outermost."""
    table = read_table(path, FIRST_BREAK_SCHEMA)
    key, wanted = ("depth", depths) if "depth" in table.columns else ("trace", traces["trace"])
    picked, places = ~is_null(table.get("time")), np.abs(table.get(key))
    table.refuse(picked & ~(places < 1e12), f"no usable {key}.")
    if not picked.any():
        raise DataError(f"{table.name}: it holds no picks, only empty or null times.")
    times = np.full(len(picked), np.nan)
    times[picked] = in_seconds(table, table.get("time")[picked], record, notes)
    rows = np.flatnonzero(picked)[np.argsort(places[picked], kind="stable")]
    clash = np.zeros(len(picked), bool)
    clash[rows[1:]] = (np.diff(places[rows]) == 0) & (np.abs(np.diff(times[rows])) > 1e-6)
    table.refuse(clash, f"a second, different time for the same {key}.")
    inside = (wanted > places[rows[0]] - 0.51) & (wanted < places[rows[-1]] + 0.51)
    return np.where(inside, np.interp(wanted, places[rows], times[rows]), np.nan)
