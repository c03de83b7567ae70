"""Cut a stretch of each trace round each interval edge."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from enum import IntEnum
from typing import Self

import numpy as np

from qtool.model.qtable import Measurement
from qtool.numerics.arrays import Array, divide, times_matrix
from qtool.numerics.mutes import live_span
from qtool.spectra.amplitudes import without_bias


class Problem(IntEnum):
    """Why a window cannot be used, from the mildest reason to the gravest."""

    NONE = 0
    MUTED = 1
    OFF_RECORD = 2
    CROSSING = 3
    BAD_PICK = 4
    NO_HORIZON = 5
    CLIPPED = 6
    DEAD = 7


PROBLEMS = np.array(["", *(p.name.lower().replace("_", "-") for p in list(Problem)[1:])], object)
_SLACK = 0.1  # of a window may be missing at either end, where it is tapered


@dataclass(frozen=True)
class Frames:
    """`samples` is (traces, edges, twice the window), centred on `times` but for `offsets`.

    The margin round the window lets a frame be filtered. `problems` is (traces, intervals), and
    indexes PROBLEMS.
    """

    samples: Array
    offsets: Array
    times: Array
    problems: Array

    def __getitem__(self, rows: slice | Array) -> Self:
        return type(self)(*(values[rows] for values in vars(self).values()))

    @classmethod
    def join(cls, parts: Sequence[Self]) -> Self:
        """The frames of several runs of traces."""
        return cls(*map(np.concatenate, zip(*(vars(part).values() for part in parts), strict=True)))

    def __len__(self) -> int:
        return len(self.times)


def balanced(data: Array) -> Array:
    """Each trace over its mean magnitude, so that no loud one rules a sum."""
    scale = divide(1, np.abs(data).mean(axis=1, keepdims=True, dtype=np.float32))
    return data * np.minimum(scale, 1e38).astype(np.float32)


def remove_trend(frames: Array, weights: Array) -> None:
    """Take the best straight line out of each frame, in place, under symmetric `weights`.

    A bias or a slow drift would otherwise rule the spectrum.
    """
    lags = np.linspace(-1, 1, len(weights))
    lines = np.array([np.ones(len(weights)), lags], np.float32)
    fit = (lines * weights / (lines**2 @ weights)[:, None]).astype(np.float32)
    frames -= times_matrix(times_matrix(frames, fit.T), lines)


def window_problems(data: Array, position: Array, length: int) -> Array:
    """The problems of windows round (traces, edges) samples."""
    first, stop = (ends[:, None] for ends in live_span(data))
    reach = length * (0.5 - _SLACK)
    outside = (position - reach < 0) | (position + reach > data.shape[1])
    muted = (position - reach < first) | (position + reach > stop)
    reasons = [Problem.DEAD, Problem.NO_HORIZON, Problem.OFF_RECORD, Problem.MUTED]
    return np.select([stop == 0, np.isnan(position), outside, muted], reasons)


def with_mute(problems: Array, muted: Array) -> Array:
    """The problems of some windows, of which the `muted` ones have at least that."""
    return np.maximum(problems, np.where(muted, Problem.MUTED, Problem.NONE))


def interval_problems(window: Array, times: Array, dt: float) -> Array:
    """The graver problem of each interval's two windows, or their crossing."""
    crossing = np.where(np.diff(times, axis=1) < dt / 4, Problem.CROSSING, Problem.NONE)
    return np.maximum(np.maximum(window[:, :-1], window[:, 1:]), crossing)


def with_problems(measured: Measurement, problems: Array | int) -> Measurement:
    """The measurement, in which a problem of the frames comes before any that the method found."""
    return replace(measured, problem=np.where(problems, PROBLEMS[problems], measured.problem))


def cut_frames(data: Array, delays: Array, times: Array, length: int, dt: float) -> Frames:
    """Frames for windows of `length` samples at (traces, edges) `times`."""
    count, samples = data.shape
    position = ((times - delays[:, None]) / dt).clip(-1e6, 1e7)
    centre = np.rint(np.nan_to_num(position, nan=-1e6)).astype(int)
    index = centre[..., None] + np.arange(-length, length)
    frames = balanced(without_bias(data))[
        np.arange(count)[:, None, None], index.clip(0, samples - 1)
    ]
    frames[(index < 0) | (index >= samples)] = 0
    silent = ~frames[..., length - length // 2 : length + length // 2].any(axis=-1)
    window = with_mute(window_problems(data, position, length), silent)
    offsets = np.nan_to_num(position - centre) * dt
    return Frames(frames, offsets, times, interval_problems(window, times, dt))
