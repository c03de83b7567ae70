"""Check that offsets and velocities belong together, and see whether events are isolated."""

from dataclasses import replace

import numpy as np

from qtool.estimators.prestack.by_offset import CorrectedGather
from qtool.io.traces.layout import Block
from qtool.model.units import METRES
from qtool.model.velocity import Velocities, moveout
from qtool.numerics.arrays import Array, divide
from qtool.steps.gathers.reading import corrected
from qtool.steps.inputs.dataset import Dataset

_MOST_ANGLE = 90
_SLOWEST_ROCK_IN_FEET = 4500  # ft/s: water carries sound at 4900
_STRETCHED = (1.6, 3.5)  # the implied β in which a real stretch would be plain
_COHERENT = 0.3  # the least correlation of neighbouring traces that shows signal
_ANY_SIGNAL = 1e-4  # of the gather's energy; less may be the mere tail of an event
_FAR_BETTER = 2.0  # times the semblance
_NEAR_OFFSETS = 4
_CORE, _FLANK = 0.35, 1.0  # of a window, to each side of an event
_ISOLATED = 0.9  # of the energy within the flanks lies in the core
_ANY_EVENT = 1e-4  # of the strongest edge's energy


def angle_problem(dataset: Dataset, velocities: Velocities) -> str:
    """Why the offsets look like angles, or "" if they do not."""
    farthest = float(np.abs(dataset.sample.key("offset")).max())
    t0 = np.array(max(np.mean(dataset.span), dataset.layout.dt))
    delay = moveout(t0, np.array(farthest), velocities.values.min()) - t0
    if farthest > _MOST_ANGLE or delay > dataset.layout.dt:
        return ""
    return (
        f"{dataset.traces.name}: its offsets (byte {dataset.layout.keys['offset'][0]}) reach only "
        f"{farthest:g}, so they look like angles, which --velocity cannot turn into rays."
    )


def warn_of_units(
    dataset: Dataset, gather: Block, velocities: Velocities, nmo_applied: bool
) -> None:
    """Warn if the offsets seem to be in feet, and the velocities in metres a second."""
    if dataset.layout.length_unit == "ft" and velocities.values.max() < _SLOWEST_ROCK_IN_FEET:
        why = f"its header says feet, but no velocity is above {velocities.values.max():.0f}"
    elif nmo_applied and _lacks_its_stretch(corrected(gather, velocities, True), dataset.layout.dt):
        why = "its far traces are far less stretched than these velocities imply"
    elif not nmo_applied and _flatter_in_feet(gather, velocities):
        why = "its events are flat only after NMO with 3.28 times these velocities"
    else:
        return
    dataset.report.warn(
        f"{dataset.traces.name}: {why}. Are the offsets in feet, and the velocities in m/s?\n"
        "Give --velocity in ft/s, or Q will be wrong."
    )


def _lacks_its_stretch(gather: CorrectedGather, dt: float) -> bool:
    """Whether signal that should be stretched has nearly the frequency of the nearest traces."""
    stretch = 1 / np.maximum(np.gradient(gather.arrivals, dt, axis=1), 1e-3)[1:, 1:]
    zone = (stretch > _STRETCHED[0]) & (stretch < _STRETCHED[1])
    near = np.zeros(zone.shape, bool)
    near[:_NEAR_OFFSETS] = zone.any(axis=0) & (stretch[:_NEAR_OFFSETS] < _STRETCHED[0])
    data = gather.data.astype(float)
    far_frequency, near_frequency = (_coherent_frequency(data, part) for part in (zone, near))
    if not (far_frequency and near_frequency):
        return False
    implied = np.average(stretch[zone], weights=data[1:, 1:][zone] ** 2)
    return bool(near_frequency / far_frequency < np.sqrt(implied))


def _coherent_frequency(data: Array, where: Array) -> float:
    """The rms frequency, in radians a sample, of what neighbouring traces share; 0 for nothing."""
    slopes = np.diff(data, axis=1)
    energy = np.sum((data[1:] * data[:-1])[:, 1:], where=where)
    total = np.sum(data[1:, 1:] ** 2, where=where)
    if energy <= _COHERENT * total or total < _ANY_SIGNAL * np.sum(data**2):
        return 0.0
    return float(np.sqrt(max(np.sum(slopes[1:] * slopes[:-1], where=where) / energy, 0)))


def _flatter_in_feet(gather: Block, velocities: Velocities) -> bool:
    in_feet = replace(velocities, values=velocities.values / METRES["ft"])
    as_given, converted = (
        _semblance(corrected(gather, one, False)) for one in (velocities, in_feet)
    )
    return converted > _FAR_BETTER * as_given


def _semblance(gather: CorrectedGather) -> float:
    data = gather.data.astype(float)
    live = np.count_nonzero(data, axis=0)
    return float(divide(np.sum(data.sum(axis=0) ** 2), live @ np.sum(data**2, axis=0)))


def events_are_isolated(
    gathers: list[CorrectedGather], edges: Array, window: float, dt: float
) -> bool:
    """Whether each edge that has any signal lies on an event with little else near it.

    `edges` has a row of times for each gather. Even and odd traces are stacked apart, and their
    product is the energy of the signal without that of the noise.
    """
    core, flanks = np.zeros((2, edges.shape[1]))
    for gather, times in zip(gathers, np.nan_to_num(edges), strict=True):
        near = gather.data[: max(len(gather.data) // 2, 2)].astype(float)
        energy = near[::2].sum(axis=0) * near[1::2].sum(axis=0)
        lags = np.abs(gather.first + np.arange(len(energy)) * dt - times[:, None]) / window
        core += (lags < _CORE) @ energy
        flanks += (lags < _FLANK) @ energy
    on_events = (flanks > _ANY_EVENT * flanks.max()) & (edges > 0).all(axis=0)
    return bool(on_events.any() and np.median(core[on_events] / flanks[on_events]) > _ISOLATED)
