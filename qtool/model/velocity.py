"""Rms velocity by place and time, and the moveout that it gives."""

from dataclasses import dataclass

import numpy as np

from qtool.model.places import Location, Places
from qtool.numerics.arrays import Array


def moveout(t0: Array, offset: Array, velocity: Array) -> Array:
    """The time at `offset` of a reflection whose zero-offset time is `t0`.

    >>> moveout(np.array(0.4), np.array(600.0), np.array(2000.0))
    np.float64(0.5)
    """
    return np.hypot(t0, offset / velocity)


@dataclass(frozen=True)
class Velocities:
    """(places, times) `values`, linear between `times` and level beyond them."""

    places: Places
    times: Array
    values: Array

    def on_grid(self, where: Location, grid: Array) -> Array:
        """(locations, grid) velocities."""
        own = self.places.interpolate(self.values, where)
        rows = np.array([np.interp(grid, self.times, row) for row in own])
        return np.broadcast_to(rows, (len(where["trace"]), len(grid)))
