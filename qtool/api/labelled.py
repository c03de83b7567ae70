"""Take and give xarray's DataArray and Dataset, as segysak makes them, without importing it."""

import inspect
import sys
from collections.abc import Callable
from dataclasses import dataclass
from functools import wraps
from typing import Any, ParamSpec, TypeVar

import numpy as np

from qtool.errors import DataError
from qtool.io.traces.layout import Layout, blank_headers
from qtool.io.traces.section import Section
from qtool.numerics.arrays import Array

_Arguments = ParamSpec("_Arguments")
_Result = TypeVar("_Result")

# The time dimension's usual names, each with the seconds in its unit unless that is stated.
_TIME_DIMENSIONS = {"twt": 1e-3, "samples": 1e-3, "time": 1.0, "t": 1.0}
_TIME_DIMENSIONS |= {"twtt": 1e-3, "two_way_time": 1e-3, "sample": 1e-3, "times": 1.0, "z": np.nan}
_SECONDS = dict.fromkeys(("s", "sec", "second", "seconds"), 1.0)
_SECONDS |= dict.fromkeys(("ms", "msec", "millisecond", "milliseconds"), 1e-3)
_SECONDS |= dict.fromkeys(("us", "µs", "microsecond", "microseconds"), 1e-6)
_SECONDS |= dict.fromkeys(("ns", "nanosecond", "nanoseconds"), 1e-9)
_LENGTHS = ("m", "metre", "metres", "meter", "meters", "km", "ft", "feet")
_PICKS = ("water_bottom", "horizons", "first_breaks")  # the arguments that hold times
_USUAL_DT = (2e-5, 0.05)  # seconds; outside this, a unit that is only assumed may be wrong
_KEYS = {"iline": "inline", "inline": "inline", "xline": "crossline", "crossline": "crossline"}
_KEYS |= {"cdp": "cdp", "offset": "offset", "cdp_x": "x", "cdp_y": "y", "x": "x", "y": "y"}
_KEYS |= {"il": "inline", "xl": "crossline", "cmp": "cdp"}
_ALONG_THE_SURVEY = (*_KEYS, "trace", "traces", "shot", "channel", "receiver", "angle")


def is_labelled(data: object) -> bool:
    """Whether it is a DataArray or a Dataset. If xarray has not been loaded, nothing is one."""
    xarray = sys.modules.get("xarray")
    return xarray is not None and isinstance(data, xarray.DataArray | xarray.Dataset)


def _seismic_of(data: Any) -> Any:
    """A DataArray; or a Dataset's variable of traces, with those that locate them as
    coordinates."""
    if not hasattr(data, "data_vars"):
        return data
    keys = [name for name in data.data_vars if str(name).lower() in _KEYS]
    located = data.set_coords(keys)
    most = max((one.ndim for one in located.data_vars.values()), default=0)
    names = [name for name, one in located.data_vars.items() if one.ndim == most]
    if "data" not in names and len(names) != 1:
        raise DataError(
            f"the Dataset must hold one variable of traces, and it has {len(names)}: "
            f"{', '.join(map(str, names[:8]))}. Give one, as in dataset[name]."
        )
    return located["data" if "data" in names else names[0]]


def _with_unit(array: Any, label: str) -> tuple[Array, float | None]:
    """A DataArray's times as numbers, and the seconds in their unit if it is stated."""
    if array.dtype.kind == "m":
        return array.values / np.timedelta64(1, "s"), 1.0
    unit = str(array.attrs.get("units", array.attrs.get("unit", ""))).strip().lower()
    if unit in _LENGTHS:
        raise DataError(f"{label} is in {unit}, and qtool needs times.")
    if array.dtype.kind not in "iuf":
        raise DataError(f"{label} must hold numbers or timedeltas.")
    return np.asarray(array.values, float), _SECONDS.get(unit)


def _time_dimension(data: Any) -> Any:
    """The dimension that has the unit of a time, or the name of one; or the only one left over."""
    names = {name: str(name).lower() for name in data.dims}
    axes = {name: data[name] for name in data.dims}
    by_unit = [
        name
        for name, axis in axes.items()
        if axis.dtype.kind == "m" or str(axis.attrs.get("units")).lower() in _SECONDS
    ]
    by_name = [name for name in names if names[name] in _TIME_DIMENSIONS]
    if "depth" in names.values() and not by_unit + by_name:
        raise DataError("the DataArray's vertical axis is depth, and qtool needs times.")
    left_over = [name for name in names if names[name] not in _ALONG_THE_SURVEY]
    # xarray calls them dim_0, dim_1 and so on where nobody has named them, as in a plain array.
    unnamed = list(names)[-1:] if all(name.startswith("dim_") for name in names.values()) else []
    for found in (by_unit, by_name, left_over, unnamed):
        if len(found) == 1:
            return found[0]
    raise DataError(
        f"it is not clear which of the DataArray's dimensions ({', '.join(map(str, names))}) is "
        'time. Name it so, as in data.rename({"name": "time"}).'
    )


@dataclass(frozen=True)
class Labelled:
    """What was `given`; its DataArray of traces; and the same with time as its last dimension."""

    given: Any
    original: Any
    ordered: Any

    @classmethod
    def of(cls, data: Any) -> "Labelled":
        """Wrap a DataArray whose dimensions come in any order."""
        array = _seismic_of(data)
        return cls(data, array, array.transpose(..., _time_dimension(array)))

    @property
    def _first_samples(self) -> Any:
        return self.ordered.isel({self.ordered.dims[-1]: 0}, drop=True)

    @property
    def _missing(self) -> Array:
        """segysak fills the traces that a survey lacks with NaN."""
        return np.isnan(self.ordered.values).all(axis=-1, keepdims=True)

    def section(self, dt: float | None) -> Section:
        """The DataArray's traces, with headers from its coordinates. `dt` overrules the time
        coordinate."""
        first, dt = self._sampling(dt)
        samples = np.where(self._missing, 0, self.ordered.values)
        samples = samples.reshape(-1, samples.shape[-1])
        keys = {
            _KEYS[str(name).lower()]: np.nan_to_num(self.by_trace(values))
            for name, values in self._first_samples.coords.items()
            if str(name).lower() in _KEYS and values.dtype.kind in "iuf"
        }
        grid = self.ordered.shape[:-1]
        offset = next((name for name in self.ordered.dims if str(name).lower() == "offset"), None)
        if offset and "cdp" not in keys:
            gather = self._first_samples.isel({offset: 0}, drop=True)
            keys["cdp"] = self.by_trace(
                gather.copy(data=np.arange(1, gather.size + 1).reshape(gather.shape))
            )
        elif len(grid) == 2 and not keys.keys() & {"inline", "crossline", "offset"}:
            keys["inline"], keys["crossline"] = np.indices(grid).reshape(2, -1) + 1
        layout = Layout(samples.shape[1], dt)
        headers = blank_headers(layout, np.arange(len(samples)), delay=1000 * first, **keys)
        return Section(samples, dt, headers)

    def _sampling(self, dt: float | None) -> tuple[float, float]:
        """The time of the first sample and the sample interval, in seconds."""
        name = self.ordered.dims[-1]
        if name not in self.ordered.coords or self.ordered.shape[-1] < 2:
            if dt is None:
                raise DataError(f"the DataArray has no {name} coordinate, so it needs dt.")
            return 0.0, dt
        axis = self.ordered[name]
        if axis.dtype.kind == "M":  # dates: the record begins at the first
            axis = axis - axis[0]
        times, stated = _with_unit(axis, f"the DataArray's {name}")
        step = (times[-1] - times[0]) / (len(times) - 1)
        if step <= 0 or np.abs(np.diff(times) - step).max() > 0.01 * step:
            raise DataError(f"the DataArray's {name} must rise in even steps.")
        if dt is not None:
            return times[0] * dt / step, dt
        unit = stated or _TIME_DIMENSIONS.get(str(name).lower(), np.nan)
        if not stated and not _USUAL_DT[0] <= step * unit <= _USUAL_DT[1]:
            raise DataError(
                f"the unit of the DataArray's {name}, in steps of {step:g}, is not clear. Give dt "
                'in seconds, or set the coordinate\'s attrs["units"] to "s" or "ms".'
            )
        return times[0] * unit, float(f"{step * unit:.6g}")

    def by_trace(self, values: Any) -> Array:
        """Another DataArray's values with a row for each trace, such as a horizon or a Q volume."""
        has_time = self.ordered.dims[-1] in values.dims
        like = self.ordered if has_time else self._first_samples
        spread = values.broadcast_like(like).reindex_like(like).transpose(*like.dims).values
        return spread.reshape(-1, like.shape[-1]) if has_time else spread.ravel()

    def traces_like(self, samples: Array) -> Any:
        """New samples, with the dimensions, coordinates and attributes of the original."""
        values = np.where(self._missing, np.nan, samples.reshape(self.ordered.shape))
        result = self.ordered.copy(data=values).transpose(*self.original.dims)
        if not hasattr(self.given, "data_vars"):
            return result
        return self.given.assign({result.name: result.variable})

    def spectrum_like(self, freqs: Array, spectrum: Array) -> Any:
        """(traces, freqs, samples) coefficients, with a dimension `frequency` before time."""
        template = self.ordered.expand_dims(frequency=freqs, axis=self.ordered.ndim - 1)
        return template.copy(data=spectrum.reshape(template.shape))


def takes_labelled(function: Callable[_Arguments, _Result]) -> Callable[_Arguments, _Result]:
    """Let a function of `data` and `dt` take a DataArray, and give one for traces or spectra."""
    signature = inspect.signature(function)

    @wraps(function)
    def with_labels(*arguments: _Arguments.args, **keywords: _Arguments.kwargs) -> Any:
        call = signature.bind(*arguments, **keywords)
        if not is_labelled(call.arguments["data"]):
            return function(*arguments, **keywords)
        labelled = Labelled.of(call.arguments["data"])
        dt = call.arguments.get("dt")
        for name, value in call.arguments.items():
            call.arguments[name] = _unlabelled(name, value, labelled, dt)
        result = function(*call.args, **call.kwargs)
        if isinstance(result, Section):
            return labelled.traces_like(result.data)
        if isinstance(result, tuple):
            return result[0], labelled.spectrum_like(*result)
        return result

    return with_labels


def _unlabelled(name: str, value: Any, data: Labelled, dt: float | None) -> Any:
    if isinstance(value, list | tuple) and any(map(is_labelled, value)):
        return [_unlabelled(name, item, data, dt) for item in value]
    if not is_labelled(value):
        return value
    if name in ("data", "measure_on"):
        return Labelled.of(value).section(dt)
    value = _seismic_of(value)
    if name in _PICKS:
        times, seconds = _with_unit(value, name)
        value = value.copy(data=times * (seconds or 1))
    values = data.by_trace(value)
    return values[:, None] if name == "q" and values.ndim == 1 else values
