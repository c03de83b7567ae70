"""Follow one event down a well, and find the levels that are reversed or badly picked.

Each level is picked by itself at first. Where the source has an echo, the direct wave and the echo
take turns at being the louder, and such picks jump between them. The waveform as a whole changes
little from one level to the next, so its correlation shows how far the wave really moved.
"""

from dataclasses import dataclass

import numpy as np

from qtool.estimators.vsp.downgoing import PERIODS, aligned, pick_trend
from qtool.numerics import fftw
from qtool.numerics.arrays import Array, divide, refined_argmax
from qtool.spectra.tapers import Analyser

_ALIKE = 0.6  # the least correlation of two levels that see the same wave
_PLAIN_POLARITY = 0.5  # the least cosine of the phase between them that shows it
SPEEDS = (250.0, 9000.0)  # m/s: loose soil, and faster than any rock
_PICKING_ERROR = 1.5  # samples


@dataclass(frozen=True)
class Followed:
    """Picks that stay on one event, and the levels whose polarity is opposite to that of most."""

    picks: Array
    reversed: Array


def follow(data: Array, delays: Array, picks: Array, analyser: Analyser) -> Followed:
    """Follow the event of the top levels, where the direct wave is at its sharpest."""
    live = np.flatnonzero(np.isfinite(picks) & data.any(axis=1)).tolist()
    followed = picks.copy()
    polarity = np.ones(len(picks))
    half_period = analyser.duration / PERIODS / 2

    def spectrum(level: int) -> Array:
        rows = slice(level, level + 1)
        frame = aligned(data[rows], delays[rows], followed[rows], analyser)[0] * analyser.tapers[0]
        return fftw.rfft(divide(frame, float(np.linalg.norm(frame))))

    guide = None
    guide_is_proven = False
    for level in live:
        if guide is None:
            guide = level
            continue
        lag, correlation = _best_lag(spectrum(guide), spectrum(level))
        if abs(correlation) < _ALIKE:
            polarity[level] = np.nan
            if not guide_is_proven:  # it may be the guide that is noise
                guide = level
            continue
        if abs(lag) * analyser.dt > half_period:
            followed[level] += lag * analyser.dt
        cosine = correlation.real / abs(correlation)
        polarity[level] = np.nan_to_num(polarity[guide], nan=1.0) * np.sign(cosine)
        if abs(cosine) > _PLAIN_POLARITY:
            guide = level
            guide_is_proven = True
        else:
            polarity[level] = np.nan

    usual = 1 if np.nansum(polarity[live]) >= 0 else -1
    return Followed(followed, np.isin(np.arange(len(picks)), live) & (polarity == -usual))


def _best_lag(first: Array, second: Array) -> tuple[float, complex]:
    """The samples by which the second frame lags, and the analytic correlation there."""
    cross = second * first.conj()
    analytic = np.fft.fftshift(fftw.irfft(cross) + 1j * fftw.irfft(-1j * cross))
    peak = float(refined_argmax(np.abs(analytic)))
    steps = np.arange(len(analytic))
    return peak - len(analytic) // 2, complex(np.interp(peak, steps, analytic))


def mean_speed(depths: Array, picks: Array) -> float:
    """The mean velocity of the whole well, which no one bad pick can sway."""
    known = np.isfinite(picks)
    if known.sum() < 2:
        return np.nan
    spans = [np.ptp(np.percentile(values[known], [15, 85])) for values in (depths, picks)]
    return float(divide(spans[0], spans[1], np.nan))


def impossible_picks(depths: Array, picks: Array, dt: float) -> Array:
    """The levels whose picks imply a velocity that no rock has. `depths` are in metres."""
    known = np.flatnonzero(np.isfinite(picks))
    steps = np.diff(picks[known])
    distances = np.diff(depths[known])
    slack = _PICKING_ERROR * dt
    too_fast = steps < distances / SPEEDS[1] - slack
    too_slow = steps > distances / SPEEDS[0] + slack
    upper = np.flatnonzero(too_fast | too_slow)
    # Of the two picks that make a step, the one further from its neighbours' trend is wrong.
    off_trend = np.abs(picks - pick_trend(picks)[0])[known]
    wrong = np.where(off_trend[upper] > off_trend[upper + 1], upper, upper + 1)
    return np.isin(np.arange(len(picks)), known[wrong])
