"""Put a well's layers in time.

The sonic gives the fine detail, and checkshots the true times. Their difference, the drift, is
interpolated in depth and added to the sonic's times (White and Simm, 2003).
"""

from dataclasses import dataclass, replace
from itertools import product

import numpy as np

from qtool.errors import DataError
from qtool.model.units import METRES
from qtool.model.well import Checkshots, Layers
from qtool.numerics.arrays import Array
from qtool.wells.depths import DepthModel, completed

_KNOT_SPACING = 0.02  # seconds; closer shots are averaged, since their errors would rule the drift
_MOST_MISMATCH = 1.28  # between the sonic's and the shots' slowness; units differ by 1.64 or more
_PICKING_ERROR = 0.004  # seconds, two-way; a time may fall by this much with depth
_LEAST_OVERLAP = 50.0  # metres of the log, over which the shots' slowness can be compared with it
_MOST_GAP = 500.0  # metres between the log and the nearest shot, which its end is carried across
_USUAL_VELOCITY = 2200.0  # m/s, from the surface to a well's depths
_LEAST_SLOWNESS = 0.3  # of the sonic's: no drift may speed a layer up more


@dataclass(frozen=True)
class Units:
    """One way to read checkshots. See `Checkshots`."""

    metres: float
    seconds: float
    ways: int

    def describe(self, shots: Checkshots) -> str:
        """The units in words. Times whose unit the file states are in seconds by now."""
        length = "metres" if self.metres == 1 else "feet"
        way = "one-way" if self.ways == 1 else "two-way"
        if shots.seconds:
            return f"{length} and {way} times"
        return f"{length} and {way} {'seconds' if self.seconds == 1 else 'milliseconds'}"


def starting_at(layers: Layers, time: float) -> Layers:
    """The layers with their top at that two-way time."""
    return replace(layers, times=layers.times - layers.times[0] + time)


@dataclass(frozen=True)
class Reading:
    """Checkshots in one choice of `units`: their vertical `depths` by the column of that `measure`,
    and their two-way `times`; the sonic's `layers`, upright; and the `model` that joins the two."""

    shots: Checkshots
    units: Units
    measure: str
    model: DepthModel
    layers: Layers
    depths: Array
    times: Array

    @classmethod
    def of(
        cls, layers: Layers, measure: str, model: DepthModel, shots: Checkshots, units: Units
    ) -> "Reading":
        """`layers` are those of a log whose depths have that `measure`."""
        columns = {key: values * units.metres for key, values in shots.depths.items()}
        if "depth" in columns:  # beside a vertical depth, it can only be the measured one
            plain = columns.pop("depth")
            columns.setdefault("md" if columns else measure, plain)
        model = completed(model, columns, shots.name)
        # A column of the log's own measure needs neither the datum nor the hole.
        chosen = next(key for key in (measure, "tvd", "md", "tvdss") if key in columns)
        depths = model.vertical(columns[chosen], chosen)
        if chosen == "tvdss" and len(depths) == 1 and depths[0] < 0:  # in the air: it is a height
            depths = model.vertical(-columns[chosen], chosen)
        times = shots.times * units.seconds * 2 / units.ways
        return cls(shots, units, chosen, model, model.upright(layers, measure), depths, times)

    @property
    def gap(self) -> float:
        """Metres between the log and the nearest shot, if all shots lie to one side of it."""
        top, base = self.layers.depths[[0, -1]]
        return float(max(top - self.depths[-1], self.depths[0] - base, 0))

    @property
    def slowness_ratio(self) -> float:
        """The shots' time across the depths that they share with the log, over the sonic's; or
        NaN."""
        log = self.layers
        shared = np.array(
            [max(self.depths[0], log.depths[0]), min(self.depths[-1], log.depths[-1])]
        )
        if shared[1] - shared[0] < min(_LEAST_OVERLAP, np.ptp(log.depths) / 2):
            return np.nan
        by_shots = np.diff(np.interp(shared, self.depths, self.times))
        by_sonic = np.diff(np.interp(shared, log.depths, log.times))
        return float(by_shots[0] / by_sonic[0])

    @property
    def oddness(self) -> float:
        """How far the mean velocity down to the deepest shot lies from a usual one."""
        velocity = 2 * max(self.depths[-1], 1e-9) / max(self.times[-1], 1e-9)
        return abs(float(np.log(velocity / _USUAL_VELOCITY))) + self.gap / _MOST_GAP


def fitting_reading(layers: Layers, measure: str, model: DepthModel, shots: Checkshots) -> Reading:
    """Of the readings that the file leaves open, the one that agrees with the sonic."""
    if shots.times[-1] < shots.times[0]:
        _check_forward(shots, shots.times / np.abs(shots.times).max())
    choices = product(
        [shots.metres] if shots.metres else [1.0, METRES["ft"]],
        [shots.seconds] if shots.seconds else [1.0, 1e-3],
        [shots.ways] if shots.ways else [2, 1],
    )
    readings = [Reading.of(layers, measure, model, shots, Units(*choice)) for choice in choices]
    fitting = [one for one in readings if 1 / _MOST_MISMATCH < one.slowness_ratio < _MOST_MISMATCH]
    if fitting:
        return min(fitting, key=lambda one: abs(np.log(one.slowness_ratio)))
    cure = "Head its columns with their units, such as `depth (m)` and `twt (ms)` or `owt (s)`."
    usual = readings[0]
    if np.isfinite(usual.slowness_ratio):
        raise DataError(
            f"{shots.name}: read as {usual.units.describe(shots)}, its times grow "
            f"{usual.slowness_ratio:.3g} times as fast as the sonic's, and no other units fit.\n"
            f"{cure}"
        )
    if shots.ways:  # too few shots to compare, but only one unit gives a possible velocity
        return min(readings, key=lambda one: one.oddness)
    if usual.gap > _MOST_GAP:
        raise _no_overlap(usual)
    raise DataError(f"{shots.name}: too few rows lie on the sonic to tell their units.\n{cure}")


def calibrated(reading: Reading) -> Layers:
    """The layers with times that honour the shots."""
    _check_forward(reading.shots, reading.times)
    layers = reading.layers
    depths, times = _on_the_log(reading)
    sonic_times = np.interp(depths, layers.depths, layers.times)
    knot = np.unique((sonic_times / _KNOT_SPACING).astype(int), return_inverse=True)[1]
    counts = np.bincount(knot)
    knot_times = np.bincount(knot, sonic_times) / counts
    knot_drift = np.bincount(knot, times - sonic_times) / counts
    bent = layers.times + np.interp(layers.times, knot_times, knot_drift)
    steps = np.maximum(np.diff(bent), _LEAST_SLOWNESS * np.diff(layers.times))
    return replace(layers, times=bent[0] + np.append(0, np.cumsum(steps)))


def _on_the_log(reading: Reading) -> tuple[Array, Array]:
    """The depths and times of the shots on the log. If those are few, the shots beyond its ends
    say when it begins or ends."""
    log = reading.layers
    depths = reading.depths
    inside = (depths >= log.depths[0]) & (depths <= log.depths[-1])
    if inside.sum() >= 2:
        return depths[inside], reading.times[inside]
    if reading.gap > _MOST_GAP:
        raise _no_overlap(reading)
    if reading.gap:
        is_above = depths[-1] < log.depths[0]
        end, shot = (0, -1) if is_above else (-1, 0)
        near = np.abs(log.depths[1:] - log.depths[end]) <= _LEAST_OVERLAP
        slowness = np.mean(2 / log.velocity[near]) if near.any() else 2 / log.velocity[end]
        time = reading.times[shot] + (log.depths[end] - depths[shot]) * slowness
        return log.depths[[end]], np.array([time])
    ends = log.depths[[0, -1]]
    at = np.sort(np.append(depths[inside], ends[(ends > depths[0]) & (ends < depths[-1])]))
    return at, np.interp(at, depths, reading.times)


def _check_forward(shots: Checkshots, times: Array) -> None:
    backward = np.flatnonzero(times < np.maximum.accumulate(times) - _PICKING_ERROR)
    if backward.size:
        at = backward[0]
        depths = next(iter(shots.depths.values()))
        raise DataError(
            f"{shots.name}: its times run backward: {shots.times[at - 1]:g} at a depth of "
            f"{depths[at - 1]:g}, and {shots.times[at]:g} at {depths[at]:g}.\n"
            "Mend or remove the wrong row."
        )


def _no_overlap(reading: Reading) -> DataError:
    top, base = reading.layers.depths[[0, -1]]
    return DataError(
        f"{reading.shots.name}: its depths, {reading.depths[0]:.0f} to {reading.depths[-1]:.0f} m, "
        f"miss the sonic, which runs from {top:.0f} to {base:.0f} m."
    )
