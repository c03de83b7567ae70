"""Rms velocity by place and time, and the moveout that it gives."""

from dataclasses import dataclass

import numpy as np

from qtool.model.places import Location, Places, bracket
from qtool.numerics.arrays import Array, divide


def moveout(t0: Array, offset: Array, velocity: Array) -> Array:
    """The time at `offset` of a reflection whose zero-offset time is `t0`.

    >>> moveout(np.array(0.4), np.array(600.0), np.array(2000.0))
    np.float64(0.5)
    """
    return np.hypot(t0, offset / velocity)


def moveout_inv_q(tstar: Array, t0: Array, velocity: Array) -> Array:
    """The mean 1/Q in which a ray spends its moveout, for each of (rows, times) reflections.

    By Snell's law, the moveout is spent in each layer in proportion to its v² Δt, which is the
    growth of v_rms² t₀ (Dix, 1955). `tstar` is that at zero offset.
    """
    inv_q = divide(np.diff(tstar, prepend=0), np.diff(t0, prepend=0))
    weights = np.diff(velocity**2 * t0, prepend=0).clip(0)
    return divide(np.cumsum(inv_q * weights, axis=1), np.cumsum(weights, axis=1))


def interval_velocity(times: Array, rms: Array) -> Array:
    """The velocity above each of (rows, times), by Dix (1955). It is kept to half the rms at least.

    >>> interval_velocity(np.array([[1.0, 2.0]]), np.sqrt([[4e6, 6.5e6]]))
    array([[2000., 3000.]])
    """
    times = times.clip(0)
    thickness = np.diff(times, prepend=0)
    squares = np.where(thickness > 0, divide(np.diff(rms**2 * times, prepend=0), thickness), rms**2)
    return np.sqrt(np.maximum(squares, rms**2 / 4))


@dataclass(frozen=True)
class Velocities:
    """(places, times) `values`, linear between `times` and level beyond them."""

    places: Places
    times: Array
    values: Array

    def at(self, where: Location, times: Array) -> Array:
        """(locations, times) velocities, for a row of `times` for each location or one for all."""
        functions = self.places.interpolate(self.values, where)
        lower, upper, part = bracket(self.times, times)
        below, above = (np.take_along_axis(functions, at, axis=1) for at in (lower, upper))
        return np.broadcast_to(
            below + part * (above - below), (len(where["trace"]), times.shape[1])
        )
