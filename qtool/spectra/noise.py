"""Signal and noise by time and frequency, for the filters that must tell them apart."""

import numpy as np

from qtool.model.attenuation import log_loss
from qtool.numerics.arrays import Array, divide, triangle_matrix
from qtool.options.kinds import Band
from qtool.spectra.signal import SignalSpectrum, smoothed

_TINY = 1e-300
_FALL = 0.3  # the least drop of ln power from one bin to the next, beyond the measured band


def noise_power(spectrum: SignalSpectrum) -> Array:
    """The (windows, freqs) power that is not signal."""
    return spectrum.power * (1 - np.minimum(spectrum.signal_fraction, 1))


def restorable_fraction(spectrum: SignalSpectrum) -> Array:
    """The (windows, freqs) signal fraction, and 0 from where the band ends on up.

    What is coherent out there is a filter's slope, leakage or an artefact.
    """
    held = spectrum.flank_weights + spectrum.weights > 0
    ended = np.cumsum(held[:, ::-1], axis=1)[:, ::-1] == 0
    return np.where(ended, 0, np.minimum(spectrum.signal_fraction, 1))


def seen_fraction(spectrum: SignalSpectrum) -> Array:
    """The restorable fraction, smoothed. A window with no measurement takes that of the nearest
    with one."""
    held = np.flatnonzero(spectrum.flank_weights.any(axis=1))
    nearest = np.abs(np.arange(len(spectrum.times))[:, None] - held).argmin(axis=1)
    return smoothed(restorable_fraction(spectrum)[held], 1)[nearest]


def signal_band(spectrum: SignalSpectrum) -> Band:
    """The run of frequencies, round the strongest, in which the signal beats the noise."""
    freqs = spectrum.windows.freqs
    smoothing = triangle_matrix(len(spectrum.windows.freqs), 2).T
    noise = noise_power(spectrum) @ smoothing
    signal = np.maximum(spectrum.power @ smoothing - noise, 0)
    clear = (spectrum.weights > 0) & (
        spectrum.coherent | (smoothed(signal, 2) > 2 * smoothed(noise, 2))
    )
    # Windows count by their signal, so that long quiet stretches do not drown a few events.
    weights = divide(signal.sum(axis=1), spectrum.power.sum(axis=1)) ** 2
    weights = divide(weights, spectrum.power.sum(axis=1) ** 0.5)
    signal = weights @ signal
    noise = weights @ noise
    good = (signal > 0.7 * noise) & (signal > 1e-5 * signal.max()) | clear.any(axis=0)
    if not good.any():
        return 0.0, float(freqs[-1])
    runs = np.cumsum(~good)
    held = np.flatnonzero(good & (runs == runs[(signal * good).argmax()]))
    return float(freqs[max(held[0] - 1, 0)]), float(freqs[min(held[-1] + 1, len(freqs) - 1)])


def noise_variance(spectrum: SignalSpectrum, band: Band) -> Array:
    """For each window, the variance of white noise that is as strong as the noise in `band`."""
    inside = (spectrum.windows.freqs >= band[0] - 1e-9) & (spectrum.windows.freqs <= band[1] + 1e-9)
    inside[np.abs(spectrum.windows.freqs - band[0]).argmin()] = True
    return noise_power(spectrum)[:, inside].mean(axis=1) / np.sum(spectrum.windows.taper**2)


def log_noise_ratio(spectrum: SignalSpectrum, tstar: Array) -> Array:
    """(windows, freqs): ln of the noise power over the signal power before its loss.

    The signal is a source spectrum times a gain in time, fitted to the bins that show it; so the
    ratio is known even where the loss has buried it.
    """
    freqs = spectrum.windows.freqs
    weights = spectrum.weights
    loss = 2 * log_loss(tstar[:, None], freqs)
    restored = np.where(weights > 0, spectrum.log_signal - loss, 0)
    gain = np.zeros(len(tstar))
    rows = weights.any(axis=1)
    cols = np.flatnonzero(weights.any(axis=0))
    for _ in range(30):
        source = divide((weights * (restored - gain[:, None])).sum(axis=0), weights.sum(axis=0))
        gain = divide((weights * (restored - source)).sum(axis=1), weights.sum(axis=1))
    gain = np.interp(spectrum.times, spectrum.times[rows], gain[rows])
    bins = np.arange(len(freqs))
    known = source[cols]
    source = np.interp(bins, cols, known)
    slope = min((known[-1] - known[max(len(known) - 4, 0)]) / 3, -_FALL)
    source += slope * np.maximum(bins - cols[-1], 0) - 2 * np.maximum(cols[0] - bins, 0)

    signal = source + gain[:, None]
    # What the model does not explain is noise too, even if it lines up from trace to trace.
    unexplained = spectrum.power - 2 * np.exp(np.minimum(signal + loss, 600))
    noise = np.maximum(noise_power(spectrum), unexplained) + 1e-6 * spectrum.power.max(
        axis=1, keepdims=True
    )
    live = spectrum.power.any(axis=1)
    ratio = smoothed((np.log(noise + _TINY) - signal)[live], 1)
    # Beyond a high cut the noise is gone too, but there is nothing left to restore.
    beyond = ratio[:, cols[-1] :]
    beyond[...] = np.maximum(beyond, beyond[:, :1] + _FALL * np.arange(beyond.shape[1]))
    return ratio[np.minimum(np.cumsum(live) - live, len(ratio) - 1)]


def dominant_period(spectrum: SignalSpectrum) -> float:
    """The period, in seconds, of the band in which the signal of most windows is strong."""
    shapes = divide(spectrum.power, spectrum.power.sum(axis=1, keepdims=True))
    signal = np.sum(shapes * np.minimum(spectrum.signal_fraction, 1), axis=0)
    freqs = spectrum.windows.freqs
    return 1 / max(float(divide(signal**2 @ freqs, np.sum(signal**2))), freqs[2])
