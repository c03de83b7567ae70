"""The three parts of the joint fit's error: its misfit, change along the line, and geology."""

import numpy as np

from qtool.numerics.arrays import Array, divide
from qtool.spectra.signal import SignalSpectrum, smoothed
from qtool.spectra.spectrogram import Sums, Windows

# Each free term absorbs about two bins, since neighbours err together. A window has two terms, its
# gain and t*, and a frequency has one, the source. The sizes are from trials on random strata.
_BINS_ABSORBED, _WINDOWS_ABSORBED, _LEAST_UNABSORBED = 3.6, 1.7, 0.15
_LOCAL = 4  # bins and windows to each side, over which the residuals' variance is taken
_HANN_CORRELATION = (1, 4 / 9, 1 / 36, 0)  # of the power in bins 0, 1, 2 and 3 apart
# What the fit, for each bin in a window, and the taper do to the correlation of bins two apart.
_LOWERED_BY_FIT, _RAISED_BY_TAPER = 3.0, 0.1
_MOST_TUNED = 0.8  # of the residuals' variance
_BLOCK_CHANGE = (
    0.05,
    20,
)  # the least and most of a bin's signal that can be left without one block
_TUNING_BINS = 4  # the width over which thin beds tune a spectrum
# Beds that are flat give each stretch of time a colour of its own, which looks just like t*. In
# sonic logs the exponent of the reflectivity's power spectrum wanders by about 0.3, over 0.5 s.
_COLOUR_SD = 0.3
_COLOUR_LENGTH = 0.5
_USUAL_WINDOW = 0.4  # seconds; a record with shorter windows is on a smaller scale throughout
ALL_FLAT = 0.15  # the lasting variance of ln P at which the beds count as wholly flat


def jackknife_changes(blocks: Sums, coherent: bool) -> Array:
    """How ln signal changes when each block is left out, scaled as the jackknife requires."""
    parts = blocks.cross if coherent else blocks.power
    change = np.log(np.clip(1 - divide(parts, parts.sum(axis=0)), *_BLOCK_CHANGE))
    return (change - change.mean(axis=0)) * np.sqrt(1 - 1 / len(parts))


def _unabsorbed(used: Array) -> float:
    """The part of the variance that stays in the residuals, once the free terms have had theirs."""
    bins_in_a_window = used.sum() / used.any(axis=1).sum()
    windows_at_a_frequency = used.sum() / used.any(axis=0).sum()
    along_frequency = max(1 - _BINS_ABSORBED / bins_in_a_window, _LEAST_UNABSORBED)
    along_time = max(1 - _WINDOWS_ABSORBED / windows_at_a_frequency, _LEAST_UNABSORBED)
    return along_frequency * along_time


def residual_covariance(
    sensitivity: Array, residuals: Array, weights: Array, windows: Windows
) -> Array:
    """The covariance that the residuals imply, given that nearby bins err together."""
    used = weights > 0
    count = len(sensitivity)
    if not used.any():
        return np.zeros((count, count))
    variance = divide(smoothed(weights * residuals**2, _LOCAL), smoothed(weights, _LOCAL))
    sd = np.where(used, np.sqrt(variance / _unabsorbed(used)), 0)
    scaled = divide(residuals, np.sqrt(variance)) * np.sqrt(weights)
    loaded = sensitivity * sd
    spread = _correlation_in_time(windows) @ (loaded @ _correlation_in_frequency(scaled, used))
    return spread.reshape(count, -1) @ loaded.reshape(count, -1).T


def _correlation_in_time(windows: Windows) -> Array:
    """Two windows' powers correlate by the square of their tapers' overlap (Welch, 1967)."""
    overlap = np.correlate(windows.taper, windows.taper, "full")[windows.length - 1 :]
    apart = np.abs(windows.centres[:, None] - windows.centres) / windows.dt
    return np.interp(apart, np.arange(windows.length), overlap / overlap[0], right=0) ** 2


def _correlation_in_frequency(scaled: Array, used: Array) -> Array:
    """Bins correlate through the taper, and further through tuning, which the residuals show."""
    bins = np.arange(used.shape[1])
    apart = np.abs(bins[:, None] - bins)
    of_taper = np.interp(apart, np.arange(len(_HANN_CORRELATION)), _HANN_CORRELATION)
    two_apart = np.sum(scaled[:, 2:] * scaled[:, :-2]) / (np.sum(scaled**2) + 1e-30)
    two_apart += _LOWERED_BY_FIT * used.any(axis=1).sum() / used.sum() - _RAISED_BY_TAPER
    tuned = np.clip(two_apart / np.exp(-2 / _TUNING_BINS), 0, _MOST_TUNED)
    return (1 - tuned) * of_taper + tuned * np.exp(-apart / _TUNING_BINS)


def lasting_variance(residuals: Array, weights: Array, changes: Array) -> float:
    """The variance of the residuals that more traces would not lessen."""
    if not weights.any():
        return 0.0
    variance = residuals**2 / _unabsorbed(weights > 0) - (changes**2).sum(axis=0)
    return max(float(np.average(variance, weights=weights**2)), 0)


def exponent_covariance(spectrum: SignalSpectrum) -> Array:
    """(windows, windows): the covariance of the exponent of flat beds' power spectrum."""
    length = _COLOUR_LENGTH * min(1, spectrum.windows.duration / _USUAL_WINDOW)
    alike = np.exp(-np.abs(spectrum.times[:, None] - spectrum.times) / length)
    sd = _COLOUR_SD * np.sqrt(spectrum.unknown_beds) * np.ones(len(alike))
    return np.outer(sd, sd) * alike


def colour_covariance(spectrum: SignalSpectrum) -> Array:
    """(windows, windows): the covariance of the false t* that the colour of flat beds gives."""
    weights = spectrum.weights
    freqs = spectrum.windows.freqs
    # A change δ of the exponent tilts ln P by δ/f at frequency f.
    false_tstar = divide(weights.sum(axis=1), 2 * np.pi * (weights @ freqs))
    return np.outer(false_tstar, false_tstar) * exponent_covariance(spectrum)
