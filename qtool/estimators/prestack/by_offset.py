"""Windowed spectra of NMO-corrected gathers, summed in ranges of offset.

A window holds the same beds at every offset. What differs is the stretch β, by which NMO has made
the wavelet longer, and the moveout, which is the further time that the ray has travelled.
"""

from dataclasses import dataclass, replace

import numpy as np

from qtool.numerics.arrays import Array, divide, triangle_sum
from qtool.spectra.spectrogram import GROUP, Sums, Windows, window_sums

RANGES = 8
_PAIR = 2  # neighbouring traces that are always summed together
_LEAST_STEP = 0.2  # of true time in a sample; less is stretched past recovery
_LEAST_MUTE = 1.1  # no stretch mute is tighter; other zeros lie between isolated events
_MOST_GAP = 0.02  # of a window's weight may lie in a mute
_MOST_SPREAD = 0.12  # of β within a window, over its mean


@dataclass(frozen=True)
class OffsetSums:
    """`spectra` has a leading axis of ranges. `rays` is (ranges, windows, 3): the count of traces,
    and their sums of β and of the moveout."""

    spectra: Sums
    rays: Array

    def __add__(self, other: "OffsetSums") -> "OffsetSums":
        return OffsetSums(self.spectra + other.spectra, self.rays + other.rays)

    def scaled(self, weight: float) -> "OffsetSums":
        """The same sums, counting for that much."""
        return OffsetSums(self.spectra.combine(weight * np.eye(RANGES)), weight * self.rays)

    def without_stretch(self) -> "OffsetSums":
        """The same sums, as if NMO had stretched nothing."""
        rays = self.rays.copy()
        rays[..., 1] = rays[..., 0]
        return OffsetSums(self.spectra, rays)

    @property
    def stretch(self) -> Array:
        """The mean β in each of (ranges, windows)."""
        return divide(self.rays[..., 1], self.rays[..., 0], 1)

    @property
    def moveout(self) -> Array:
        """The mean moveout in each of (ranges, windows), in seconds."""
        return divide(self.rays[..., 2], self.rays[..., 0])


@dataclass(frozen=True)
class CorrectedGather:
    """The traces of one gather after NMO, by rising offset, from the time `first`.

    `arrivals` is when each sample's reflection really arrived. `reach` is each trace's offset as a
    part of the survey's largest.
    """

    data: Array
    arrivals: Array
    reach: Array
    first: float


def offset_sums(
    gather: CorrectedGather, windows: Windows, top: float, most_stretch: float
) -> OffsetSums:
    """The sums of one gather, in the windows that lie below `top` and are not stretched too far."""
    stretch, moveout, usable = _rays(gather, windows)
    usable &= stretch <= most_stretch

    def padded(values: Array) -> Array:
        return np.pad(values, [(0, -len(values) % GROUP)] + [(0, 0)] * (values.ndim - 1))

    data = padded(gather.data)
    usable = padded(usable)
    sums = window_sums(
        data,
        replace(windows, shifts=np.where(usable, 0.0, np.nan)),
        delays=np.full(len(data), gather.first),
        top=np.full(len(data), top),
        size=_PAIR,
    )
    ranges = (padded(gather.reach)[::_PAIR] * RANGES).astype(int).clip(0, RANGES - 1)
    in_range = np.arange(RANGES)[:, None] == ranges
    rays = padded(np.stack([np.ones(stretch.shape), stretch, moveout], axis=-1))
    rays = (rays * usable[..., None]).reshape(-1, _PAIR, *rays.shape[1:]).sum(axis=1)
    return OffsetSums(sums.combine(in_range).precise(), np.tensordot(in_range, rays, 1))


def _rays(gather: CorrectedGather, windows: Windows) -> tuple[Array, Array, Array]:
    """(traces, windows): β and the moveout, where each window's energy lies; and
    whether the window is whole and evenly stretched."""
    times = gather.first + np.arange(gather.data.shape[1]) * windows.dt
    stretch = 1 / np.maximum(np.gradient(gather.arrivals, windows.dt, axis=1), _LEAST_STEP)
    lags = (times[:, None] - windows.centres) / windows.duration
    tapers = np.where(np.abs(lags) < 0.5, np.cos(np.pi * lags) ** 4, 0)
    energy = triangle_sum(np.square(gather.data, dtype=float).T, 2).T

    def mean(values: Array) -> Array:
        return divide((energy * values) @ tapers, energy @ tapers)

    mean_stretch = mean(stretch)
    variance = np.maximum(mean(stretch**2) - mean_stretch**2, 0)
    # Where the velocity has a kink, a stretch mute can lie in the middle of a trace.
    gaps = divide(((energy == 0) & (stretch > _LEAST_MUTE)) @ tapers, tapers.sum(axis=0), 1)
    usable = (gaps < _MOST_GAP) & (variance < (_MOST_SPREAD * mean_stretch) ** 2)
    return mean_stretch, mean(gather.arrivals - times), usable
