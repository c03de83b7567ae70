"""Q for the page: its functions, and its colours over each view's traces."""

from typing import Any

import numpy as np

from qtool.io.traces.layout import Block
from qtool.model.places import Location, Places
from qtool.model.qtable import LOCATION_COLUMNS, QTable, has_mark, select_rows
from qtool.numerics.arrays import Array, divide_up
from qtool.numerics.sampling import end_to_end
from qtool.options.methods import ESTIMATORS
from qtool.show.overlay import Intervals, over_traces, varies_by_place
from qtool.show.report.encoding import listed, picture
from qtool.show.views import MOST_SAMPLES
from qtool.steps.stacks.diagnostics import Scene

_Q_ROWS = 6000  # of all the Q functions that are drawn
_FUNCTION_ROWS = 250
_MOST_FUNCTIONS = 900
_OVERLAY_CELLS = 300_000  # of all views
_OVERLAY_COLUMNS = 150  # of each view
_OVERLAY_ROWS = 800


def attenuation(table: QTable, views: list[Block], scene: Scene | None) -> dict[str, Any]:
    """Q functions, and for each view the nearest of them to its columns. Of further methods, only
    one function is given."""
    methods = list(dict.fromkeys(table["method"].tolist()))[: len(ESTIMATORS)]
    first, *others = (select_rows(table, table["method"] == method) for method in methods)
    views = [view[end_to_end(_OVERLAY_COLUMNS, len(view))] for view in views]
    lines = [view.location() for view in views]
    traces = {key: np.concatenate([line[key] for line in lines]) for key in LOCATION_COLUMNS}
    places, functions = _functions(first, traces, _MOST_FUNCTIONS, named=bool(others))
    for rows in others:
        functions += _functions(rows, traces, 1, named=True)[1]
    is_by_depth = _is_by_depth(table)
    described: dict[str, Any] = {
        "down": "Depth" if is_by_depth else "Time (s)",
        "functions": functions,
        "nearest": [_nearest(places, line).tolist() for line in lines],
    }
    if varies_by_place(first) and not is_by_depth:
        intervals = Intervals.of(first, traces)
        height = min(_OVERLAY_CELLS // sum(map(len, views)), _OVERLAY_ROWS)
        described["most"] = intervals.most_inv_q
        described["overlays"] = [_overlay(intervals, view, height, scene) for view in views]
    return described


def _is_by_depth(table: QTable) -> bool:
    """Whether it is a VSP's."""
    return bool(np.isfinite(table["z_top"]).any()) and not has_mark(table, "two-way")


def _overlay(intervals: Intervals, view: Block, rows: int, scene: Scene | None) -> dict[str, Any]:
    top = float(view.delays.min())
    base = float(view.delays.max()) + min(view.layout.samples, MOST_SAMPLES) * view.layout.dt
    times = top + (np.arange(rows) + 0.5) * (base - top) / rows
    inv_q, sureness = over_traces(intervals, view, times, scene.horizons if scene else None)
    return {
        "top": top,
        "base": base,
        "shape": [rows, len(view)],
        "invQ": picture(inv_q.T, 0.0, intervals.most_inv_q),
        "sureness": picture(sureness.T, 0.0, 1.0),
    }


def _functions(
    table: QTable, traces: Location, most: int, named: bool
) -> tuple[Places, list[dict[str, Any]]]:
    """The functions of up to so many places: those with most loss, and a spread of the rest."""
    located = {key: table[key] for key in LOCATION_COLUMNS}
    places, place = Places.of_rows(located, traces, "the Q table")
    count = len(places.points)
    most = max(1, min(most, _Q_ROWS // min(len(table) // count, _FUNCTION_ROWS)))
    used = np.arange(count)
    if count > most:
        loss = np.bincount(place, np.nan_to_num(table["inv_q"]))
        spread = np.random.default_rng(0).choice(count, most - most // 10, replace=False)
        used = np.union1d(spread, np.argsort(-loss)[: most // 10])
    functions = []
    for number in used.tolist():
        point = dict(zip(places.keys, places.points[number].tolist(), strict=True))
        words = [f"{key} {value:.10g}" for key, value in point.items()]
        if named:
            words.insert(0, table["method"][0][:40])
        rows = select_rows(table, place == number)
        functions.append(_function(rows, ", ".join(words)) | {"at": point})
    return places.subset(used), functions


def _nearest(places: Places, line: Location) -> Array:
    distance = np.zeros((len(line["trace"]), len(places.points)))
    for key, values in places.as_location().items():
        distance += (np.nan_to_num(line[key][:, None]) - values) ** 2
    return distance.argmin(axis=1)


def _function(rows: QTable, label: str) -> dict[str, Any]:
    top, base = rows["t_top"], rows["t_base"]
    if _is_by_depth(rows):
        top, base = rows["z_top"], rows["z_base"]
    kept = np.flatnonzero(np.isfinite(top))
    kept = kept[np.argsort(top[kept], kind="stable")][
        :: max(1, divide_up(len(kept), _FUNCTION_ROWS))
    ]
    return {
        "label": label,
        "top": listed(top[kept]),
        "base": listed(base[kept]),
        "invQ": listed(rows["inv_q"][kept]),
        "sd": listed(rows["inv_q_sd"][kept], 3),
        "flags": [flag[:40] for flag in rows["flag"][kept].tolist()],
    }
