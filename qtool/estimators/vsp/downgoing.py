"""The downgoing wave of a zero-offset VSP, and the pairs of levels that Q is measured between."""

import numpy as np

from qtool.numerics import fftw
from qtool.numerics.arrays import Array, divide, divide_up, refined_argmax, triangle_sum
from qtool.spectra.frames import Frames, balanced, cut_frames, interval_problems
from qtool.spectra.picking import first_arrival
from qtool.spectra.tapers import Analyser

_NEIGHBOURS = 9  # levels that judge the pick in their middle
_LEVELS_AT_ONCE = 256
PERIODS = 6  # of the dominant frequency, in the usual window


def _signal_power(data: Array) -> Array:
    """The mean spectrum of the balanced traces, less its floor."""
    spectra = (fftw.rfft(balanced(part).astype(float)) for part in _in_parts(data))
    power = np.sum([np.sum(np.abs(part) ** 2, axis=0) for part in spectra], axis=0)
    power = triangle_sum(power, len(power) // 100)
    return np.maximum(power - np.percentile(power, 30), 0)


def usual_window(data: Array, dt: float) -> float:
    """Long enough for the direct wave, and short enough to leave out most of the rest."""
    weights = _signal_power(data) ** 2
    dominant = divide(np.fft.rfftfreq(data.shape[1], dt) @ weights, weights.sum())
    return float(np.clip(divide(PERIODS, dominant, np.inf), 24 * dt, min(0.4, 1000 * dt)))


def first_breaks(data: Array) -> Array:
    """The sample at which each direct wave's envelope peaks, found within the signal's band."""
    power = _signal_power(data)
    passed = divide(power, power + 0.1 * power.max())
    filtered = (
        fftw.irfft(fftw.rfft(balanced(part)) * passed, data.shape[1]) for part in _in_parts(data)
    )
    return np.concatenate([first_arrival(part, 0.6) for part in filtered])


def _in_parts(data: Array) -> list[Array]:
    """The levels in batches, since a fibre has thousands."""
    return np.array_split(data, divide_up(len(data), _LEVELS_AT_ONCE))


def pick_trend(picks: Array) -> tuple[Array, Array]:
    """What the neighbours say each pick should be, and their usual step. NaN picks stay so."""
    known = np.flatnonzero(np.isfinite(picks))
    trend = picks.copy()
    step = np.zeros(len(picks))
    reach = _NEIGHBOURS // 2
    if len(known) < _NEIGHBOURS:
        return trend, step
    middles = np.clip(np.arange(len(known)), reach, len(known) - reach - 1)
    near = known[middles[:, None] + np.arange(-reach, reach + 1)]
    times = picks[near]
    apart = near - known[:, None]
    step[known] = np.median((times[:, 3:] - times[:, :-3]) / (apart[:, 3:] - apart[:, :-3]), axis=1)
    trend[known] = np.median(times - step[known, None] * apart, axis=1)
    return trend, step


def _without_strays(picks: Array, tolerance: float) -> Array:
    """Picks far off the trend of their neighbours, moved onto it."""
    trend, step = pick_trend(picks)
    return np.where(np.abs(picks - trend) > np.maximum(tolerance, 3 * np.abs(step)), trend, picks)


def aligned(data: Array, delays: Array, picks: Array, analyser: Analyser) -> Array:
    """Each trace's frame with its pick in the middle, scaled by the strength of the direct wave."""
    cut = cut_frames(data, delays, picks[:, None], analyser.length, analyser.dt)
    frames = analyser.centred(cut.samples, cut.offsets)[:, 0]
    return divide(frames, np.linalg.norm(frames * _near_pick(analyser), axis=1, keepdims=True))


def _near_pick(analyser: Analyser) -> Array:
    return np.exp(-((6 * np.arange(-analyser.length, analyser.length) / analyser.length) ** 4))


def downgoing(frames: Array, width: int) -> Array:
    """The median across depth. It narrows at the ends, so that it never pulls one way."""
    result = frames.copy()
    live = np.flatnonzero(frames.any(axis=1))
    for at, row in enumerate(live):
        reach = min(width // 2, at, len(live) - 1 - at)
        result[row] = np.median(frames[live[at - reach : at + reach + 1]], axis=0)
    return result


def refined_picks(data: Array, delays: Array, picks: Array, analyser: Analyser) -> Array:
    """Picks moved to where each trace best matches its neighbours."""
    reach = max(2, analyser.length // 16)
    picks = _without_strays(picks, analyser.duration / 6)
    for _ in range(2):
        frames = aligned(data, delays, picks, analyser)
        pilot = downgoing(frames, _NEIGHBOURS) * _near_pick(analyser)
        match = fftw.irfft(fftw.rfft(frames) * fftw.rfft(pilot).conj())
        shifts = refined_argmax(np.roll(match, reach, axis=1)[:, : 2 * reach + 1]) - reach
        picks = picks + shifts * analyser.dt
    return picks


def level_pairs(frames: Array, picks: Array, problems: Array, gap: int, dt: float) -> Frames:
    """Frames of one interval each, from every level to the one `gap` below it."""
    samples, times, problems = (
        np.stack([values[:-gap], values[gap:]], axis=1) for values in (frames, picks, problems)
    )
    problems = interval_problems(problems, times, dt)
    return Frames(samples.astype(np.float32), np.zeros(times.shape), times, problems)
