"""Depth by place and two-way time."""

from dataclasses import dataclass

import numpy as np

from qtool.model.places import Location, Places
from qtool.model.qtable import LOCATION_COLUMNS, QTable, marked
from qtool.model.velocity import Velocities, interval_velocity
from qtool.numerics.arrays import Array, interpolate_rows

_LATEST = 100.0  # seconds; the last velocity holds down to here


@dataclass(frozen=True)
class TimeDepth:
    """(places, times) `depths`, which are linear between the `times`. `unit` is theirs, if
    known."""

    places: Places
    times: Array
    depths: Array
    unit: str

    @classmethod
    def of_shots(cls, times: Array, depths: Array, unit: str) -> "TimeDepth":
        """From checkshots that rise in time and in depth, below a datum at time 0."""
        below = (times > 0) & (depths > 0)
        times = np.append(0, times[below])
        depths = np.append(0, depths[below])
        last_velocity = (depths[-1] - depths[-2]) / (times[-1] - times[-2])
        deepest = depths[-1] + last_velocity * _LATEST
        times = np.append(times, times[-1] + _LATEST)
        return cls(Places.everywhere(), times, np.append(depths, deepest)[None], unit)

    @classmethod
    def of_velocities(cls, velocities: Velocities, unit: str) -> "TimeDepth":
        """From rms velocities, with one interval velocity between each two picks."""
        below = velocities.times > 0
        times = velocities.times[below] if below.any() else np.ones(1)
        rms = velocities.values[:, below] if below.any() else velocities.values[:, -1:]
        speeds = interval_velocity(times[None], rms)
        speeds = np.column_stack([speeds, speeds[:, -1]])
        times = np.concatenate([[0], times, [times[-1] + _LATEST]])
        depths = np.cumsum(speeds * np.diff(times) / 2, axis=1)
        return cls(velocities.places, times, np.pad(depths, ((0, 0), (1, 0))), unit)

    def _functions(self, where: Location) -> Array:
        """A row of depths for each location, or the usual one if they are not placed so."""
        if all(np.isfinite(where[key]).all() for key in self.places.keys):
            return self.places.interpolate(self.depths, where)
        return np.median(self.depths, axis=0, keepdims=True)

    def times_at(self, where: Location, depths: Array) -> Array:
        """The time of one depth at each location."""
        return interpolate_rows(depths[:, None], self._functions(where), self.times)[:, 0]

    def filled(self, table: QTable) -> QTable:
        """The table with the depths of its rows. The mark tells it from a VSP's one-way times."""
        times = np.column_stack([table["t_top"], table["t_base"]])
        where = {key: table[key] for key in LOCATION_COLUMNS}
        top, base = interpolate_rows(times, self.times, self._functions(where)).T
        return marked(QTable({**table.columns, "z_top": top, "z_base": base}), "two-way")
