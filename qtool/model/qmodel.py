"""Q as a function of place and time, and the t* that it adds up to."""

import itertools
from dataclasses import dataclass

import numpy as np

from qtool.errors import DataError
from qtool.model.places import Location, Places
from qtool.model.qtable import LOCATION_COLUMNS, QTable
from qtool.numerics.arrays import Array

_MAX_SHARED_EDGES = 512


@dataclass(frozen=True)
class QModel:
    """Layers of constant 1/Q at each place. The first and last layers have no outer limit.

    `boundaries` is (places, layers − 1), or has one row if all share them.
    """

    places: Places
    boundaries: Array
    inv_q: Array

    @classmethod
    def layered(cls, inv_q: Array | list[float], boundaries: Array | list[float]) -> "QModel":
        """One function for every trace."""
        return cls(Places.everywhere(), np.array([boundaries], float), np.array([inv_q], float))

    def _layers(self, where: Location) -> tuple[Array, Array]:
        shared = len(self.boundaries) == 1
        boundaries = self.boundaries if shared else self.places.interpolate(self.boundaries, where)
        return boundaries, self.places.interpolate(self.inv_q, where)

    def inv_q_at(self, where: Location, times: Array) -> Array:
        """Interval 1/Q at (traces or 1, samples) `times`."""
        boundaries, inv_q = self._layers(where)
        layer = np.zeros(np.broadcast_shapes(times.shape, (len(boundaries), 1)), int)
        for boundary in boundaries.T:
            layer += times >= boundary[:, None]
        return np.take_along_axis(inv_q, layer, axis=1)

    def tstar(self, where: Location, times: Array, start: Array) -> Array:
        """∫ dt/Q from each trace's `start`, and 0 above it; one row if all traces share it.

        >>> model = QModel.layered([1 / 50, 1 / 100], [1.0])
        >>> model.tstar({}, np.array([[0.0, 1.0, 2.0]]), np.array([0.5]))
        array([[0.  , 0.01, 0.02]], dtype=float32)
        """
        boundaries, inv_q = self._layers(where)
        total = layered_tstar(inv_q, boundaries, times)
        return np.maximum(total - layered_tstar(inv_q, boundaries, start[:, None]), 0)


def layered_tstar(inv_q: Array, boundaries: Array, times: Array) -> Array:
    """∫ dt/Q from time 0. Each argument has a row for each trace, or one row for all."""
    inv_q, boundaries, times = (np.asarray(a, np.float32) for a in (inv_q, boundaries, times))
    steps = np.diff(inv_q, axis=1)
    total = inv_q[:, :1] * times
    if len(boundaries) == 1 == len(times):
        return total + steps @ np.maximum(times - boundaries.T, 0)
    for step, boundary in zip(steps.T, boundaries.T, strict=True):
        total = total + step[:, None] * np.maximum(times - boundary[:, None], 0)
    return total


def sampled_tstar(inv_q: Array, times: Array, start: Array, dt: float) -> Array:
    """∫ dt/Q from `start`, for 1/Q given at every sample; it holds until the next sample."""
    inv_q, times = np.asarray(inv_q, np.float32), np.asarray(times, np.float32)
    begin = start[:, None].astype(np.float32)
    inside = np.clip(times[:, 1:] - begin, 0, np.float32(dt)) * inv_q[:, :-1]
    above = np.broadcast_to(np.maximum(times[:, :1] - begin, 0) * inv_q[:, :1], (len(inside), 1))
    return np.cumsum(np.concatenate([above, inside], axis=1), axis=1)


def usable_rows(table: QTable) -> Array:
    """Which rows `compensate` takes as they are."""
    return (table["flag"] == "ok") & (table["inv_q"] >= 0) & (table["t_base"] > table["t_top"])


def model_from_table(table: QTable, usable: Array, traces: Location, name: str) -> QModel:
    """The model of a table, with the rows that are not `usable` filled from their neighbours.

    Where every place has the same number of intervals they are layers: their boundaries are
    interpolated too, and a row is filled from the same layer at other places before the layers
    above and below it.
    """
    if not usable.any():
        raise DataError(f"{name}: every row is flagged, so it holds no Q to apply.")
    timed = table["t_base"] > table["t_top"]
    located = {key: table[key][timed] for key in LOCATION_COLUMNS}
    places, place = Places.of_rows(located, traces, name)
    rows = np.column_stack([place, table["t_top"][timed], table["t_base"][timed]])
    inv_q = np.where(usable, table["inv_q"], np.nan)[timed]
    order = np.lexsort(rows.T[::-1])
    rows, inv_q = rows[order], inv_q[order]
    new = np.append(True, (rows[1:] != rows[:-1]).any(axis=1) | (inv_q[1:] != inv_q[:-1]))
    (place, top, base), inv_q = rows[new].T, inv_q[new]
    same_place = place[1:] == place[:-1]
    if (clash := same_place & (top[1:] < base[:-1] - 1e-6)).any():
        top, base = _trim_overlaps(top, base, clash, same_place, table, name)
    # A gap between two intervals is shared between them.
    lower = np.where(same_place, (base[:-1] + top[1:]) / 2, np.nan)
    counts = np.bincount(place.astype(int))
    if (counts == counts[0]).all():
        boundaries = lower[same_place].reshape(len(counts), counts[0] - 1)
        inv_q = _fill_along_layers(places, inv_q.reshape(len(counts), -1))
        middles = ((top + base) / 2).reshape(inv_q.shape)
    else:
        boundaries, inv_q, middles = _on_shared_layers(place, top, base, lower, inv_q)
        inv_q = _fill_along_layers(places, inv_q)
    for row in np.flatnonzero(np.isnan(inv_q).any(axis=1)):
        known, times = np.isfinite(inv_q[row]), middles[row % len(middles)]
        inv_q[row] = np.interp(times, times[known], inv_q[row, known])
    shared = (boundaries == boundaries[:1]).all()
    return QModel(places, boundaries[:1] if shared else boundaries, inv_q)


def _trim_overlaps(
    top: Array, base: Array, clash: Array, same_place: Array, table: QTable, name: str
) -> tuple[Array, Array]:
    """Rows of a VSP overlap by design, each a step deeper; any other overlap is a mistake."""
    at = int(clash.argmax())
    stepping = ((top[1:] > top[:-1]) & (base[1:] > base[:-1]))[same_place].all()
    if not (stepping and np.isfinite(table["z_top"]).all()):
        methods = len(set(table["method"].tolist())) > 1
        cure = "Keep the rows of one method." if methods else "Give each time one Q."
        raise DataError(
            f"{name}: the intervals {top[at]:g} to {base[at]:g} s and {top[at + 1]:g} to "
            f"{base[at + 1]:g} s overlap at one location. {cure}"
        )
    middles = (top + base) / 2
    return middles, middles


def _fill_along_layers(places: Places, inv_q: Array) -> Array:
    for layer in inv_q.T:
        known = np.isfinite(layer)
        if known.any() and not known.all():
            gaps = places.subset(~known).as_location()
            layer[~known] = places.subset(known).interpolate(layer[known, None], gaps)[:, 0]
    return inv_q


def _on_shared_layers(
    place: Array, top: Array, base: Array, lower: Array, inv_q: Array
) -> tuple[Array, Array, Array]:
    """Functions with different numbers of intervals, cut at one set of boundaries."""
    cuts = np.unique(lower[np.isfinite(lower)])
    if len(cuts) > _MAX_SHARED_EDGES:
        cuts = np.linspace(cuts[0], cuts[-1], _MAX_SHARED_EDGES)
    edges = np.concatenate([[top.min()], cuts, [base.max()]])
    middles = (edges[:-1] + edges[1:]) / 2
    bounds = np.searchsorted(place, np.arange(place[-1] + 2))
    values = [
        inv_q[first + np.searchsorted(lower[first : stop - 1], middles)]
        for first, stop in itertools.pairwise(bounds)
    ]
    return cuts[None], np.array(values), middles[None]
