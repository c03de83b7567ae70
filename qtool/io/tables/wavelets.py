"""Read a source wavelet, or the reflectivity of a well."""

import os

import numpy as np

from qtool.errors import DataError
from qtool.io.opening.detect import looks_binary
from qtool.io.opening.reader import open_input
from qtool.io.sheets.table import Schema
from qtool.io.tables.reading import read_table
from qtool.io.tables.units import TIME_NAMES, in_seconds
from qtool.io.traces.sources import Source
from qtool.numerics.arrays import Array, spike_series
from qtool.options.common import Reading

_MAX_WAVELET = 100_000
WAVELET_SCHEMA = Schema(
    names={"time": ("t",), "amplitude": ("amp", "value", "wavelet", "a")},
    needs=(("time", "amplitude"),),
    bare={2: ("time", "amplitude")},
    times=("time",),
)


def read_wavelet(path: str, dt: float) -> tuple[Array, float]:
    """The samples and sample interval of a `time,amplitude` table, or of a file's first trace.

    Times with no unit are milliseconds if their step is far above the data's `dt`.
    """
    if os.path.isfile(path) and looks_binary(path):
        with open_input(path, Reading(), []) as source:
            assert isinstance(source, Source)
            samples = source.read(0, 1).data[0].astype(float)
            step = source.layout.dt
    else:
        table = read_table(path, WAVELET_SCHEMA)
        times = table.get("time")
        samples = table.get("amplitude")
        table.refuse(~(np.abs(times) < 1e7) | ~(np.abs(samples) < 1e30), "a value is missing.")
        order = np.argsort(times)
        steps = np.diff(times[order])
        samples = samples[order]
        step = float(steps.mean()) if len(steps) > 3 else 0.0
        if not step or np.abs(steps - step).max() > 0.05 * step:
            raise DataError(f"{table.name}: a wavelet needs five or more evenly spaced times.")
        step /= 1000 if "time" not in table.units and step > 50 * dt else 1
    if not samples.any():
        raise DataError(f"{path}: the wavelet is all zero.")
    if len(samples) > _MAX_WAVELET:
        raise DataError(f"{path}: the wavelet is past the limit of {_MAX_WAVELET:,} samples.")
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
    logged = table.get("time")
    values = table.get("reflectivity")
    table.refuse(~(np.abs(logged) < 1e7) | ~(np.abs(values) < 1e30), "a value is missing.")
    position = (in_seconds(table, logged, (times[0], times[-1]), []) - times[0]) / dt
    inside = (position >= 0) & (position < len(times) - 1)
    if not values[inside].any():
        raise DataError(f"{table.name}: it has no reflection within the record.")
    series = spike_series(position[inside], values[inside], len(times))
    index = np.arange(len(times))
    return np.where((index >= position.min() - 1) & (index <= position.max() + 1), series, np.nan)
