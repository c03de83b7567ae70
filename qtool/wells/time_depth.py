"""Put a well's layers in time.

The sonic gives the fine detail, and checkshots the true times. Their difference, the drift, is
interpolated in depth and added to the sonic's times (White and Simm, 2003).
"""

from dataclasses import dataclass, replace
from itertools import product

import numpy as np

from qtool.errors import DataError
from qtool.io.wells.checkshots import Checkshots
from qtool.model.units import METRES
from qtool.model.well import Layers
from qtool.numerics.arrays import Array

_KNOT_SPACING = 0.02  # seconds; closer shots are averaged, since their errors would rule the drift
_MOST_MISMATCH = 1.28  # between the sonic's and the shots' slowness; units differ by 1.64 or more
_PICKING_ERROR = 0.004  # seconds, two-way; a time may fall by this much with depth
_LEAST_OVERLAP = 50.0  # metres of the log, over which the shots' slowness can be compared with it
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


def calibrated(layers: Layers, shots: Checkshots, datum: float = 0.0) -> tuple[Layers, Units]:
    """The layers with times that honour the shots, and the units in which those fit the sonic.

    `datum` is added to the shots' depths, in metres.
    """
    units = _fitting_units(layers, shots, datum)
    depths, times = _in_metres_and_two_way_seconds(shots, units, datum)
    _check_forward(shots, times)
    # Past the ends of the log, the shots still say when it begins and ends.
    ends = layers.depths[[0, -1]]
    ends = ends[(ends > depths[0]) & (ends < depths[-1])]
    inside = (depths >= layers.depths[0]) & (depths <= layers.depths[-1])
    if inside.sum() >= 2:
        depths = depths[inside]
        times = times[inside]
    else:
        at = np.sort(np.append(depths[inside], ends))
        depths, times = at, np.interp(at, depths, times)
    if not depths.size:
        raise _no_overlap(layers, shots)

    sonic_times = np.interp(depths, layers.depths, layers.times)
    knot = np.unique((sonic_times / _KNOT_SPACING).astype(int), return_inverse=True)[1]
    counts = np.bincount(knot)
    knot_times = np.bincount(knot, sonic_times) / counts
    knot_drift = np.bincount(knot, times - sonic_times) / counts
    bent = layers.times + np.interp(layers.times, knot_times, knot_drift)
    steps = np.maximum(np.diff(bent), _LEAST_SLOWNESS * np.diff(layers.times))
    return replace(layers, times=bent[0] + np.append(0, np.cumsum(steps))), units


def _in_metres_and_two_way_seconds(
    shots: Checkshots, units: Units, datum: float
) -> tuple[Array, Array]:
    return shots.depths * units.metres + datum, shots.times * units.seconds * 2 / units.ways


def _check_forward(shots: Checkshots, times: Array) -> None:
    backward = np.flatnonzero(times < np.maximum.accumulate(times) - _PICKING_ERROR)
    if backward.size:
        at = backward[0]
        raise DataError(
            f"{shots.name}: its times run backward: {shots.times[at - 1]:g} at a depth of "
            f"{shots.depths[at - 1]:g}, and {shots.times[at]:g} at {shots.depths[at]:g}.\n"
            "Mend or remove the wrong row."
        )


def _no_overlap(layers: Layers, shots: Checkshots) -> DataError:
    return DataError(
        f"{shots.name}: its depths, {shots.depths[0]:g} to {shots.depths[-1]:g}, miss the sonic, "
        f"which runs from {layers.depths[0]:.0f} to {layers.depths[-1]:.0f} m."
    )


def _fitting_units(layers: Layers, shots: Checkshots, datum: float) -> Units:
    """Of the readings that the file leaves open, the one that agrees with the sonic."""
    if shots.times[-1] < shots.times[0]:
        _check_forward(shots, shots.times / np.abs(shots.times).max())
    choices = product(
        [shots.metres] if shots.metres else [1.0, METRES["ft"]],
        [shots.seconds] if shots.seconds else [1.0, 1e-3],
        [shots.ways] if shots.ways else [2, 1],
    )
    readings = [Units(*choice) for choice in choices]
    ratios = [_slowness_ratio(layers, shots, units, datum) for units in readings]
    fitting = [
        (abs(np.log(ratio)), at)
        for at, ratio in enumerate(ratios)
        if 1 / _MOST_MISMATCH < ratio < _MOST_MISMATCH
    ]
    if fitting:
        return readings[min(fitting)[1]]
    cure = "Head its columns with their units, such as `depth (m)` and `twt (ms)` or `owt (s)`."
    if np.isfinite(ratios[0]):
        raise DataError(
            f"{shots.name}: read as {readings[0].describe(shots)}, its times grow "
            f"{ratios[0]:.3g} times as fast as the sonic's, and no other units fit.\n{cure}"
        )
    if shots.ways:  # too few shots to compare, but only one unit gives a possible velocity
        return min(readings, key=lambda units: _oddness(shots, units))
    if shots.depths[-1] + datum < layers.depths[0] or shots.depths[0] + datum > layers.depths[-1]:
        raise _no_overlap(layers, shots)
    raise DataError(f"{shots.name}: too few rows lie on the sonic to tell their units.\n{cure}")


def _slowness_ratio(layers: Layers, shots: Checkshots, units: Units, datum: float) -> float:
    """The shots' time across the depths that they share with the log, over the sonic's; or NaN."""
    depths, times = _in_metres_and_two_way_seconds(shots, units, datum)
    shared = np.array([max(depths[0], layers.depths[0]), min(depths[-1], layers.depths[-1])])
    if shared[1] - shared[0] < min(_LEAST_OVERLAP, np.ptp(layers.depths) / 2):
        return np.nan
    by_shots = np.diff(np.interp(shared, depths, times))
    by_sonic = np.diff(np.interp(shared, layers.depths, layers.times))
    return float(by_shots[0] / by_sonic[0])


def _oddness(shots: Checkshots, units: Units) -> float:
    """How far the mean velocity down to the deepest shot lies from a usual one."""
    depths, times = _in_metres_and_two_way_seconds(shots, units, 0.0)
    velocity = 2 * max(depths[-1], 1e-9) / max(times[-1], 1e-9)
    return abs(float(np.log(velocity / _USUAL_VELOCITY)))
