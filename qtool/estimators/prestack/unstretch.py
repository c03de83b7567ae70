"""Frames round reflections in a gather, on the time axis that the waves really had."""

import numpy as np

from qtool.numerics.arrays import Array
from qtool.numerics.compiled import compiled
from qtool.numerics.interpolation import PHASES, SINC, TAPS

_LEAST_STEP = 0.2  # of true time in one sample; less is stretched past recovery


def resampled_frames(
    data: Array,
    origins: Array,
    centres: Array,
    offsets: Array,
    slowness: Array,
    rows: Array,
    length: int,
) -> Array:
    """(traces, edges, twice `length`) frames at fractional `centres`, NaN for none.

    All times are in samples from time zero, and `origins` are the traces' first. Where a trace's
    offset is not 0, its NMO is undone: `slowness[rows]` is 1/(velocity · dt) at each sample from
    time zero. Laying the window on the true time axis also serves where the velocity has a kink.
    """
    frames = np.zeros((*centres.shape, 2 * length), np.float32)
    data = np.ascontiguousarray(data, np.float32)
    slowness = np.ascontiguousarray(slowness, float)
    centres = np.ascontiguousarray(np.nan_to_num(centres, nan=-1e9), float)
    origins, offsets = (np.ascontiguousarray(part, float) for part in (origins, offsets))
    resample(
        data,
        origins,
        centres,
        offsets,
        slowness,
        np.ascontiguousarray(rows, np.int64),
        SINC,
        frames,
    )
    return frames


@compiled
def resample(
    data: Array,
    origins: Array,
    centres: Array,
    offsets: Array,
    slowness: Array,
    rows: Array,
    sinc: Array,
    out: Array,
) -> None:
    """Fill the frames in `out`, by `sinc` interpolation."""
    length = out.shape[2] // 2
    samples = data.shape[1]
    for trace, edge in np.argwhere(centres >= -1e8).tolist():
        centre = centres[trace, edge]
        offset = offsets[trace]
        trace_slowness = slowness[rows[trace]]
        lags = []
        places = []
        for way in (-1, 1):
            lag = np.arange(length + 1 if way < 0 else length)
            steps = _steps_to(lag, centre, way, offset, trace_slowness) if offset != 0 else lag
            lags.append(way * lag[: len(steps)])
            places.append(centre + way * steps - origins[trace])
        lag = np.concatenate(lags)
        position = np.concatenate(places)
        inside = (position >= TAPS // 2 - 1) & (position < samples - TAPS // 2)
        lower = position[inside].astype(int)
        phase = ((position[inside] - lower) * PHASES + 0.5).astype(int)
        terms = sinc[phase] * data[trace, lower[:, None] + 1 - TAPS // 2 + np.arange(TAPS)]
        out[trace, edge, length + lag[inside]] = terms.sum(axis=1)


def _steps_to(lags: Array, centre: float, way: int, offset: float, slowness: Array) -> Array:
    """The fractional steps from the centre at which the true lags are these, as far as they can be
    recovered."""
    t0 = centre + way * np.arange(round(len(lags) / _LEAST_STEP) + 2)
    at = t0.clip(0, len(slowness) - 1.001)
    lower = at.astype(int)
    moveout = offset * (slowness[lower] + (at - lower) * (slowness[lower + 1] - slowness[lower]))
    times = np.sqrt(t0 * t0 + moveout * moveout)
    true = way * (times - times[0])
    true = true[: np.append(np.diff(true) <= _LEAST_STEP, True).argmax() + 1]
    lags = lags[lags < true[-1]]
    steps = np.searchsorted(true, lags, "right")
    return steps - (true[steps] - lags) / (true[steps] - true[steps - 1])
