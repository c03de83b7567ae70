"""Step 1: pool the traces' spectra, by time and frequency.

Each trace is cut into overlapping Hann windows. Their power spectra are summed over the traces, and
so are the cross-spectra of neighbours, which later tell signal from noise. Sums add, so an input of
any size is pooled a block at a time, and several inputs are pooled as one.
"""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from qtool.errors import DataError
from qtool.io.traces.section import checked_interval, checked_traces
from qtool.model.units import brief_time
from qtool.numerics.arrays import Array, divide_up
from qtool.numerics.sampling import thinned
from qtool.spectra.figures import dominant_frequency
from qtool.spectra.spectrogram import GROUP, Sums, Windows, window_sums

USUAL_WINDOW = 0.4  # seconds
MIN_SAMPLES = 24
LEAST_LINES = 4  # each way, for a cube to count as more than a line
BLOCKS = 16  # of traces, whose sums are kept apart for a jackknife
MOST_WINDOWS = 150
_MOST_CYCLES = 60  # of the dominant frequency in a window; past that the window is halved
_HIGHEST_BIN = 5 * _MOST_CYCLES
_WINDOWS_IN_A_RECORD = 2.5  # at least
_ALIKE_WINDOWS = 1.15  # the most that two inputs' windows may differ in length
_CHUNK_SAMPLES = 300_000
_SAMPLED_TRACES = 64


@dataclass(frozen=True)
class PooledSpectra:
    """The summed spectra of some traces, as `pool_spectra` gives them. `a + b` pools two inputs,
    each from its own start, at the times and frequencies of `a`."""

    windows: Windows
    blocks: Sums
    start: float
    is_cube: bool = False

    @cached_property
    def total(self) -> Sums:
        """The sums over all the blocks."""
        return self.blocks.combine(np.ones(len(self.blocks.power)))

    def __add__(self, other: "PooledSpectra") -> "PooledSpectra":
        if not isinstance(other, PooledSpectra):
            return NotImplemented
        durations = self.windows.duration, other.windows.duration
        if max(durations) > _ALIKE_WINDOWS * min(durations):
            raise DataError(
                "spectra from windows of {} and {} cannot be pooled: the inputs differ too much in "
                "frequency, or one is too short.".format(*map(brief_time, durations))
            )
        windows = _covering(self.windows, other.windows.centres - other.start + self.start)
        parts = [one._laid_on(windows, self.start) for one in (self, other)]
        is_cube = self.is_cube and other.is_cube
        return PooledSpectra(windows, _merged(Sums.join(parts)), self.start, is_cube)

    def _laid_on(self, windows: Windows, start: float) -> Sums:
        """The blocks' sums, each window's in the nearest of other windows below another start."""
        ours = self.windows
        offsets = (ours.centres - self.start) - (windows.centres - start)[:, None]
        nearest = np.abs(offsets).argmin(axis=0) == np.arange(len(offsets))[:, None]
        by_time = nearest.astype(float)
        units = np.eye(len(ours.freqs))
        by_freq = np.array([np.interp(windows.freqs, ours.freqs, unit, right=0) for unit in units])
        level = windows.length / ours.length  # a window's power grows with its samples
        sums = self.blocks
        return Sums(
            power=by_time @ sums.power @ by_freq * level,
            cross=by_time @ sums.cross @ by_freq * level,
            steadiness=by_time @ sums.steadiness @ by_freq,
            traces=sums.traces @ by_time.T,
            pairs=sums.pairs @ by_time.T,
            energy=sums.energy @ by_time.T,
            moment=sums.moment @ by_time.T + sums.energy @ (by_time * offsets).T,
        )


def _covering(windows: Windows, times: Array) -> Windows:
    """The windows, with more above and below as far as those times need."""
    centres = windows.centres
    hop = np.diff(centres).mean() if len(centres) > 1 else windows.duration / 3
    above = np.arange(centres[0] - hop, times[0] - hop / 2, -hop)[:MOST_WINDOWS]
    below = np.arange(centres[-1] + hop, times[-1] + hop / 2, hop)[:MOST_WINDOWS]
    return replace(windows, centres=np.concatenate([above[::-1], centres, below]))


def _merged(blocks: Sums) -> Sums:
    """The sums in no more than BLOCKS blocks: the smallest neighbours are joined first."""
    members = np.eye(len(blocks.power))
    while len(members) > BLOCKS:
        sizes = members @ blocks.traces.sum(axis=1)
        first = int((sizes[:-1] + sizes[1:]).argmin())
        members[first] += members[first + 1]
        members = np.delete(members, first + 1, axis=0)
    return blocks.combine(members)


def pool_spectra(
    data: ArrayLike,
    dt: float,
    *,
    start: ArrayLike = 0.0,
    delays: ArrayLike = 0.0,
    windows: Windows | None = None,
) -> PooledSpectra:
    """Sum the windowed spectra of traces, and the cross-spectra of neighbours.

    Args:
        data: (traces, samples) or (inlines, crosslines, samples), with neighbours in order.
        dt (seconds): The sample interval.
        start (seconds): Where the loss begins, such as the sea floor: one time, or one for each
            trace. The windows hang from it.
        delays (seconds): The time of the first sample: one, or one for each trace.
        windows: Those of an earlier result, to pool one input in parts. Default: from the data.
    """
    traces = checked_traces(data)
    dt = checked_interval(dt)
    is_cube = traces.ndim == 3 and min(traces.shape[:2]) >= LEAST_LINES
    traces = traces.reshape(-1, traces.shape[-1])
    starts = by_trace("start", start, len(traces))
    firsts = by_trace("delays", delays, len(traces))
    usual = float(np.median(starts))
    if windows is None:
        check_length("data", traces.shape[1])
        top = max(usual, firsts.min())
        base = firsts.max() + (traces.shape[1] - 1) * dt
        if base - top < (MIN_SAMPLES - 1.5) * dt:
            raise DataError(f"start, {usual:g} s, leaves too little of the record below it.")
        windows = windows_between(top, base, usual_duration(traces, dt), dt)
        if np.ptp(starts) > 0:
            windows = replace(windows, shifts=(starts - usual)[:, None])

    groups = divide_up(len(traces), GROUP)
    count = min(groups, BLOCKS)
    step = GROUP * max(1, _CHUNK_SAMPLES // (GROUP * traces.shape[1]))
    total = None
    for first in range(0, len(traces), step):
        rows = np.arange(first, min(first + step, groups * GROUP))
        sums = _sums_of(traces, rows, windows, firsts, starts)
        block = rows[::GROUP] // GROUP * count // groups
        part = sums.combine(np.arange(count)[:, None] == block).precise()
        total = part if total is None else total + part
    assert total is not None
    return PooledSpectra(replace(windows, shifts=None), total, usual, is_cube)


def _sums_of(traces: Array, rows: Array, windows: Windows, delays: Array, starts: Array) -> Sums:
    """The sums of each group among some rows. Those past the last trace are dead."""
    held = np.minimum(rows, len(traces) - 1)
    part = traces[rows[0] : rows[-1] + 1]
    if len(part) < len(rows):
        part = np.pad(part, ((0, len(rows) - len(part)), (0, 0)))
    if windows.shifts is not None:
        windows = replace(windows, shifts=windows.shifts[held])
    return window_sums(part, windows, delays[held], starts[held])


def by_trace(name: str, times: ArrayLike, count: int) -> Array:
    """A time for each of `count` traces, from one for all or one for each."""
    values = np.asarray(times, float).ravel()
    if len(values) not in (1, count) or not np.isfinite(values).all():
        raise DataError(f"{name} must be one time, or a time for each of the {count:,} traces.")
    return np.broadcast_to(values, count)


def check_length(name: str, samples: int) -> None:
    """Refuse traces that are too short for a spectrum."""
    if samples < MIN_SAMPLES:
        raise DataError(
            f"{name}: traces of {samples} samples are too short to measure Q on; "
            f"{MIN_SAMPLES} is the least."
        )


def usual_duration(data: Array, dt: float) -> float:
    """The length of a window for such traces. It follows their frequency, and not their sampling.

    >>> usual_duration(np.sin(2 * np.pi * 200 * 0.001 * np.arange(1000))[None], 0.001)
    0.2
    """
    frequency = dominant_frequency(thinned(data, _SAMPLED_TRACES), dt)
    duration = USUAL_WINDOW
    while duration * frequency > _MOST_CYCLES:
        duration /= 2
    return duration


def windows_between(
    top: float, base: float, usual: float, dt: float, asked: float | None = None
) -> Windows:
    """Windows of the `usual` length or the one that is `asked`, a third of that apart.

    They step down from the top, so that no cut of the record's tail moves them. Only a short record
    is filled exactly, with shorter ones.
    """
    duration = asked or min(usual, (base - top) / _WINDOWS_IN_A_RECORD)
    windows = Windows.filling(top, base, min(duration, base - top), dt)
    if base - top > 2 * _WINDOWS_IN_A_RECORD * max(duration, usual):
        room = windows.centres[-1] - windows.centres[0]
        hop = max(windows.duration / 3, room / (MOST_WINDOWS - 1))
        steps = np.arange(0, room + dt / 2, hop)
        windows = replace(windows, centres=windows.centres[0] + dt * np.rint(steps / dt))
    return replace(windows, f_max=_HIGHEST_BIN / min(usual, windows.duration))
