"""Source spectra, and the minimum-phase spectrum of any amplitude."""

import numpy as np

from qtool.numerics import fftw
from qtool.numerics.arrays import Array


def ricker(freqs: Array, peak: Array | float) -> Array:
    """The amplitude spectrum of a Ricker wavelet, 1 at its peak."""
    ratio = (freqs / peak) ** 2
    return ratio * np.exp(1 - ratio)


def ormsby(freqs: Array, corners: tuple[float, ...]) -> Array:
    """The trapezoid that is an Ormsby wavelet's amplitude spectrum."""
    return np.interp(freqs, corners, [0, 1, 1, 0])


def minimum_phase(log_amplitude: Array) -> Array:
    """The phase of the causal, minimum-delay wavelet, along a last axis from 0 to Nyquist.

    It is linear in `log_amplitude`.
    """
    cepstrum = fftw.irfft(log_amplitude)
    half = cepstrum.shape[-1] // 2
    cepstrum[..., 1:half] *= 2
    cepstrum[..., half + 1 :] = 0
    return fftw.rfft(cepstrum).imag


def broad(freqs: Array, dominant: float) -> Array:
    """The amplitude spectrum of an impulsive source, which falls as 1/f² past its peak.

    >>> int(broad(np.arange(200.0), 40).argmax())
    40
    """
    ratio = (freqs / (0.9325 * dominant)) ** 2
    return (1 - np.exp(-ratio)) / (1 + ratio) / 0.318
