"""Read horizons and water bottoms."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from qtool.errors import DataError
from qtool.io.tables.delimited import LOCATION_NAMES, NoHeader, Schema, Table, parse_table
from qtool.io.tables.numbers import looks_numeric
from qtool.io.tables.reading import table_text
from qtool.io.tables.units import TIME_NAMES, in_seconds, is_null
from qtool.io.tables.unnamed import name_columns, overlap
from qtool.model.places import Location, Places, Surface
from qtool.model.qtable import LOCATION_COLUMNS
from qtool.numerics.arrays import Array
from qtool.text import display_name

MAX_HORIZONS = 200
_TIMES = ("time", "top", "base")
SCHEMA = Schema(
    names=LOCATION_NAMES
    | {
        "time": (*TIME_NAMES, "z", "pick", "water_bottom", "seabed", "sea_floor", "first_break"),
        "top": ("t_top", "top_time"),
        "base": ("t_base", "base_time", "bottom"),
        "horizon": ("name", "surface", "horizon_name"),
        "line": ("line_name", "line_number"),
    },
    needs=tuple(
        (key, time) for time in _TIMES for key in ("cdp", "inline", "trace", "crossline", "x")
    ),
    times=_TIMES,
    texts=("horizon", "line"),
)


def read_surfaces(
    path: str,
    traces: Location,
    record: tuple[float, float],
    notes: list[str],
    columns: Sequence[str] | None = None,
) -> list[Surface]:
    """The surfaces in a file, shallowest first. A `horizon` column can name several, or there can
    be a `top` and a `base`. `columns` name those of a file that has no header."""
    text, name = table_text(path, notes), display_name(path)
    try:
        table = parse_table(text, name, SCHEMA)
    except DataError as error:
        if not (columns or (isinstance(error, NoHeader) and error.cells)):
            raise
        if not columns and isinstance(error, NoHeader):
            columns = _fitting_columns(text, name, error.cells, traces, record)
            notes.append(f"{name}: its columns were read as {','.join(columns)}.")
        table = parse_table(text, name, SCHEMA, columns)
    table = _by_survey_numbers(table, traces, notes)
    timed = ["time"] if "time" in table.columns else [key for key in _TIMES if key in table.columns]
    surfaces = [one for key in timed for one in _surfaces(table, key, traces, record, notes)]
    return sorted(surfaces, key=lambda surface: float(np.median(surface.times)))


def _fitting_columns(
    text: str, name: str, cells: list[str], traces: Location, record: tuple[float, float]
) -> list[str]:
    numeric = [at for at, cell in enumerate(cells) if looks_numeric(cell)]
    labels = [f"c{at}" if at in numeric else "-" for at in range(len(cells))]
    table = parse_table(text, name, Schema(dict.fromkeys(labels, ()), needs=((),)), labels)
    found = name_columns([table.get(f"c{at}") for at in numeric], traces, record, name)
    names = dict(zip(numeric, found, strict=False)) | ({0: "horizon"} if numeric[0] else {})
    return [names.get(at) or "-" for at in range(len(cells))]


def _by_survey_numbers(table: Table, traces: Location, notes: list[str]) -> Table:
    """Kingdom's Line and Trace are a cube's inline and crossline, and on a 2-D line Trace is the
    CDP."""
    columns = dict(table.columns)
    if "line" not in columns or "trace" not in columns or "inline" in columns:
        return table
    digits = {
        word: "".join(filter(str.isdecimal, word.split(".")[0]))[:9]
        for word in set(columns["line"])
    }
    lines = np.array([float(digits[word] or "nan") for word in columns["line"]])
    if overlap(lines, "inline", traces) and overlap(columns["trace"], "crossline", traces):
        columns |= {"inline": lines, "crossline": columns.pop("trace")}
        notes.append(f"{table.name}: Line and Trace were read as inline and crossline.")
    elif overlap(columns["trace"], "cdp", traces) > overlap(columns["trace"], "trace", traces):
        columns.setdefault("cdp", columns.pop("trace"))
        notes.append(f"{table.name}: Trace was read as the CDP.")
    return replace(table, columns=columns)


def _surfaces(
    table: Table, column: str, traces: Location, record: tuple[float, float], notes: list[str]
) -> list[Surface]:
    picked = ~is_null(table.get(column))
    if not picked.any():
        raise DataError(f"{table.name}: it holds no picks, only empty or null times.")
    if not picked.all():
        notes.append(f"{table.name}: interpolated across {np.sum(~picked):,} null picks.")
    for key in LOCATION_COLUMNS:
        absent = np.isnan(table.get(key)) & np.isfinite(table.get(key)).any()
        table.refuse(picked & (absent | (np.abs(table.get(key)) > 1e12)), f"no usable {key}.")
    times = np.full(len(picked), np.nan)
    times[picked] = in_seconds(table, table.get(column)[picked], record, notes, column)
    names = table.columns.get("horizon", np.full(len(picked), ""))
    if len(distinct := sorted(set(names[picked].tolist()))) > MAX_HORIZONS:
        raise DataError(f"{table.name}: past the limit of {MAX_HORIZONS} horizons in a file.")
    if len(distinct) > 1:  # a misspelt name would otherwise pass for one more horizon
        counts = [f"{name[:40]!r} ({np.sum(picked & (names == name))} picks)" for name in distinct]
        notes.append(f"{table.name}: horizons {', '.join(counts)}.")
    return [_surface(table, picked & (names == name), times, traces) for name in distinct]


def _surface(table: Table, rows: Array, times: Array, traces: Location) -> Surface:
    located = {key: table.get(key)[rows] for key in LOCATION_COLUMNS}
    places, place = Places.of_rows(located, traces, table.name)
    values = np.empty(len(places.points))
    values[place[::-1]] = times[rows][::-1]
    clash = np.zeros(len(rows), bool)
    clash[rows] = np.abs(values[place] - times[rows]) > 1e-6
    table.refuse(clash, "a second, different time for the same location.")
    return Surface(places, values)
