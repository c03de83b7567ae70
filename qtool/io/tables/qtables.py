"""Read and write Q tables as CSV."""

import csv
import io
from collections.abc import Mapping

import numpy as np

from qtool.io.tables.reading import read_table
from qtool.io.tables.table import LOCATION_NAMES, Schema, Table
from qtool.io.tables.units import TIME_NAMES
from qtool.model.qtable import COLUMNS, LOCATION_COLUMNS, TEXT_COLUMNS, QTable
from qtool.numerics.arrays import Array, divide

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
            "t_start",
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
    },
    needs=(
        ("t_top", "t_base", "q"),
        ("time", "q"),
        ("t_top", "t_base", "inv_q"),
        ("time", "inv_q"),
    ),
    times=("t_top", "t_base", "time"),
    texts=TEXT_COLUMNS,
)
_STEPS_BETWEEN_PICKS = 32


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


def read_q_table(path: str) -> QTable:
    """A table that qtool wrote, or a typed one with `t_top,t_base,q` or `time,q`."""
    return as_q_table(read_table(path, Q_SCHEMA))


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
    for name in ("time", "t_top", "t_base", *LOCATION_COLUMNS):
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
