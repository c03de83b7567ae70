"""Read a VSP's first breaks, by depth or by trace."""

import numpy as np

from qtool.errors import DataError
from qtool.io.sheets.table import LOCATION_NAMES, Schema, Table
from qtool.io.tables.reading import read_table
from qtool.io.tables.units import in_length_unit, in_seconds, is_null
from qtool.model.places import Location
from qtool.numerics.arrays import Array

_DEPTHS = ("depth", "md", "tvd", "z", "tvdss")  # in order of preference
_ONE_WAY = ("t", "t0", "pick", "fb", "first_break", "owt", "one_way_time", "owt_picked", "fb_time")
SCHEMA = Schema(
    names=dict.fromkeys(_DEPTHS, ())
    | {
        "trace": (*LOCATION_NAMES["trace"], "level"),
        "depth": ("receiver_depth",),
        "md": ("measured_depth",),
        "tvd": ("true_vertical_depth", "vertical_depth"),
        "time": _ONE_WAY,
        "twt": ("two_way_time", "twt_picked", "twtt"),
    },
    needs=tuple(
        (key, time) for key in ("depth", "trace", *_DEPTHS[1:]) for time in ("time", "twt")
    ),
    bare={2: ("depth", "time")},
    times=("time", "twt"),
)
_SAME_LEVEL = 0.51  # headers round depths to whole units


def read_first_breaks(
    path: str,
    traces: Location,
    depths: Array,
    record: tuple[float, float],
    notes: list[str],
    unit: str = "m",
) -> Array:
    """Each trace's one-way time; NaN beyond the outermost picks. `depths` are in `unit`."""
    table = read_table(path, SCHEMA, notes)
    key, places = _places(table, depths, unit, notes)
    wanted = traces["trace"] if key == "trace" else depths
    column = "time" if "time" in table.columns else "twt"
    picked = ~is_null(table.get(column))
    table.refuse(picked & ~(places < 1e12), f"no usable {key}.")
    if not picked.any():
        raise DataError(f"{table.name}: it holds no picks, only empty or null times.")
    times = np.full(len(picked), np.nan)
    one_way = table.get(column)[picked] / (2 if column == "twt" else 1)
    times[picked] = in_seconds(table, one_way, record, notes, column)
    if column == "twt":
        notes.append(f"{table.name}: its two-way times were halved.")
    rows = np.flatnonzero(picked)[np.argsort(places[picked], kind="stable")]
    clash = np.zeros(len(picked), bool)
    clash[rows[1:]] = (np.diff(places[rows]) == 0) & (np.abs(np.diff(times[rows])) > 1e-6)
    table.refuse(clash, f"a second, different time for the same {key}.")
    inside = (wanted > places[rows[0]] - _SAME_LEVEL) & (wanted < places[rows[-1]] + _SAME_LEVEL)
    if not inside.any():
        raise DataError(
            f"{table.name}: its {key} runs from {places[rows[0]]:g} to {places[rows[-1]]:g}, and "
            f"the traces' from {wanted.min():g} to {wanted.max():g}.\nIf the units differ, head "
            "the column `depth (ft)` or `depth (m)`."
        )
    return np.where(inside, np.interp(wanted, places[rows], times[rows]), np.nan)


def _places(table: Table, depths: Array, unit: str, notes: list[str]) -> tuple[str, Array]:
    """Of several kinds of depth, the one that the trace headers hold."""
    given = {
        key: np.abs(in_length_unit(table, key, unit)) for key in _DEPTHS if key in table.columns
    }
    if not given:
        return "trace", np.abs(table.get("trace"))

    def distance(key: str) -> float:
        known = np.sort(np.where(given[key] < 1e12, given[key], 0))
        nearest = known[np.searchsorted(known, depths - _SAME_LEVEL).clip(0, len(known) - 1)]
        return float(np.maximum(np.abs(nearest - depths), _SAME_LEVEL).mean())

    key = min(given, key=distance)
    if len(given) > 1:
        notes.append(f"{table.name}: its {key.upper()} matches the traces' depths best.")
    return key, given[key]
