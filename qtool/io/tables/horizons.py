"""Read horizons and water bottoms."""

import re
from collections.abc import Sequence
from dataclasses import replace
from difflib import SequenceMatcher
from itertools import islice, permutations

import numpy as np

from qtool.errors import DataError
from qtool.io.sheets.numbers import PER_SECOND, looks_numeric
from qtool.io.sheets.sheet import Grid, Sheet, as_table, column_of
from qtool.io.sheets.table import LOCATION_NAMES, Schema, Table
from qtool.io.tables.exports.vertical_unit import stated_vertical_units
from qtool.io.tables.reading import TableFile
from qtool.io.tables.units import TIME_NAMES, in_seconds, in_traces_coordinates, is_null
from qtool.io.tables.unnamed import name_columns, overlap
from qtool.model.places import Location, Places, Surface
from qtool.model.qtable import LOCATION_COLUMNS
from qtool.model.units import counted
from qtool.numerics.arrays import Array

MAX_HORIZONS = 200
_SAMPLED_ROWS = 100
_ALIKE = 0.8  # the share of their letters that two spellings of one name have in common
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
    doubts: list[str] | None = None,
) -> list[Surface]:
    """The surfaces in a file, shallowest first. A `horizon` column can name several, or there can
    be a `top` and a `base`. `columns` name those of a file that has no header."""
    file = TableFile.read(path, SCHEMA, notes)
    if isinstance(file.content, Grid) and file.content.doubt:
        (notes if doubts is None else doubts).append(f"{file.name}: {file.content.doubt}")
    table = _in_stated_unit(_horizon_table(file, traces, record, notes, columns), file)
    table = in_traces_coordinates(_by_survey_numbers(table, traces, notes), traces, notes)
    timed = ["time"] if "time" in table.columns else [key for key in _TIMES if key in table.columns]
    surfaces = [one for key in timed for one in _surfaces(table, key, traces, record, notes)]
    return sorted(surfaces, key=lambda surface: float(np.median(surface.times)))


def _horizon_table(
    file: TableFile,
    traces: Location,
    record: tuple[float, float],
    notes: list[str],
    columns: Sequence[str] | None,
) -> Table:
    """Columns are named by the file, or else by the user, or else by what fits the survey."""
    content = file.content
    if isinstance(content, Grid):
        nodes = {"x": content.x, "y": content.y, "time": content.z}
        return Table(file.name, nodes, np.ones(len(content.z), int), {})
    if SCHEMA.is_met_by([column_of(title, SCHEMA)[0] for title in content.titles]):
        return file.table(SCHEMA)
    if columns:
        if len(columns) > len(content.titles):
            raise DataError(
                f"{file.name}: it has {len(content.titles)} columns, and {len(columns)} are named."
            )
        if not SCHEMA.is_met_by([column_of(title, SCHEMA)[0] for title in columns]):
            raise DataError(f"{file.name}: --columns must name at least {SCHEMA.forms}.")
    elif any(content.titles) or len(content.titles) < 2:
        return file.table(SCHEMA)  # which says what is wrong with its headings
    else:
        columns = _fitting_columns(content, file.name, traces, record)
        notes.append(f"{file.name}: its columns were read as {','.join(columns)}.")
    titles = [*columns, *["-"] * (len(content.titles) - len(columns))]
    return replace(file, content=replace(content, titles=titles)).table(SCHEMA)


def _in_stated_unit(table: Table, file: TableFile) -> Table:
    """The table with the unit of its file's header, unless its own headings show times."""
    if "time" not in table.columns or "time" in table.units:
        return table
    titles = getattr(file.content, "titles", [])
    stated = stated_vertical_units(file.text)
    is_named_time = any(re.search("twt|time", title, re.IGNORECASE) for title in titles)
    if "depth" in stated and not is_named_time:
        raise DataError(
            f"{file.name}: its header says that it holds depths ({stated['depth']!r}), and qtool "
            "needs times. Convert it to two-way time first."
        )
    unit = next((unit for unit in stated if unit in PER_SECOND), None)
    if unit is None:
        return table
    times = table.get("time")
    seconds = np.where(is_null(times), np.nan, times / PER_SECOND[unit])
    return replace(
        table, columns=table.columns | {"time": seconds}, units=table.units | {"time": unit}
    )


def _fitting_columns(
    sheet: Sheet, name: str, traces: Location, record: tuple[float, float]
) -> list[str]:
    rows = [cells for _, cells in islice(sheet.rows(), _SAMPLED_ROWS)]
    width = len(sheet.titles)
    numeric = [at for at in range(width) if _is_numeric_column(rows, at)]
    if not numeric:
        raise DataError(f"{name}: no column holds numbers.")
    labels = [f"c{at}" if at in numeric else "-" for at in range(width)]
    schema = Schema(dict.fromkeys(labels, ()), needs=((),))
    table = as_table(replace(sheet, titles=labels), name, schema)
    found = name_columns([table.get(f"c{at}") for at in numeric], traces, record, name)
    names = dict(zip(numeric, found, strict=False))
    if numeric[0] > 0:
        names[0] = "horizon"
    return [names.get(at) or "-" for at in range(width)]


def _is_numeric_column(rows: list[list[str]], at: int) -> bool:
    return 2 * sum(looks_numeric(cells[at]) for cells in rows if at < len(cells)) > len(rows)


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
    as_cdp = overlap(columns["trace"], "cdp", traces)
    if overlap(lines, "inline", traces) and overlap(columns["trace"], "crossline", traces):
        columns |= {"inline": lines, "crossline": columns.pop("trace")}
        notes.append(f"{table.name}: Line and Trace were read as inline and crossline.")
    elif as_cdp > 0 and as_cdp >= overlap(columns["trace"], "trace", traces):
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
    distinct = sorted(set(names[picked].tolist()))
    if len(distinct) > MAX_HORIZONS:
        raise DataError(f"{table.name}: past the limit of {MAX_HORIZONS} horizons in a file.")
    surfaces = {name: _surface(table, picked & (names == name), times, traces) for name in distinct}
    if len(surfaces) > 1:
        _refuse_misspelt(table.name, surfaces)
        listed = ", ".join(_with_count(name, surface) for name, surface in surfaces.items())
        notes.append(f"{table.name}: horizons {listed}.")
    return list(surfaces.values())


def _with_count(name: str, surface: Surface) -> str:
    return f"{name[:40]!r} ({counted(len(surface.times), 'pick')})"


def _refuse_misspelt(file: str, surfaces: dict[str, Surface]) -> None:
    """A slip in a name would pass for one more horizon, with few picks and none shared."""
    for (rare, few), (usual, many) in permutations(surfaces.items(), 2):
        if 2 * len(few.times) > len(many.times):
            continue
        alike = SequenceMatcher(None, rare[:80], usual[:80]).ratio() >= _ALIKE
        taken = set(map(tuple, many.places.points.tolist())) if alike else set()
        apart = taken.isdisjoint(map(tuple, few.places.points.tolist()))
        if (alike and apart) or (len(few.times) == 1 and len(many.times) > 1):
            raise DataError(
                f"{file}: it has the horizons {_with_count(usual, many)} and "
                f"{_with_count(rare, few)}.\nIf one name is misspelt, mend it; if not, give each "
                "horizon a file of its own."
            )


def _surface(table: Table, rows: Array, times: Array, traces: Location) -> Surface:
    located = {key: table.get(key)[rows] for key in LOCATION_COLUMNS}
    places, place = Places.of_rows(located, traces, table.name)
    values = np.empty(len(places.points))
    values[place[::-1]] = times[rows][::-1]
    clash = np.zeros(len(rows), bool)
    clash[rows] = np.abs(values[place] - times[rows]) > 1e-6
    table.refuse(clash, "a second, different time for the same location.")
    return Surface(places, values)
