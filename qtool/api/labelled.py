"""Take and give `xarray.DataArray`, as segysak makes them. xarray itself is never imported."""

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
_SECONDS = {"s": 1.0, "sec": 1.0, "seconds": 1.0, "ms": 1e-3, "milliseconds": 1e-3, "us": 1e-6}
_USUAL_DT = (2e-5, 0.05)  # seconds; outside this, a unit that is only assumed may be wrong
_KEYS = {"iline": "inline", "inline": "inline", "xline": "crossline", "crossline": "crossline"}
_KEYS |= {"cdp": "cdp", "offset": "offset", "cdp_x": "x", "cdp_y": "y", "x": "x", "y": "y"}


def is_labelled(data: object) -> bool:
    """Whether it is a DataArray. If xarray has not been loaded, nothing is one."""
    xarray = sys.modules.get("xarray")
    return xarray is not None and isinstance(data, xarray.DataArray)


def _time_dimension(data: Any) -> str:
    for name in data.dims:
        if name in _TIME_DIMENSIONS:
            return name
    if "depth" in data.dims:
        raise DataError("the DataArray's vertical axis is depth, and qtool needs times.")
    return data.dims[-1]


@dataclass(frozen=True)
class Labelled:
    """A DataArray as it came, and the same with time as its last dimension."""

    original: Any
    ordered: Any

    @classmethod
    def of(cls, data: Any) -> "Labelled":
        """Wrap a DataArray whose dimensions come in any order."""
        return cls(data, data.transpose(..., _time_dimension(data)))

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
            _KEYS[name]: np.nan_to_num(self.by_trace(values))
            for name, values in self._first_samples.coords.items()
            if name in _KEYS and values.dtype.kind in "iuf"
        }
        grid = self.ordered.shape[:-1]
        if "offset" in self.ordered.dims and "cdp" not in keys:
            gather = self._first_samples.isel(offset=0, drop=True)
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
        times = np.asarray(self.ordered[name], float)
        step = (times[-1] - times[0]) / (len(times) - 1)
        if step <= 0 or np.abs(np.diff(times) - step).max() > 0.01 * step:
            raise DataError(f"the DataArray's {name} must rise in even steps.")
        if dt is not None:
            return times[0] * dt / step, dt
        stated = _SECONDS.get(str(self.ordered[name].attrs.get("units")).lower())
        unit = stated or _TIME_DIMENSIONS.get(name, np.nan)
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
        return self.ordered.copy(data=values).transpose(*self.original.dims)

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
    values = data.by_trace(value)
    return values[:, None] if name == "q" and values.ndim == 1 else values
