"""A Q by place as an interpreter sees it: over the traces of a line, and on maps."""

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from qtool.io.traces.layout import Block
from qtool.model.places import Location, Places
from qtool.model.qtable import LOCATION_COLUMNS, QTable, interval_numbers
from qtool.model.units import times_text
from qtool.numerics.arrays import Array, divide, smoothstep
from qtool.numerics.sampling import end_to_end
from qtool.steps.inputs.edges import Edges

if TYPE_CHECKING:
    from qtool.steps.wells.tying import Well

_FADING_SDS = (1.0, 3.0)  # over which a loss goes from unseen to its full colour
_MAP_SIDE = 120  # cells, at the most
_VALUES = ("t_top", "t_base", "inv_q", "inv_q_sd")
_LEAST_SCALE = 1e-3  # of 1/Q


@dataclass(frozen=True)
class Intervals:
    """The rows of a table by place, each as (places, intervals). `sureness` runs from 0 where a
    loss is not significant to 1, and the values are NaN where nothing was measured."""

    places: Places
    top: Array
    base: Array
    inv_q: Array
    sd: Array
    sureness: Array

    @classmethod
    def of(cls, table: QTable, traces: Location) -> "Intervals":
        """The table's rows, located by a key that these traces have too."""
        located = {key: table[key] for key in LOCATION_COLUMNS}
        places, place = Places.of_rows(located, traces, "the Q table")
        order = np.argsort(place, kind="stable")
        counts = np.bincount(place)
        interval = np.arange(len(table)) - np.repeat(np.cumsum(counts) - counts, counts)

        def by_place(values: Array) -> Array:
            grid = np.full((len(counts), counts.max()), np.nan)
            grid[place[order], interval] = values[order]
            return grid

        sds = divide(np.nan_to_num(table["inv_q"]), np.nan_to_num(table["inv_q_sd"]), np.inf)
        is_sound = np.isin(table["flag"], ("ok", "unresolved")) & np.isfinite(table["inv_q"])
        sureness = by_place(is_sound * smoothstep(sds, *_FADING_SDS))
        top, base, inv_q, sd = (by_place(table[name]) for name in _VALUES)
        return cls(places, top, base, inv_q, sd, np.nan_to_num(sureness))

    def at(self, values: Array, where: Location) -> Array:
        """(places, intervals) `values` at each location, from the places round it that have one."""
        is_known = np.isfinite(values)
        total = self.places.interpolate(np.where(is_known, values, 0), where)
        weight = self.places.interpolate(is_known.astype(float), where)
        count = len(next(iter(where.values())))
        return np.broadcast_to(divide(total, weight, np.nan), (count, values.shape[1]))

    @property
    def most_inv_q(self) -> float:
        """The top of a colour scale that shows the significant values."""
        significant = self.inv_q[self.sureness > 0.5]
        return max(float(np.percentile(significant, 99)) if significant.size else 0, _LEAST_SCALE)


def varies_by_place(table: QTable) -> bool:
    """Whether the table has a function of time at each of several places, all by one method."""
    is_placed = any(np.ptp(np.nan_to_num(table[key])) > 0 for key in LOCATION_COLUMNS)
    has_times = np.isfinite(table["t_top"]).any()
    return bool(is_placed and has_times and len(set(table["method"].tolist())) == 1)


def is_mapped(table: QTable) -> bool:
    """Whether its locations spread over a cube."""
    return all(np.ptp(np.nan_to_num(table[key])) > 0 for key in ("inline", "crossline"))


def over_traces(
    intervals: Intervals, block: Block, times: Array, horizons: Edges | None
) -> tuple[Array, Array]:
    """1/Q and its sureness at each of (traces, times). The `horizons` that it was measured between
    are known on every trace, and not only at its places."""
    where = block.location()
    top = intervals.at(intervals.top, where)
    base = np.nan_to_num(intervals.at(intervals.base, where), nan=np.inf)
    if horizons and len(horizons.sources) == top.shape[1] + 1:
        edges = horizons(block)
        top = edges[:, :-1]
        base = edges[:, 1:]
    values = np.nan_to_num(intervals.at(intervals.inv_q, where))
    sure = intervals.at(intervals.sureness, where)

    inv_q = np.zeros((len(block), len(times)))
    sureness = np.zeros(inv_q.shape)
    for number in range(top.shape[1]):
        inside = (times >= top[:, number, None]) & (times < base[:, number, None])
        inv_q = np.where(inside, values[:, number, None], inv_q)
        sureness = np.where(inside, sure[:, number, None], sureness)
    return inv_q, sureness


@dataclass(frozen=True)
class IntervalMaps:
    """t* and its error in seconds, as (intervals, inlines, crosslines); NaN off the survey."""

    inlines: Array
    crosslines: Array
    labels: list[str]
    tstar: Array
    tstar_sd: Array


def interval_maps(table: QTable, most: int) -> IntervalMaps:
    """Maps of up to so many intervals, smooth between the table's places."""
    intervals = Intervals.of(table, {key: table[key] for key in LOCATION_COLUMNS})
    inlines, crosslines = (_line_numbers(table[key]) for key in ("inline", "crossline"))
    rows, cols = np.meshgrid(inlines, crosslines, indexing="ij")
    cells = {"inline": rows.ravel(), "crossline": cols.ravel()}
    shown = end_to_end(most, interval_numbers(table).max() + 1)
    thickness = intervals.base - intervals.top
    is_off = _is_off_survey(intervals.places, cells)

    def mapped(values: Array) -> Array:
        grids = intervals.at((values * thickness)[:, shown], cells).T
        return np.where(is_off, np.nan, grids).reshape(len(shown), *rows.shape)

    labels = []
    for top, base in zip(intervals.top.T[shown], intervals.base.T[shown], strict=True):
        is_timed = np.isfinite(top + base)
        times = np.median([top[is_timed], base[is_timed]], axis=1) if is_timed.any() else [0, 0]
        labels.append(times_text(*times, decimals=2))
    return IntervalMaps(inlines, crosslines, labels, mapped(intervals.inv_q), mapped(intervals.sd))


def _line_numbers(known: Array) -> Array:
    distinct = np.unique(known[np.isfinite(known)])
    return np.linspace(distinct[0], distinct[-1], _MAP_SIDE)


def _is_off_survey(places: Places, cells: Location) -> Array:
    """Which cells lie further from every place than the places do from each other."""
    from scipy.spatial import KDTree

    scale = np.ptp(places.points, axis=0)
    tree = KDTree(places.points / scale)
    spacing = tree.query(tree.data, min(4, len(tree.data)))[0][:, -1]
    distance, nearest = tree.query(np.column_stack([cells[key] for key in places.keys]) / scale)
    return distance > spacing[nearest]


def well_column(well: "Well | None", block: Block) -> int | None:
    """Which of a line's traces stands at the well; None if the line passes it by."""
    if well is None:
        return None
    line = block.location()
    place = well.traces.nearest.location()
    is_numbered = all(np.isfinite(line[key]).all() for key in ("inline", "crossline"))
    is_numbered &= bool(np.ptp(line["inline"]) or np.ptp(line["crossline"]))
    keys = ("inline", "crossline") if is_numbered else ("trace",)
    distance = np.sum([np.abs(line[key] - place[key][0]) for key in keys], axis=0)
    steps = np.sum([np.abs(np.diff(line[key])) for key in keys], axis=0)
    return int(distance.argmin()) if distance.min() <= steps.max(initial=0) / 2 else None
