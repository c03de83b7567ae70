"""Read functions of time: rms velocities and source wavelets."""

import os

import numpy as np

from qtool.errors import DataError
from qtool.io.tables.delimited import LOCATION_NAMES, Schema, read_table
from qtool.io.tables.picks import TIME_NAMES, in_seconds
from qtool.io.traces.detect import looks_binary
from qtool.io.traces.reader import open_input
from qtool.io.traces.sources import Source
from qtool.model.places import Location, Places
from qtool.model.qtable import LOCATION_COLUMNS
from qtool.model.velocity import Velocities
from qtool.numerics.arrays import Array
from qtool.options.common import Reading

SLOWEST = 100.0
_MAX_VALUES = 20_000_000
_MAX_WAVELET = 100_000
VELOCITY_SCHEMA = Schema(
    names=LOCATION_NAMES
    | {
        "time": (*TIME_NAMES, "tnmo"),
        "velocity": ("v", "vel", "vrms", "v_rms", "vnmo", "rms_velocity"),
    },
    needs=(("time", "velocity"),),
    bare={2: ("time", "velocity"), 3: ("cdp", "time", "velocity")},
    times=("time",),
)
WAVELET_SCHEMA = Schema(
    names={"time": ("t",), "amplitude": ("amp", "value", "wavelet", "a")},
    needs=(("time", "amplitude"),),
    bare={2: ("time", "amplitude")},
    times=("time",),
)


def too_slow(velocity: float) -> str:
    """Why a velocity cannot be meant as it stands."""
    return (
        f"a velocity of {velocity:g} looks like km/s; give it in the offsets' units a second, "
        f"such as {1000 * velocity:g} for m/s."
    )


def read_velocities(
    path: str, traces: Location, record: tuple[float, float], notes: list[str]
) -> Velocities:
    """A `time,velocity` table, with or without locations."""
    table = read_table(path, VELOCITY_SCHEMA)
    times, values = table.get("time"), table.get("velocity")
    table.refuse(~(np.abs(times) < 1e7), "this row has no usable time.")
    table.refuse(~((values > 0) & (values < 1e6)), "this row has no usable velocity.")
    table.refuse(values < SLOWEST, too_slow(values[(values < SLOWEST).argmax()]))
    for key in LOCATION_COLUMNS:
        table.refuse(np.abs(table.get(key)) > 1e12, f"no usable {key}.")
    if times.any():  # a pick at time zero says nothing of the unit
        times[times != 0] = in_seconds(table, times[times != 0], record, notes)
    places, place = Places.of_rows({k: table.get(k) for k in LOCATION_COLUMNS}, traces, table.name)
    order = np.lexsort([times, place])
    clash = np.zeros(len(times), bool)
    same = (np.diff(place[order]) == 0) & (np.diff(times[order]) == 0)
    clash[order[1:]] = same & (np.diff(values[order]) != 0)
    table.refuse(clash, "this time is given twice, with two velocities.")
    shared = np.unique(times)
    if len(shared) * len(places.points) > _MAX_VALUES:
        shared = np.linspace(shared[0], shared[-1], max(2, _MAX_VALUES // len(places.points)))
    functions = np.split(order, np.flatnonzero(np.diff(place[order])) + 1)
    rows = [np.interp(shared, times[rows], values[rows]) for rows in functions]
    return Velocities(places, shared, np.array(rows))


def read_wavelet(path: str, dt: float) -> tuple[Array, float]:
    """The samples and sample interval of a `time,amplitude` table, or of a file's first trace.

    Times with no unit are milliseconds if their step is far above the data's `dt`.
    """
    if os.path.isfile(path) and looks_binary(path):
        with open_input(path, Reading(), []) as source:
            assert isinstance(source, Source)
            samples, step = source.read(0, 1).data[0].astype(float), source.layout.dt
    else:
        table = read_table(path, WAVELET_SCHEMA)
        times, samples = table.get("time"), table.get("amplitude")
        table.refuse(~(np.abs(times) < 1e7) | ~(np.abs(samples) < 1e30), "a value is missing.")
        order = np.argsort(times)
        steps, samples = np.diff(times[order]), samples[order]
        step = float(steps.mean()) if len(steps) > 3 else 0.0
        if not step or np.abs(steps - step).max() > 0.05 * step:
            raise DataError(f"{table.name}: a wavelet needs five or more evenly spaced times.")
        step /= 1000 if "time" not in table.stated and step > 50 * dt else 1
    if not samples.any() or len(samples) > _MAX_WAVELET:
        raise DataError(f"{path}: the wavelet is all zero, or past {_MAX_WAVELET:,} samples.")
    return samples / np.abs(samples).max(), step


REFLECTIVITY_SCHEMA = Schema(
    names={"time": TIME_NAMES, "reflectivity": ("r", "rc", "reflection_coefficient", "amplitude")},
    needs=(("time", "reflectivity"),),
    bare={2: ("time", "reflectivity")},
    times=("time",),
)


def read_reflectivity(path: str, times: Array, dt: float) -> Array:
    """A well's reflection coefficients, shared among the samples at `times`; NaN beyond the log."""
    table = read_table(path, REFLECTIVITY_SCHEMA)
    logged, values = table.get("time"), table.get("reflectivity")
    table.refuse(~(np.abs(logged) < 1e7) | ~(np.abs(values) < 1e30), "a value is missing.")
    position = (in_seconds(table, logged, (times[0], times[-1]), []) - times[0]) / dt
    inside = (position >= 0) & (position < len(times) - 1)
    if not values[inside].any():
        raise DataError(f"{table.name}: it has no reflection within the record.")
    lower, part = (position[inside] // 1).astype(int), position[inside] % 1
    series = np.bincount(lower, values[inside] * (1 - part), len(times))
    series += np.bincount(lower + 1, values[inside] * part, len(times))
    index = np.arange(len(times))
    return np.where((index >= position.min() - 1) & (index <= position.max() + 1), series, np.nan)
