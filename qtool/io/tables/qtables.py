"""Read and write Q tables as CSV."""

import csv
import io
from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from qtool.errors import DataError
from qtool.io.sheets.table import LOCATION_NAMES, Schema, Table
from qtool.io.tables.reading import read_table
from qtool.io.tables.units import TIME_NAMES, in_length_unit
from qtool.model.qtable import COLUMNS, LOCATION_COLUMNS, TEXT_COLUMNS, QTable
from qtool.model.time_depth import TimeDepth
from qtool.model.units import counted
from qtool.numerics.arrays import Array, divide
from qtool.reporting import Report

Q_SCHEMA = Schema(
    names=dict.fromkeys(COLUMNS, ())
    | LOCATION_NAMES
    | {
        "t_top": (
            "top",
            "ttop",
            "time_top",
            "top_time",
            "start",
            "start_time",
            "from",
            "t1",
            "twt_top",
            "top_twt",
        ),
        "t_base": (
            "base",
            "tbase",
            "bottom",
            "t_bottom",
            "time_base",
            "base_time",
            "end",
            "end_time",
            "t_end",
            "to",
            "t2",
            "twt_base",
            "base_twt",
            "bottom_time",
        ),
        "time": TIME_NAMES,
        "q": (
            "q_int",
            "q_interval",
            "interval_q",
            "qint",
            "qi",
            "q_factor",
            "q_value",
            "quality_factor",
        ),
        "inv_q": ("1_q", "invq", "inverse_q", "q_1"),
        "q_average": ("q_avg", "qavg", "average_q", "avg_q", "q_eff", "q_effective", "effective_q"),
        "z_top": ("depth_top", "top_depth", "ztop"),
        "z_base": ("depth_base", "base_depth", "depth_bottom", "bottom_depth", "z_bottom", "zbase"),
        "depth": ("z", "tvdss"),
    },
    needs=tuple(
        (*place, value)
        for value in ("q", "inv_q", "q_average")
        for place in (
            *(("t_top", "t_base"), ("time",), ("t_start", "t_base")),
            *(("z_top", "z_base"), ("depth",)),
        )
    ),
    times=("t_top", "t_base", "time", "t_start", "tstar", "tstar_sd"),
    texts=TEXT_COLUMNS,
)
_STEPS_BETWEEN_PICKS = 32
_ROUNDING = 0.02  # of 1/Q: a negative loss this small comes from the rounding of two averages


def csv_text(columns: Mapping[str, Array], header: bool = True) -> str:
    """Rows of CSV. NaN is an empty cell, and text cannot be taken for a spreadsheet formula."""
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    if header:
        writer.writerow(map(_inert, columns))
    writer.writerows(zip(*(_cells(name, values) for name, values in columns.items()), strict=True))
    return text.getvalue()


def _inert(word: str) -> str:
    return "'" + word if word.lstrip().startswith(("=", "+", "-", "@")) else word


def _cells(name: str, values: Array) -> list[str]:
    if values.dtype.kind in "OU":
        safe = {word: _inert(word) for word in set(values.tolist())}
        return [safe[word] for word in values.tolist()]
    distinct, which = np.unique(values, return_inverse=True)
    form = "%.12g" if name in LOCATION_COLUMNS else "%.7g"
    words = ["" if value != value else form % value for value in distinct.tolist()]
    return list(np.array(words, object)[which])


def read_q_table(
    path: str, report: Report, q_kind: str = "interval", time_depth: TimeDepth | None = None
) -> QTable:
    """A table that qtool wrote, or a typed one with `t_top,t_base,q` or `time,q`. It may give
    average Q in place of interval Q, and depths in place of times."""
    table = read_table(path, Q_SCHEMA)
    columns = dict(table.columns)
    if "t_top" not in columns and "t_base" in columns and "t_start" in columns:
        columns["t_top"] = columns.pop("t_start")  # as a typed table may name it
    table = _in_time(replace(table, columns=columns), time_depth)
    has_interval_q = np.isfinite(table.get("q")).any() or np.isfinite(table.get("inv_q")).any()
    if "q_average" in columns and not has_interval_q and "flag" not in columns:
        table = _from_average(table, table.get("q_average"), report)
    elif q_kind == "average":
        if "q_average" in columns or "q" not in columns:
            raise DataError(f"{table.name}: its columns say which Q is which; drop --q-kind.")
        table = _from_average(table, table.get("q"), report)
    return as_q_table(table)


def _in_time(table: Table, time_depth: TimeDepth | None) -> Table:
    """The table with times, if it has only depths."""
    pairs = {"z_top": "t_top", "z_base": "t_base", "depth": "time"}
    given = {depth: time for depth, time in pairs.items() if depth in table.columns}
    if not given or any(np.isfinite(table.get(time)).any() for time in pairs.values()):
        return table
    if time_depth is None:
        raise DataError(
            f"{table.name}: its rows are by depth. Give --time-depth checkshots or a velocity."
        )
    where = {key: table.get(key) for key in LOCATION_COLUMNS}
    columns = dict(table.columns)
    for depth, time in given.items():
        depths = table.get(depth)
        if time_depth.unit:
            depths = in_length_unit(table, depth, time_depth.unit)
        table.refuse(~(np.abs(depths) < 1e6), f"this row has no usable {depth}.")
        columns[time] = time_depth.times_at(where, depths)
    return replace(table, columns={name: columns[name] for name in columns.keys() - given.keys()})


def _from_average(table: Table, average: Array, report: Report) -> Table:
    """Rows of interval Q, between the times down to which each average is taken."""
    base = table.get("t_base" if "t_base" in table.columns else "time")
    start = np.nan_to_num(table.get("t_start"))
    table.refuse(~(np.abs(base) < 1e12), "this row has no usable time.")
    table.refuse(~(average >= 1), "an average Q must be 1 or more.")

    place = np.nan_to_num([table.get(name) for name in LOCATION_COLUMNS])
    order = np.lexsort([base, *place])
    is_first = np.append(True, np.diff(place[:, order]).any(axis=0))
    tstar = (np.maximum(base - start, 0) / average)[order]
    top = np.where(is_first, start[order], np.maximum(np.roll(base[order], 1), start[order]))
    gained = tstar - np.where(is_first, 0, np.roll(tstar, 1))
    thickness = base[order] - top
    rows = replace(table, lines=table.lines[order])
    rows.refuse((thickness <= 0) & (gained != 0), "this time is given twice, with two values of Q.")
    # A place whose only average lies at its start has that Q throughout.
    is_alone = is_first & np.append(is_first[1:], True) & (thickness <= 0)
    inv_q = np.where(is_alone, 1 / average[order], divide(gained, thickness))
    kept = (thickness > 0) | is_alone

    if (negative := np.flatnonzero(kept & (inv_q < -_ROUNDING / average[order]))).size:
        first = negative[0]
        report.warn(
            f"{table.name}, line {rows.lines[first]}: the average Q rises so fast that it implies "
            f"a negative loss from {top[first]:g} to {base[order][first]:g} s "
            f"({counted(negative.size, 'interval')} in all). Those get no gain."
        )
    columns = {name: table.get(name)[order] for name in (*LOCATION_COLUMNS, "t_start")}
    columns |= {"t_top": top, "t_base": top + np.where(is_alone, 1.0, thickness), "inv_q": inv_q}
    columns |= {"inv_q_sd": np.zeros(len(top)), "q_average": average[order]}
    columns = {name: values[kept] for name, values in columns.items()}
    return replace(rows, columns=columns, lines=rows.lines[kept])


def as_q_table(table: Table) -> QTable:
    """The checked rows. Q picked at times becomes thin intervals, with 1/Q linear between picks."""
    q = table.get("q")
    inv_q = table.get("inv_q")
    blank = np.full(len(q), "", object)
    flag = table.columns.get("flag", blank)
    trusted = (flag == "ok") | (flag == "")
    table.refuse(trusted & (q <= 0) & ~(inv_q < 0), "Q must be above 0.")
    table.refuse(trusted & np.isnan(q) & np.isnan(inv_q), "this row has no Q.")
    table.refuse(np.abs(inv_q) > 1e6, "inv_q is impossibly large.")
    table.refuse(
        (np.abs(q) < 1) & trusted & np.isnan(inv_q),
        "a Q under 1 looks like 1/Q; if it is, head its column inv_q.",
    )
    with np.errstate(invalid="ignore", over="ignore"):
        # Spreadsheets round, so only a clear difference shows that one column was edited.
        mismatch = np.abs(divide(1, q) - inv_q) > np.maximum(0.02 * np.abs(inv_q), 6e-5)
    table.refuse(trusted & mismatch, "q and inv_q disagree; empty the one that is not meant.")
    inv_q = np.where(np.isnan(inv_q), divide(1, q, np.nan), inv_q)
    columns = {name: table.get(name) for name in COLUMNS} | {
        "inv_q": inv_q,
        "q": np.where(np.isnan(q), divide(1, inv_q, np.inf), q),
        "method": table.columns.get("method", blank),
        "flag": np.where(trusted, np.where(inv_q < 0, "negative", "ok"), flag).astype(object),
    }
    for name in ("time", "t_top", "t_base", "t_start", *LOCATION_COLUMNS):
        table.refuse(np.abs(table.get(name)) > 1e12, f"{name} is impossibly large.")
    if "t_top" not in table.columns or "t_base" not in table.columns:
        table.refuse(np.isnan(table.get("time")), "this row has no time.")
        return _between_picks(table, columns)
    for name in ("t_top", "t_base"):
        table.refuse(trusted & np.isnan(columns[name]), f"this row has no {name}.")
    table.refuse(trusted & ~(columns["t_base"] > columns["t_top"]), "t_base must follow t_top.")
    return QTable(columns)


def _between_picks(table: Table, columns: dict[str, Array]) -> QTable:
    place = np.nan_to_num(np.stack([columns[name] for name in LOCATION_COLUMNS]))
    order = np.lexsort([table.get("time"), *place])
    kept = order[columns["flag"][order] == "ok"]
    order = kept if kept.size else order
    time = table.get("time")[order]
    inv_q = columns["inv_q"][order]
    place = place[:, order]
    continues = np.append((place[:, 1:] == place[:, :-1]).all(axis=0), False)
    after = np.arange(len(order)) + continues
    clash = np.zeros(len(table.lines), bool)
    clash[order[after[continues & (time[after] == time) & (inv_q[after] != inv_q)]]] = True
    table.refuse(clash, "this time is given twice, with two values of Q.")
    steps = max(1, min(_STEPS_BETWEEN_PICKS, 20_000 // len(order)))
    pieces = np.where(continues, np.where(time[after] > time, steps, 0), 1)
    row = np.repeat(np.arange(len(order)), pieces)
    step = np.arange(len(row)) - np.repeat(np.cumsum(pieces) - pieces, pieces)
    thickness = np.where(continues, (time[after] - time) / steps, 1e-3)[row]
    fine = {name: values[order[row]] for name, values in columns.items()}
    fine["t_top"] = time[row] + step * thickness
    fine["t_base"] = fine["t_top"] + thickness
    fine["inv_q"] = inv_q[row] + (step + 0.5) / steps * (inv_q[after] - inv_q)[row]
    return QTable(fine | {"q": divide(1, fine["inv_q"], np.inf)})
