"""The three parts of the joint fit's error: its misfit, change along the line, and geology."""

import numpy as np

from qtool.numerics.arrays import Array, divide
from qtool.spectra.signal import SignalSpectrum, smoothed
from qtool.spectra.spectrogram import Sums, Windows

_TUNING_BINS = 4  # the width over which thin beds tune a spectrum
# Beds that are flat give each stretch of time a colour of its own, which looks just like t*. In
# sonic logs the exponent of the reflectivity's power spectrum wanders by about 0.3, over 0.5 s.
_COLOUR_SD, _COLOUR_LENGTH = 0.3, 0.5
_USUAL_WINDOW = 0.4  # seconds; a record with shorter windows is on a smaller scale throughout
ALL_FLAT = 0.15  # the lasting variance of ln P at which the beds count as wholly flat


def jackknife_changes(blocks: Sums, coherent: bool) -> Array:
    """How ln signal changes when each block is left out, scaled as the jackknife requires."""
    parts = blocks.cross if coherent else blocks.power
    rest = np.maximum(1 - divide(parts, parts.sum(axis=0)), 0.05)
    change = np.log(np.minimum(rest, 20))
    return (change - change.mean(axis=0)) * np.sqrt(1 - 1 / len(parts))


def _unabsorbed(used: Array) -> float:
    """The part of the variance that stays in the residuals: each free term of the fit absorbs
    about two bins' worth."""
    per_row, per_column = (used.sum() / used.any(axis=axis).sum() for axis in (1, 0))
    return max(1 - 3.6 / per_row, 0.15) * max(1 - 1.7 / per_column, 0.15)


def residual_covariance(
    sensitivity: Array, residuals: Array, weights: Array, windows: Windows
) -> Array:
    """The covariance that the residuals imply, given that nearby bins err together."""
    used, count = weights > 0, len(sensitivity)
    if not used.any():
        return np.zeros((count, count))
    overlap = np.correlate(windows.taper, windows.taper, "full")[windows.length - 1 :]
    apart = np.abs(windows.centres[:, None] - windows.centres) / windows.dt
    in_time = np.interp(apart, np.arange(windows.length), overlap / overlap[0], right=0) ** 2
    bins = np.abs(np.subtract.outer(*2 * [np.arange(weights.shape[1])]))
    in_frequency = np.interp(bins, [0, 1, 2, 3], [1, 4 / 9, 1 / 36, 0])  # of a Hann window
    local = divide(smoothed(weights * residuals**2, 4), smoothed(weights, 4))
    sd = np.sqrt(local / _unabsorbed(used)) * used
    # Geology tunes the spectrum over wider bands than the window does.
    scaled = divide(residuals, np.sqrt(local)) * np.sqrt(weights)
    wide = np.sum(scaled[:, 2:] * scaled[:, :-2]) / (np.sum(scaled**2) + 1e-30)
    wide += 3 * used.any(axis=1).sum() / used.sum() - 0.1  # what the fit and the window do to it
    tuned = np.clip(wide / np.exp(-2 / _TUNING_BINS), 0, 0.8)
    in_frequency = (1 - tuned) * in_frequency + tuned * np.exp(-bins / _TUNING_BINS)
    loaded = sensitivity * sd
    spread = np.matmul(in_time, loaded @ in_frequency)
    return spread.reshape(count, -1) @ loaded.reshape(count, -1).T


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
    weights, freqs = spectrum.weights, spectrum.windows.freqs
    # A change δ of the exponent tilts ln P by δ/f at frequency f.
    false_tstar = divide(weights.sum(axis=1), 2 * np.pi * (weights @ freqs))
    return np.outer(false_tstar, false_tstar) * exponent_covariance(spectrum)
