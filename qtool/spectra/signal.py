"""Tell signal from noise in a pooled time-frequency spectrum, and weight each bin for a fit."""

from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from qtool.numerics.arrays import Array, divide, smoothstep, triangle_matrix, triangle_mean
from qtool.options.kinds import Band
from qtool.spectra.spectrogram import Sums, Windows

TINY = 1e-300
_MIN_BINS = 4  # a level and a slope fit fewer bins of a window all but exactly
_MIN_WEIGHT = 0.02  # a bin below this adds nothing to a fit
_FEW_PAIRS = 30  # with fewer pairs of neighbours, coherence needs wider smoothing
_LEAST_PAIRS = 4
_BINS_SMOOTHED = {"few": 12, "many": 2.5}  # independent bins in a coherence, by the count of pairs
_COHERENT, _SURE_SDS = 0.1, 5  # the best coherence must pass this, by so many errors
_USABLE, _USABLE_SDS = 0.25, 4  # a bin's must pass this part of the best, and so many errors
_OFF_CENTRE = 0.2  # of its length: how far from a window's middle its energy may lie
_PASSED = 2e-4  # of a window's peak; what stays under this has been filtered away
_STILL_FALLING = (2, 6)  # the fall of power over a sixth of the band, from a floor's to signal's
_ABOVE_FLOOR = (3, 40)  # power over the floor, over which a bin gains its weight
_CLIFF_BINS, _CLIFF_DROP = 4, 2.5  # a high cut: 11 dB within four bins, and then a level floor
_STRONG = (3e-5, 6e-4)  # of a window's peak; below this, an AGC's sidebands may take over
_FAINT = (3e-7, 6e-6)  # processing leaves artefacts some 60 dB down
_FALLING = (0.1, 0.25)  # ln power a bin
_ABOVE_ROUNDING = (1e-10, 1e-9)  # of the whole spectrum's peak, well clear of float32
_STEEP = (1.0, 1.8)  # ln power a bin; on steeper slopes the taper smears the spectrum


@dataclass(frozen=True)
class SignalSpectrum:
    """Mean power, the part of it that is signal, and each bin's weight; all (windows, freqs).

    `times` are where each window's energy lies. `coherent` says that signal was told from noise
    by its coherence between neighbouring traces, rather than by a noise floor. `weights` leave
    out steep flanks, and `flank_weights` keep those and leave out faint bins. `log_filter` is ln
    of the power that processing is known to have passed. `unknown_beds` is, for each window,
    the part of the beds' own spectrum that no well has explained.
    """

    windows: Windows
    times: Array
    power: Array
    signal_fraction: Array
    weights: Array
    flank_weights: Array
    coherent: bool
    log_filter: Array | float = 0.0
    unknown_beds: Array | float = 1.0

    @property
    def log_signal(self) -> Array:
        """ln of the signal power before that processing; meaningless where the weight is 0."""
        return np.log(np.maximum(self.power * self.signal_fraction, TINY)) - self.log_filter


def signal_spectrum(sums: Sums, windows: Windows, band: Band | None) -> SignalSpectrum:
    """The spectrum of pooled sums."""
    traces = sums.traces[:, None]
    pairs = sums.pairs[:, None]
    power = divide(sums.power.astype(float), traces)
    times = windows.centres + divide(sums.moment, sums.energy)
    few = bool(pairs.max() < _FEW_PAIRS)
    low, high = band or (0, np.inf)
    allowed = np.outer(
        _usable_windows(sums, power, times, windows),
        (windows.freqs >= low) & (windows.freqs <= high),
    )
    usable, strong = (allowed * part for part in _clear_of_leakage(power, few))

    # Ratios are smoothed rather than spectra, so that strong bins do not speak for weak ones.
    raw = divide(divide(sums.cross, pairs), power)
    coherence = smoothed(raw, 3 if few else 1)
    independent_bins = _BINS_SMOOTHED["few" if few else "many"]
    chance = 1 / np.sqrt(2 * np.maximum(pairs, 0.1) * independent_bins)
    best = np.percentile(coherence[usable > 0.5], 98) if (usable > 0.5).any() else 0.0
    coherent = bool(pairs.max() >= _LEAST_PAIRS and best > _COHERENT + _SURE_SDS * chance.min())
    if coherent:
        # One of the two dips is applied. It has half the variance of their difference where
        # noise rules, and a quarter where signal does, since the pairs share their traces.
        aligned = np.clip(divide(sums.steadiness, pairs), 0.4, 1) ** (1 / 3)
        least = np.maximum(_USABLE * best, _USABLE_SDS * chance)
        weights = np.clip((coherence - least) / np.maximum(best - least, 0.05), 0, 1) ** 2
        fraction = raw @ triangle_matrix(raw.shape[1], 3).T if few else raw
        fraction = np.maximum(fraction, 0.3 * coherence) / aligned
    else:
        fraction, weights = above_noise_floor(smoothed(power, 2 if few else 1), usable)
    weights = weights * _in_passband(power[usable.any(axis=1)])
    return SignalSpectrum(
        windows=windows,
        times=times,
        power=power,
        signal_fraction=np.clip(fraction, 0, 1.2),
        weights=pruned(weights * usable),
        flank_weights=pruned(weights * strong),
        coherent=coherent,
    )


def _in_passband(power: Array) -> Array:
    """The frequencies below the foot of a high cut that holds at all times.

    What lies beyond was added after the filter, and is no signal even where it is coherent.
    """
    bins = np.arange(power.shape[1])
    if not len(power) or len(bins) < 4 * _CLIFF_BINS:
        return bins >= 0
    widest = np.log(np.percentile(divide(power, power.max(axis=1, keepdims=True)), 80, 0) + TINY)
    widest = np.median(sliding_window_view(np.pad(widest, 3, "edge"), 7), axis=1)  # without hum
    drop = widest[:-_CLIFF_BINS] - widest[_CLIFF_BINS:]
    before, after = drop[:-_CLIFF_BINS], drop[_CLIFF_BINS:]
    cliffs = np.flatnonzero((before > _CLIFF_DROP) & (np.abs(after) < before / 3))
    feet = [at + _CLIFF_BINS for at in cliffs if widest[at + _CLIFF_BINS :].max() < widest[at] - 2]
    return bins < min(feet, default=len(bins))


def pruned(weights: Array) -> Array:
    """Weights without the windows and frequencies that a fit would match exactly."""
    weights = np.where(weights < _MIN_WEIGHT, 0, weights)
    for _ in range(2):
        weights[(weights > 0).sum(axis=1) < _MIN_BINS] = 0
        weights[:, (weights > 0).sum(axis=0) < 2] = 0
    return weights


def smoothed(values: Array, radius: int) -> Array:
    """Smooth (windows, freqs) values with a triangle along both axes."""
    down = triangle_mean(values.astype(float), radius)
    return down @ triangle_matrix(values.shape[1], radius).T


def _usable_windows(sums: Sums, power: Array, times: Array, windows: Windows) -> Array:
    """Windows that most traces reach, and whose energy lies near their middle."""
    level = power.sum(axis=1)
    middle = np.abs(times - windows.centres) < _OFF_CENTRE * windows.duration
    return (sums.traces >= 0.5 * sums.traces.max()) & (level > 0) & middle


def _clear_of_leakage(power: Array, few: bool) -> tuple[Array, Array]:
    """1 where a bin shows its own frequency, and 0 where it shows stronger ones through the
    taper, a time-varying gain or rounding. The first result suits a fit of slopes; the second
    keeps steep flanks, and no faint bins."""
    bins = np.arange(power.shape[1])
    level = np.log(np.maximum(power, 1e-14 * power.max() + TINY))
    level = smoothed(level, 2) if few else level @ triangle_matrix(len(bins), 1).T
    clear = smoothstep(level - level.max(), *np.log(_ABOVE_ROUNDING))
    clear[:, :2] = clear[:, -2:] = 0

    # What comes back once the spectrum has died away is an artefact, however coherent.
    past_peak = bins > level.argmax(axis=1)[:, None]
    faded = np.minimum(level, np.minimum.accumulate(np.where(past_peak, level, np.inf), axis=1))
    faded -= level.max(axis=1, keepdims=True)
    strong = smoothstep(faded, *np.log(_STRONG))
    slope = np.gradient(smoothed(level, 1), axis=1)
    gentle = 1 - smoothstep(np.abs(slope), *_STEEP)
    # A faint bin counts only while the spectrum still falls evenly: artefacts make a level floor.
    falling = gentle * smoothstep(-slope, *_FALLING) * smoothstep(faded, *np.log(_FAINT))
    faint = (
        np.minimum.accumulate(np.where(past_peak & (strong < 1), falling, 1), axis=1) * past_peak
    )
    return clear * gentle * np.maximum(strong, faint), clear * strong


def above_noise_floor(power: Array, usable: Array, overlap: int = 2) -> tuple[Array, Array]:
    """The signal fraction of each bin and its weight, where traces share no reflections.

    The floor is read at the top of the passband: processed data are high-cut, and what lies
    beyond the cut says nothing of the noise below it.
    """
    shape = divide(power, power.max(axis=1, keepdims=True))[usable.any(axis=1)]
    if not shape.size:
        return np.ones_like(power), np.zeros_like(power)
    passed = np.flatnonzero(np.median(shape, axis=0) > _PASSED)
    width = max(2, len(passed) // 6)
    top = max(passed.max(initial=0) + 1, 2 * width)
    if 3 * width < top < power.shape[1]:
        top -= width // 2  # step off the filter's slope
    floor = power[:, top - width : top].mean(axis=1, keepdims=True)
    below = power[:, top - 2 * width : top - width].mean(axis=1, keepdims=True)
    # A spectrum that still falls there is signal; only a level one is noise.
    falling = smoothed(np.log(divide(below, floor, 1) + TINY), overlap)
    # Noise gains on the signal with depth. A level that is far lower further down is that of a
    # broad source.
    peak = power.max(axis=1, keepdims=True)
    relative = np.where(usable.any(axis=1, keepdims=True), divide(floor, peak), np.inf)
    floor = np.minimum(floor, 1.5 * np.minimum.accumulate(relative[::-1])[::-1].clip(0, 1) * peak)
    noise = floor * (1 - smoothstep(falling, *np.log(_STILL_FALLING)))
    ratio = divide(power, floor, 1e9)
    return 1 - divide(noise, power), smoothstep(np.log(ratio + TINY), *np.log(_ABOVE_FLOOR))
