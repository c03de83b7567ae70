"""Pick the sea floor: where quiet water gives way to reflections that go on."""

from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from qtool.numerics import fftw
from qtool.numerics.arrays import Array, divide, fast_length, triangle_matrix, unit_scale
from qtool.numerics.mutes import centred
from qtool.spectra.picking import envelope, first_arrival, first_peak

_PERIODS = 6  # the reflections must last this long; a direct wave does not
_QUIET = 3e-3  # of a trace's usual strong envelope; all below it is equally silent
_CLEAR_RISE = np.log(2.5)  # of the envelope, from water to rock
_FIRST_RISE = 0.6  # of the largest rise: an earlier one this large is the floor
_NEIGHBOURS = 10  # picks to each side that judge one
_ALIKE = 0.3  # the semblance, all along the line, of a floor's own reflection
_JUMP_TRACES, _SHEER, _WIDEST_GAP = 4, 0.3, 0.25  # a gap: so much of its depth in so few traces
_SURE = 0.55  # the part of the picks that must be clear, and agree with their neighbours
_SHOWN = 0.4  # the part of the traces that must show the floor
_SILENT = 1e-4  # of a trace's peak: a mute stays under this, even once it has been filtered
_UNMUTED = 0.5  # of shallow water must be live, or it may be no more than the ramp of a mute
_WATER_LEVEL = 0.6  # of the beds' below: the most that water may have, with all its noise
_BEDS = 20  # periods below a pick, which give the beds' level
_SOME_REFLECTION = 0.25  # the mean correlation of a floor's waveform, if its water is shallow
_STANDS_OUT = 3.0  # times the beds' level: a floor that shows itself with no water above
_LIKE_THE_FLOOR = 0.6  # the correlation with the floor's waveform of a trace that shows it


@dataclass(frozen=True)
class FloorPicks:
    """`times` has a pick for every trace. `sure` is false if many had to be replaced. `marine` says
    that they mark a sea floor, and `has_water` that there may be one, though it is unclear. If a
    pick `ends_a_mute`, water may have been cut away above it."""

    times: Array
    sure: bool
    marine: bool
    has_water: bool
    ends_a_mute: bool


def pick_sea_floor(data: Array, delays: Array, dt: float, lines: Array) -> FloorPicks:
    """Picks on live traces, which follow one another along each of `lines`.

    A trace shows the floor if it has quiet water above its pick, or a strong floor's own waveform
    there. Where a mute hides the floor, it is carried across from the traces that show it.
    """
    data = centred(data * unit_scale(data))
    sharpened, period = _sharpened(data)
    strength = envelope(sharpened)
    onset, rise = _onsets(strength, round(_PERIODS * period))
    clear = rise > _CLEAR_RISE
    picks = np.where(clear, _first_peak(strength, onset, period), first_arrival(data))
    correlation = _correlation(sharpened, np.rint(np.nan_to_num(picks)).astype(int), round(period))
    reflects = bool(np.mean(correlation) ** 2 > _ALIKE)
    if not reflects:  # the first peak is then any one of the beds below
        picks = np.where(clear, _half_way_up(strength, onset, period), picks)
    audible = np.abs(data) > _SILENT * np.abs(data).max(axis=1, keepdims=True)
    mute_ends = audible.argmax(axis=1)
    above, at_pick = _against_the_beds(strength, mute_ends, np.nan_to_num(picks), period)
    water = np.where(above < _WATER_LEVEL, picks - mute_ends, 0)
    under_water = water > _PERIODS * period
    # The ramp of a mute is as quiet as shallow water, but no one waveform lies under it.
    is_shallow = water > np.maximum(2 * period, _UNMUTED * picks)
    if is_shallow.any() and np.mean(correlation[is_shallow]) > _SOME_REFLECTION:
        under_water |= is_shallow
    shown = _usual(under_water, lines) > 0.5
    if reflects and np.median(at_pick) > _STANDS_OUT:
        shown |= _usual(correlation, lines) > _LIKE_THE_FLOOR
    marine = np.mean(shown) > _SHOWN
    trusted = shown if marine else np.ones(len(data), bool)

    times = delays + np.nan_to_num(picks) * dt
    agree = np.zeros(len(data), bool)
    for line in np.unique(lines[trusted]):
        rows = trusted & (lines == line)
        times[rows], agree[rows] = _along_line(times[rows], period * dt, smooth=not reflects)
    sure = bool(np.mean((clear & agree)[trusted]) >= _SURE)
    return FloorPicks(
        times=_carried_across(times, trusted, lines),
        sure=sure,
        marine=sure and bool(marine),
        has_water=bool(marine),
        ends_a_mute=sure and bool(np.nanmedian(picks - mute_ends) < _PERIODS * period),
    )


def _against_the_beds(
    strength: Array, mute_ends: Array, picks: Array, period: float
) -> tuple[Array, Array]:
    """Each trace's usual envelope above its pick, and that at it, over that of the beds below."""
    levels = np.zeros((len(strength), 3))
    for row, (trace, first, pick) in enumerate(zip(strength, mute_ends, picks, strict=True)):
        at = min(round(pick), len(trace) - 1)
        levels[row, 0] = np.median(trace[first : max(at - round(period), first + 1)])
        levels[row, 1] = trace[at]
        levels[row, 2] = np.median(trace[at : at + round(_BEDS * period)])
    return divide(levels[:, 0], levels[:, 2]), divide(levels[:, 1], levels[:, 2], np.inf)


def _usual(values: Array, lines: Array) -> Array:
    """The median of each trace's value and its neighbours' along the line."""
    usual = np.empty(len(values))
    for line in np.unique(lines):
        padded = np.pad(values[lines == line].astype(float), _NEIGHBOURS, "symmetric")
        usual[lines == line] = np.median(sliding_window_view(padded, 2 * _NEIGHBOURS + 1), axis=1)
    return usual


def _carried_across(times: Array, known: Array, lines: Array) -> Array:
    """The `known` times, interpolated along each line and held level past their ends. A line with
    none takes them from the lines beside it."""
    index = np.arange(len(times))
    carried = np.interp(index, index[known], times[known])
    for line in np.unique(lines[known]):
        on_line = lines == line
        carried[on_line] = np.interp(index[on_line], index[known & on_line], times[known & on_line])
    return carried


def _sharpened(data: Array) -> tuple[Array, float]:
    """The traces without the low frequencies that run ahead of an event or the noise past their
    band; and their dominant period in samples."""
    length = fast_length(data.shape[1] + 64)
    spectra = fftw.rfft(data, length)
    freqs = np.fft.rfftfreq(length)
    power = np.mean(np.abs(spectra) ** 2, axis=0)
    coarse = np.linspace(0, 0.5, 65)
    bins = np.rint(freqs * 128).astype(int)
    power = divide(np.bincount(bins, power, 65), np.bincount(bins, minlength=65))
    power = np.interp(freqs, coarse, triangle_matrix(65, 3) @ power)
    dominant = max(float(divide(freqs @ power**2, np.sum(power**2))), 4 / data.shape[1])
    shape = np.minimum(freqs / dominant, 1) * np.sqrt(divide(power, power.max()))
    return fftw.irfft(spectra * shape.astype(np.float32), length)[:, : data.shape[1]], 1 / dominant


def _onsets(strength: Array, span: int) -> tuple[Array, Array]:
    """The sample at which each envelope first rises and stays up for `span`, and ln of the rise."""
    samples = strength.shape[1]
    strong = np.maximum(np.percentile(strength, 90, axis=1), 0.03 * strength.max(axis=1))
    total = np.cumsum(np.log(strength + _QUIET * strong[:, None] + 1e-30), axis=1, dtype=float)
    total = np.pad(total, ((0, 0), (1, 0)))
    half = max(min(span, samples // 3) // 2, 1)
    at = np.arange(1, max(samples - 2 * half, 2))

    def mean(first: Array, stop: Array) -> Array:
        stop = np.minimum(stop, samples)
        return (total[:, stop] - total[:, first]) / np.maximum(stop - first, 1)

    after = np.minimum(mean(at, at + half), mean(at + half, at + 2 * half))
    rises = after - mean(np.maximum(at - 2 * half, 0), at)
    rises[:, at < half // 2] = -np.inf  # too little lies above to be called quiet
    enough = np.maximum(_FIRST_RISE * rises.max(axis=1, keepdims=True), _CLEAR_RISE)
    first = (rises >= enough).argmax(axis=1)[:, None]
    near = np.where((at > first) & (at <= first + 2 * half), rises, -np.inf)
    return at[near.argmax(axis=1)], near.max(axis=1)


def _first_peak(strength: Array, onset: Array, period: float) -> Array:
    index = np.arange(strength.shape[1])
    near = (index >= onset[:, None] - period / 2) & (index <= onset[:, None] + 3 * period)
    return first_peak(strength * near, 0.4)


def _half_way_up(strength: Array, onset: Array, period: float) -> Array:
    index = np.arange(strength.shape[1])
    below = (index >= onset[:, None]) & (index <= onset[:, None] + _PERIODS * period)
    level = divide((strength * below).sum(axis=1), below.sum(axis=1))
    return (below & (strength >= 0.7 * level[:, None])).argmax(axis=1)


def _along_line(times: Array, period: float, smooth: bool) -> tuple[Array, Array]:
    """The picks, with stray ones and gaps interpolated across; and which of them were kept."""
    if len(times) < 3:
        return times, np.ones(len(times), bool)
    index = np.arange(len(times))
    trend = _trend(times, _NEIGHBOURS)
    kept = np.abs(times - trend) <= period * (1 if smooth else 0.4)
    despiked = _trend(times, 2)
    kept &= ~(_gaps(despiked, period) | _gaps(despiked[::-1], period)[::-1])
    if not kept.any():
        return trend, kept
    times = np.interp(index, index[kept], times[kept])
    return _trend(times, _NEIGHBOURS) if smooth else times, kept


def _trend(times: Array, reach: int) -> Array:
    """A running median that follows slopes, to the ends of the line too."""
    reach = min(reach, (len(times) - 1) // 2)
    slopes = np.pad((times[reach:] - times[:-reach]) / reach, 2 * reach, "reflect")
    slope = np.median(sliding_window_view(slopes, 3 * reach + 1), axis=1)
    around = sliding_window_view(np.pad(times, reach, constant_values=np.nan), 2 * reach + 1)
    return np.nanmedian(around - slope[:, None] * np.arange(-reach, reach + 1), axis=1)


def _gaps(times: Array, period: float) -> Array:
    """Stretches that the picks enter with a jump down, and soon climb out of. There the near
    offsets are missing, and with them the floor; a real canyon is entered by its slope."""
    gaps = np.zeros(len(times), bool)
    steps = np.diff(times)
    span = min(_JUMP_TRACES, len(steps))
    jumps = (times[span:] - times[:-span]) - span * np.median(steps)
    for top in np.flatnonzero(jumps > period * 0.7):
        below = times[top + span :][: round(_WIDEST_GAP * len(times))]
        back = np.flatnonzero(below < times[top] + period / 2)
        if back.size and not gaps[top]:
            stretch = slice(top, top + span + back[0])
            sheer = jumps[top] > _SHEER * (times[stretch].max() - times[top])
            sheer &= jumps[max(top - span, 0)] < period / 3
            gaps[stretch] |= sheer & (times[stretch] > times[top] + period / 4)
    return gaps


def _correlation(data: Array, picks: Array, reach: int) -> Array:
    """Each trace's correlation, round its pick, with the mean waveform there."""
    around = (picks[:, None] + np.arange(-reach, reach + 1)).clip(0, data.shape[1] - 1)
    frames = np.take_along_axis(data, around, axis=1)
    frames = divide(frames, np.linalg.norm(frames, axis=1, keepdims=True))
    mean = frames.mean(axis=0)
    return frames @ divide(mean, float(np.linalg.norm(mean)))
