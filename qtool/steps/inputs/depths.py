"""Resolve --time-depth for an input."""

import os

import numpy as np

from qtool.errors import DataError
from qtool.io.opening.detect import looks_binary
from qtool.io.wells.checkshots import read_checkshots
from qtool.model.time_depth import TimeDepth
from qtool.model.well import Checkshots
from qtool.steps.inputs.dataset import Dataset
from qtool.steps.inputs.velocities import velocities_of

_POSSIBLE = (600.0, 25_000.0)  # the mean velocity down to the last shot, in m/s or in ft/s


def time_depth_of(dataset: Dataset, given: float | str | None) -> TimeDepth | None:
    """The depths of checkshots; or else of a velocity, as --velocity takes it."""
    if given is None:
        return None
    if isinstance(given, str) and not (os.path.isfile(given) and looks_binary(given)):
        notes: list[str] = []
        try:
            shots = read_checkshots(given, notes, notes)
        except DataError as as_shots:
            return _of_velocities(dataset, given, str(as_shots))
        if found := _of_shots(shots, notes):
            for note in notes:
                dataset.report.note(note)
            return found
    return _of_velocities(dataset, given, "")


def _of_velocities(dataset: Dataset, given: float | str, fault_as_shots: str) -> TimeDepth:
    try:
        velocities = velocities_of(dataset, given)
    except DataError as fault:
        if not fault_as_shots:
            raise
        raise DataError(f"as checkshots, {fault_as_shots}\nAs velocities, {fault}") from None
    dataset.report.note(f"Depths are in {dataset.length_unit}, from the rms velocities.")
    return TimeDepth.of_velocities(velocities, dataset.length_unit)


def _of_shots(shots: Checkshots, notes: list[str]) -> TimeDepth | None:
    """None if no unit of time gives a velocity that rock has."""
    measure = next(key for key in ("tvdss", "tvd", "depth", "md") if key in shots.depths)
    depths = shots.depths[measure]
    ways = shots.ways or 2
    for seconds in [shots.seconds] if shots.seconds else [1.0, 1e-3]:
        times = shots.times * seconds * 2 / ways
        if times[-1] > 0 and _POSSIBLE[0] < 2 * depths[-1] / times[-1] < _POSSIBLE[1]:
            break
    else:
        return None
    if (np.diff(times) <= 0).any() or (np.diff(depths) <= 0).any():
        at = int(np.argmax((np.diff(times) <= 0) | (np.diff(depths) <= 0)))
        notes.append(f"{shots.name}: left out shots that go no deeper or later, from row {at + 2}.")
    rising = times > np.maximum.accumulate(np.append(-np.inf, times))[:-1]
    rising &= np.diff(depths, prepend=-np.inf) > 0
    unit = {None: "", 1.0: "m"}.get(shots.metres, "ft")
    way = "one-way" if ways == 1 else "two-way"
    assumed = "" if shots.ways else "; head them owt if they are one-way"
    notes.append(f"{shots.name}: read as depths against {way} times{assumed}.")
    return TimeDepth.of_shots(times[rising], depths[rising], unit)
