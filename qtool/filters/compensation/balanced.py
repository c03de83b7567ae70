"""Compensation for an interpreter: aim at the best shallow wavelet, and keep level and timing.

Compare van der Baan (2012). Where t* has grown by Δt* since the shallow window, the gain is

    ln G(f) = s · π f Δt* − p

The constant p makes the section as loud as before, so high frequencies are raised and low ones
lowered. The strength s is 1, unless less gives a wider band. A boost fades away where the signal
does. Dispersion is undone about the dominant frequency, so that events stay in place. It assumes
that the pooled spectrum's signal and noise are those of every trace.
"""

import numpy as np

from qtool.filters.compensation.measured import MeasuredGain, SpectraByLoss
from qtool.model.attenuation import log_loss
from qtool.numerics.arrays import Array, divide, smoothstep, triangle_matrix
from qtool.spectra.figures import bandwidth
from qtool.spectra.noise import restorable_fraction
from qtool.spectra.signal import TINY, SignalSpectrum

_LOWEST_DB = -9.0  # if the lows fall further, the deep reflectors go with them
WORTH_RAISING = (0.15, 0.7)  # the signal fraction over which a boost fades in
_STRENGTHS = np.linspace(1, 0, 21)
_NEARLY_WIDEST = 0.96  # of the widest band that any strength gives
_ALL_BUT_AS_WIDE = 0.985  # of that, where a strength begins to be chosen
_HALVINGS = 18  # in the search for the pivot, which leave 0.001 dB of 200


def measured_gain(
    spectrum: SignalSpectrum, tstar: Array, limit_db: float, traces: float
) -> MeasuredGain:
    """The gain for a screened spectrum, whose windows have gathered `tstar`. It works trace by
    trace, so it takes nothing from further `traces`.

    The aim is the shallowest window in use that is clear of the mute or the sea floor; screening
    has left out any duller ones above it.
    """
    freqs = spectrum.windows.freqs
    used = np.flatnonzero(spectrum.weights.any(axis=1))
    first = used[min(1, len(used) // 4)]
    live = spectrum.power.any(axis=1) & (np.arange(len(tstar)) >= first)
    by_loss = SpectraByLoss.of(spectrum, restorable_fraction(spectrum), tstar - tstar[first], live)
    gains = np.array(
        [
            _widest_gain(total, divide(signal, total), -log_loss(step, freqs), limit_db)
            for step, signal, total in zip(
                by_loss.steps, by_loss.signal, by_loss.total, strict=True
            )
        ]
    )
    return MeasuredGain(
        tstar=tstar[first] + by_loss.steps,
        nyquist=float(freqs[-1]),
        values=by_loss.eased(gains),
        dominant=by_loss.dominant(gains, freqs),
    )


def _widest_gain(power: Array, fraction: Array, log_boost: Array, limit_db: float) -> Array:
    """ln gain: as much of `log_boost` as widens the band, about the pivot that keeps the rms."""
    peak = int((power * fraction).argmax())
    fade = smoothstep(fraction, *WORTH_RAISING)
    fade[peak:] = np.minimum.accumulate(fade[peak:])
    lowest, highest = np.log(10) / 20 * np.array([_LOWEST_DB, limit_db])
    along = triangle_matrix(len(power), 1).T
    wanted = _STRENGTHS[:, None] * log_boost
    low, high = np.zeros((len(wanted), 1)), wanted[:, -1:]
    for _ in range(_HALVINGS):
        pivot = (low + high) / 2
        log_gain = np.clip(wanted - pivot, lowest, highest)
        log_gain = np.where(log_gain > 0, fade * log_gain, log_gain) @ along
        shaped = power * np.exp(2 * log_gain)
        louder = shaped.sum(axis=1, keepdims=True) > power.sum()
        low = np.where(louder, pivot, low)
        high = np.where(louder, high, pivot)
    # Where the band is nearly as wide, the stronger gain is nearer the truth. A soft choice keeps
    # the gain smooth in t*.
    widths = bandwidth(shaped + TINY, 1.0)
    good = smoothstep(widths / max(_NEARLY_WIDEST * widths.max(), widths[-1]), _ALL_BUT_AS_WIDE, 1)
    chosen = np.diff(np.maximum.accumulate(good), prepend=0)
    return chosen @ log_gain
