"""Q as a function of place and time, and the t* that it adds up to."""

import itertools
from dataclasses import dataclass

import numpy as np

from qtool.errors import DataError
from qtool.model.places import Location, Places
from qtool.model.qtable import LOCATION_COLUMNS, QTable
from qtool.numerics.arrays import Array, smoothstep

_MAX_SHARED_EDGES = 512
_FEW_LAYERS = 24  # with more, a search beats a sum over all of them
_USUAL_INV_Q = 0.01  # of sediments; the least scale against which an error bar is judged
_VAGUE = (0.35, 1.2)  # sd over the typical 1/Q: from standing alone to telling nothing
_BEST_SD = 1e-3  # so that no one row rules a mean
_ENOUGH_KNOWN = 0.2  # of a layer's rows; fewer are the lucky ones, and its mean serves better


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
        if len(boundaries) == 1:
            return np.take_along_axis(inv_q, np.searchsorted(boundaries[0], times, "right"), axis=1)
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
        if start.any():
            total = total - layered_tstar(inv_q, boundaries, start[:, None])
        return np.maximum(total, 0, out=total)


def layered_tstar(inv_q: Array, boundaries: Array, times: Array) -> Array:
    """∫ dt/Q from time 0. Each argument has a row for each trace, or one row for all."""
    inv_q, boundaries, times = (np.asarray(a, np.float32) for a in (inv_q, boundaries, times))
    steps = np.diff(inv_q, axis=1)
    if len(boundaries) == 1 and steps.shape[1] > _FEW_LAYERS:
        layer = np.searchsorted(boundaries[0], times)
        bends = np.pad(np.cumsum(steps * boundaries, axis=1, dtype=float), ((0, 0), (1, 0)))
        slope, bend = (np.take_along_axis(part, layer, axis=1) for part in (inv_q, bends))
        return (slope * times.astype(float) - bend).astype(np.float32)
    if len(boundaries) == 1 == len(times):
        since = np.concatenate([times, np.maximum(times - boundaries.T, 0)])
        return np.concatenate([inv_q[:, :1], steps], axis=1) @ since
    total = inv_q[:, :1] * times
    for step, boundary in zip(steps.T, boundaries.T, strict=True):
        total = total + step[:, None] * np.maximum(times - boundary[:, None], 0)
    return total


def sampled_tstar(inv_q: Array, times: Array, start: Array, dt: float) -> Array:
    """∫ dt/Q from `start`, for 1/Q given at every sample; it holds until the next sample."""
    inv_q = np.asarray(inv_q, np.float32)
    times = np.asarray(times, np.float32)
    begin = start[:, None].astype(np.float32)
    inside = np.clip(times[:, 1:] - begin, 0, np.float32(dt)) * inv_q[:, :-1]
    above = np.broadcast_to(np.maximum(times[:, :1] - begin, 0) * inv_q[:, :1], (len(inside), 1))
    return np.cumsum(np.concatenate([above, inside], axis=1), axis=1)


def row_trust(table: QTable) -> Array:
    """How far each row is taken as it stands: 1 if it is precise, and 0 if it is vague or void.

    A row counts by its precision and not by its sign, so a tight "no loss" is a measurement.
    """
    valued = valued_rows(table)
    if not valued.any():
        return np.zeros(len(table))
    return valued * _trust(np.nan_to_num(table["inv_q_sd"]), _typical_inv_q(table, valued))


def valued_rows(table: QTable) -> Array:
    """Which rows hold a Q. A negative value with no error bar says nothing of how little the loss
    is."""
    stated = np.isfinite(table["inv_q_sd"]) & np.isin(
        table["flag"], ("unresolved", "negative", "not-ricker")
    )
    valued = stated | ((table["flag"] == "ok") & (table["inv_q"] >= 0))
    return valued & np.isfinite(table["inv_q"]) & (table["t_base"] > table["t_top"])


def _precision(table: QTable, valued: Array) -> Array:
    return valued / np.maximum(np.nan_to_num(table["inv_q_sd"]), _BEST_SD) ** 2


def _typical_inv_q(table: QTable, valued: Array) -> float:
    mean = np.average(table["inv_q"][valued], weights=_precision(table, valued)[valued])
    return max(float(mean), _USUAL_INV_Q)


def _trust(sd: Array, typical: float) -> Array:
    return 1 - smoothstep(sd / typical, *_VAGUE)


def model_from_table(table: QTable, traces: Location, name: str) -> QModel:
    """The model of a table. A row leans on its neighbours as far as it is poorly known, and a
    negative 1/Q that remains becomes no loss.

    Where every place has the same number of intervals they are layers: their boundaries are
    interpolated too, and a row leans on the same layer at other places before the layers above
    and below it.
    """
    valued = valued_rows(table)
    if not valued.any():
        raise DataError(f"{name}: every row is flagged, so it holds no Q to apply.")
    timed = table["t_base"] > table["t_top"]
    located = {key: table[key][timed] for key in LOCATION_COLUMNS}
    places, place = Places.of_rows(located, traces, name)
    rows = np.column_stack([place, table["t_top"][timed], table["t_base"][timed]])
    values = np.column_stack(
        [np.where(valued, table["inv_q"], 0), row_trust(table), _precision(table, valued)]
    )[timed]
    order = np.lexsort(rows.T[::-1])
    rows = rows[order]
    values = values[order]
    new = np.append(True, np.diff(np.column_stack([rows, values]), axis=0).any(axis=1))
    place, top, base = rows[new].T
    values = values[new]
    same_place = place[1:] == place[:-1]
    clash = same_place & (top[1:] < base[:-1] - 1e-6)
    if clash.any():
        top, base = _trim_overlaps(top, base, clash, same_place, table, name)
    # A gap between two intervals is shared between them.
    lower = np.where(same_place, (base[:-1] + top[1:]) / 2, np.nan)
    counts = np.bincount(place.astype(int))
    if (counts == counts[0]).all():
        boundaries = lower[same_place].reshape(len(counts), counts[0] - 1)
        values = values.reshape(len(counts), -1, 3)
        middles = ((top + base) / 2).reshape(len(counts), -1)
    else:
        boundaries, values, middles = _on_shared_layers(place, top, base, lower, values)
    inv_q, trust, precision = np.moveaxis(values, -1, 0)
    around = _along_layers(places, inv_q, trust, precision, _typical_inv_q(table, valued))
    overall = np.average(inv_q, weights=precision)
    for row in np.flatnonzero(np.isnan(around).any(axis=1)):
        known = np.isfinite(around[row])
        times = middles[row % len(middles)]
        around[row] = np.interp(times, times[known], around[row, known]) if known.any() else overall
    inv_q = np.where(trust == 1, inv_q, trust * inv_q + (1 - trust) * around)
    shared = (boundaries == boundaries[:1]).all()
    return QModel(places, boundaries[:1] if shared else boundaries, np.maximum(inv_q, 0))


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


def _along_layers(
    places: Places, inv_q: Array, trust: Array, precision: Array, typical: float
) -> Array:
    """(places, layers): what each layer's well-known rows give, or its mean; else NaN."""
    around = np.full(inv_q.shape, np.nan)
    complete = (trust == 1).all(axis=0)
    around[:, complete] = inv_q[:, complete]
    for layer in np.flatnonzero(~complete):
        values = inv_q[:, layer]
        known = trust[:, layer] > 0.5
        total = precision[:, layer].sum()
        if known.mean() >= _ENOUGH_KNOWN * np.mean(precision[:, layer] > 0) and known.any():
            around[known, layer] = values[known]
            if not known.all():
                gaps = places.subset(~known).as_location()
                near = places.subset(known)
                around[~known, layer] = near.interpolate(values[known, None], gaps)[:, 0]
        elif total and _trust(total**-0.5, typical) > 0.5:
            around[:, layer] = values @ precision[:, layer] / total
    return around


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


def below_start(times: Array, start: Array) -> Array:
    """Each sample's time below its trace's `start`; one row if all traces share it."""
    return times - (start[:1] if (start == start[0]).all() else start)[:, None]
