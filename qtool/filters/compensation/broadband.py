"""Compensation for an interpreter: lower nothing, raise what Q took, and end gently.

Resolution goes with octaves, and the lows keep a wavelet's side lobes small. So up to the peak
frequency f_p the gain is 1. Above it, ln of the gain is the least of

    π t* (f − f_p)               the loss, relative to the peak
    ln (T(f) A(f_p) / A(f))      what brings the signal's amplitude A level, under a roll-off T
    the limit

less what Wiener's factor takes for the noise. The roll-off runs to the last frequency that is shown
to hold signal, since a steep edge rings. Where one trace is noisy, what is added comes from the
mean of its neighbours along the dip, whose noise is lower:

    out = in + (G − 1) · ((1 − b) · in + b · mean)

It assumes that the pooled spectrum's signal and noise are those of every trace.
"""

import numpy as np

from qtool.filters.compensation.measured import MeasuredGain, SpectraByLoss, Tabulated
from qtool.model.attenuation import log_loss
from qtool.numerics.arrays import Array, divide, smoothstep, triangle_matrix
from qtool.spectra.noise import restorable_fraction
from qtool.spectra.signal import TINY, SignalSpectrum

_NEPERS_A_DB = np.log(10) / 20
_SHOWN = (0.03, 0.08)  # the signal fraction over which a frequency is shown to hold signal
_FAINTEST_DB = 15.0  # below the peak, once the limit has been added; there the band ends
_ROLL_OFF_DB = 2.0  # at the end of the band
_TOO_NOISY = (0.02, 0.12)  # noise over signal, over which the neighbours take over
_NOISE_COUNTS = 0.5  # of its power in Wiener's factor: an interpreter looks along the beds too


def measured_gain(
    spectrum: SignalSpectrum, tstar: Array, limit_db: float, traces: float
) -> MeasuredGain:
    """The gain for a screened spectrum, whose windows have gathered `tstar`. The mean of the
    neighbours has the noise of so many independent `traces`; 1 for none."""
    freqs = spectrum.windows.freqs
    live = spectrum.power.sum(axis=1) > 0
    fraction = restorable_fraction(spectrum)
    if spectrum.coherent and traces > 1:
        # The mean reaches past one trace's band, but not past that of the whole record.
        in_band = fraction.any(axis=0)
        fraction = np.minimum(spectrum.signal_fraction, 1) * in_band
    by_loss = SpectraByLoss.of(spectrum, fraction, tstar, live)

    signal = by_loss.signal + TINY
    noise_ratio = np.minimum(np.maximum(by_loss.total - signal, 0) / signal, 1e6)
    borrowed = smoothstep(noise_ratio, *_TOO_NOISY) if traces > 1 else 0.0
    left = noise_ratio * ((1 - borrowed) ** 2 + (2 - borrowed) * borrowed / traces)
    rows = zip(by_loss.steps, signal, divide(signal, by_loss.total), left, strict=True)
    gains = np.array([_log_gain(freqs, *row, limit_db) for row in rows])
    table = Tabulated(by_loss.steps, float(freqs[-1]), by_loss.eased(borrowed + 0 * signal))
    return MeasuredGain(
        tstar=by_loss.steps,
        nyquist=float(freqs[-1]),
        values=by_loss.eased(gains),
        dominant=by_loss.dominant(gains, freqs),
        borrowed=table if traces > 1 else None,
    )


def _log_gain(
    freqs: Array, tstar: float, signal: Array, fraction: Array, noise_ratio: Array, limit_db: float
) -> Array:
    """ln of the gain at one t*. `noise_ratio` is that of what is raised."""
    along = triangle_matrix(len(freqs), 1).T
    peak = int(signal.argmax())
    above = np.arange(len(freqs)) > peak
    level = np.log(signal / signal[peak] * fraction[peak] + TINY) / 2
    limit = limit_db * _NEPERS_A_DB

    faintest = -limit - _FAINTEST_DB * _NEPERS_A_DB
    shown = smoothstep(fraction, *_SHOWN) * smoothstep(level, faintest - 1, faintest)
    shown = np.minimum.accumulate(np.where(above, shown, 1)) * above
    band = max(np.sum(shown / (1 + noise_ratio)), 1) * freqs[1]

    higher = np.maximum(freqs - freqs[peak], 0)
    lost = -log_loss(tstar, higher)
    flattening = -_ROLL_OFF_DB * _NEPERS_A_DB * (higher / band) ** 2 - level
    wanted = np.minimum(lost, flattening) - np.log1p(_NOISE_COUNTS * noise_ratio)
    return (shown * np.clip(wanted, 0, limit)) @ along
