"""The Q table: what every estimator gives and `compensate` takes."""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from itertools import groupby

import numpy as np

from qtool.numerics.arrays import Array, divide

LOCATION_COLUMNS = ("trace", "cdp", "inline", "crossline", "x", "y")
TEXT_COLUMNS = ("method", "flag")
COLUMNS = (
    *LOCATION_COLUMNS,
    *("t_top", "t_base", "z_top", "z_base", "inv_q", "inv_q_sd", "q", "q_average"),
    *("f_low", "f_high", *TEXT_COLUMNS),
    *("t_start", "tstar", "tstar_sd"),
)
RESOLVED_SDS = 2.0
FLAGS = {
    "unresolved": "1/Q is within two standard deviations of zero",
    "negative": "The deeper spectrum is the richer one",
    "not-ricker": "The method needs lone Ricker events, and found none here",
    "depth-data": "The vertical axis is depth, so the value means nothing",
    "envelope": "The traces are envelopes, so the value means nothing",
    "transformed": "The traces are no time series, so the value means nothing",
    "crooked": "The spectral ratios are not straight, as where a second arrival interferes",
    "unsteady": "The value does not survive a change of window or band",
    "no-log": "The well's log does not reach here, so the value is not intrinsic",
    "no-signal": "No band holds usable signal",
    "stretched": "NMO stretch rules here, and would be taken for loss",
    "dead": "The trace is all zero, or marked dead",
    "muted": "A window lies in a mute",
    "off-record": "A window lies past the end of the trace",
    "no-horizon": "An edge is not picked here",
    "crossing": "An edge lies above the one before it",
    "bad-pick": "A first break implies a velocity that no rock has",
    "clipped": "A level of the VSP is clipped",
    "few-offsets": "Under three live traces of the gather reach the layer",
}


@dataclass(frozen=True)
class Measurement:
    """An estimator's result; every array is (locations, intervals), or broadcasts to that.

    `problem` names why a value is missing, and `doubt` why one that is given cannot be trusted.
    Both are empty elsewhere.
    """

    inv_q: Array
    inv_q_sd: Array
    f_low: Array
    f_high: Array
    problem: Array = field(default_factory=lambda: np.array(""))
    doubt: Array = field(default_factory=lambda: np.array(""))

    @classmethod
    def missing(cls, problem: str) -> "Measurement":
        """No value anywhere, for one reason."""
        nothing = np.array(np.nan)
        return cls(nothing, nothing, nothing, nothing, np.array(problem))

    @classmethod
    def join(cls, parts: list["Measurement"]) -> "Measurement":
        """The measurements of several runs of locations."""
        fields = (np.broadcast_arrays(*vars(part).values()) for part in parts)
        return cls(*map(np.concatenate, zip(*fields, strict=True)))


@dataclass(frozen=True)
class QTable:
    """Columns of equal length, by the names of the CSV: `table["q"]` or `table.q`.

    Numbers are floats, with NaN where a cell is empty.
    """

    columns: Mapping[str, Array]

    def __post_init__(self) -> None:
        # A table that was built with the columns of version 1 has none of those added since.
        if missing := [name for name in COLUMNS[-3:] if name not in self.columns]:
            empty = dict.fromkeys(missing, np.full(len(self), np.nan))
            object.__setattr__(self, "columns", {**self.columns, **empty})

    def __len__(self) -> int:
        return len(self.columns["inv_q"])

    def __getitem__(self, name: str) -> Array:
        return self.columns[name]

    def __getattr__(self, name: str) -> Array:
        if name in COLUMNS:
            return self.columns[name]
        raise AttributeError(name)


def select_rows(table: QTable, rows: Array) -> QTable:
    """Some rows of a table."""
    return QTable({name: values[rows] for name, values in table.columns.items()})


def with_flag(table: QTable, flag: str) -> QTable:
    """The table with that flag on every row that has a value."""
    flags = np.where(np.isfinite(table["inv_q"]), flag, table["flag"]).astype(object)
    return QTable({**table.columns, "flag": flags})


def marked(table: QTable, mark: str) -> QTable:
    """The table with a mark after each method's name, such as `joint intrinsic`."""
    methods = np.array([f"{method} {mark}" for method in table["method"]], object)
    return QTable({**table.columns, "method": methods})


def has_mark(table: QTable, mark: str) -> bool:
    """Whether any row's method has that mark."""
    return any(mark in method.split() for method in set(table["method"].tolist()))


def interval_numbers(table: QTable) -> Array:
    """For each row, which interval of its location it is."""
    place = np.nan_to_num(table["trace"])
    starts = np.flatnonzero(np.append(True, place[1:] != place[:-1]))
    return np.arange(len(table)) - np.repeat(starts, np.diff(starts, append=len(table)))


def tstar_by_place(table: QTable) -> tuple[Array, Array]:
    """The place of each row, counted from 0; and each place's t* over the rows that have one."""
    place = np.cumsum(interval_numbers(table) == 0) - 1
    gathered = np.nan_to_num(table["inv_q"] * (table["t_base"] - table["t_top"]))
    return place, np.bincount(place, gathered)


def join_tables(tables: Iterable[QTable]) -> QTable:
    """The rows of several tables, one after another."""
    tables = list(tables)
    return QTable({name: np.concatenate([table[name] for table in tables]) for name in COLUMNS})


def resolution_flags(inv_q: Array, sd: Array) -> Array:
    """`ok`, `unresolved` or `negative`, by each value and its error alone."""
    return np.select([inv_q < 0, inv_q > RESOLVED_SDS * sd], ["negative", "ok"], "unresolved")


def tabulate(
    method: str,
    measured: Measurement,
    edges: Array,
    start: Array | float = 0.0,
    extra: Mapping[str, Array] | None = None,
) -> QTable:
    """Flagged rows from a measurement between (locations, intervals + 1) `edges`.

    `extra` holds location and depth columns, with a value for each location.
    """
    shape = (len(edges), edges.shape[1] - 1)
    inv_q = np.broadcast_to(measured.inv_q, shape)
    missing = ~np.isfinite(inv_q) | (measured.problem != "")
    inv_q = np.where(missing, np.nan, inv_q)
    flag = resolution_flags(inv_q, measured.inv_q_sd)
    flag = np.where(measured.doubt != "", measured.doubt, flag)
    flag = np.where(missing, np.where(measured.problem != "", measured.problem, "no-signal"), flag)
    columns = {
        "t_top": edges[:, :-1],
        "t_base": edges[:, 1:],
        "inv_q": inv_q,
        "q": divide(1, inv_q, np.inf),
        "q_average": divide(1, running_average(inv_q, edges, start), np.inf),
        "method": np.array(method, object),
        "flag": flag.astype(object),
    }
    for name in ("inv_q_sd", "f_low", "f_high"):
        columns[name] = np.where(missing, np.nan, getattr(measured, name))
    columns["t_start"] = np.reshape(start, (-1, 1)).astype(float)
    columns["tstar"] = inv_q * np.diff(edges)
    columns["tstar_sd"] = columns["inv_q_sd"] * np.abs(np.diff(edges))
    columns |= {name: values[:, None] for name, values in (extra or {}).items()}
    return QTable(
        {name: np.broadcast_to(columns.get(name, np.nan), shape).ravel() for name in COLUMNS}
    )


def running_average(inv_q: Array, edges: Array, start: Array | float) -> Array:
    """Time-weighted mean of 1/Q from `start` to each interval's base.

    The first measured interval also stands for the time above it; later gaps are left out.

    >>> running_average(np.array([[0.02, 0.005]]), np.array([[0.5, 1.0, 2.0]]), 0.0)
    array([[0.02  , 0.0125]])
    """
    known = np.isfinite(inv_q)
    begin = np.reshape(start, (-1, 1))
    first = known & (np.cumsum(known, axis=1) == 1)
    top = np.where(first, begin, np.maximum(edges[:, :-1], begin))
    thickness = np.where(known, np.maximum(edges[:, 1:] - top, 0), 0)
    tstar = np.cumsum(np.where(known, inv_q, 0) * thickness, axis=1)
    return np.where(known, divide(tstar, np.cumsum(thickness, axis=1), np.nan), np.nan)


def in_trace_order(parts: Iterable[tuple[int, QTable]], cube: bool) -> Iterator[QTable]:
    """Tables of tiles, each with its first grid row. A cube's are joined a strip of rows at a time;
    those of a line already follow one another."""
    for _, strip in groupby(parts, key=lambda part: part[0] if cube else object()):
        table = join_tables(table for _, table in strip)
        yield select_rows(table, np.argsort(table["trace"], kind="stable"))
