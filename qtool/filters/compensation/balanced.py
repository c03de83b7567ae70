"""Compensation for an interpreter: aim at the best shallow wavelet, and keep level and timing.

Compare van der Baan (2012). Where t* has grown by Δt* since the shallow window, the gain is

    ln G(f) = s · π f Δt* − p

The constant p makes the section as loud as before, so high frequencies are raised and low ones
lowered. The strength s is 1, unless less gives a wider band. A boost fades away where the signal
does. Dispersion is undone about the dominant frequency, so that events stay in place. It assumes
that the pooled spectrum's signal and noise are those of every trace.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from qtool.filters.compensation.stabilized import Response
from qtool.model.attenuation import dispersion_phase, log_loss
from qtool.model.places import bracket
from qtool.numerics import fftw
from qtool.numerics.arrays import Array, divide, smoothstep, triangle_matrix
from qtool.spectra.figures import bandwidth
from qtool.spectra.noise import restorable_fraction
from qtool.spectra.signal import TINY, SignalSpectrum

_LOWEST_DB = -9.0  # if the lows fall further, the deep reflectors go with them
WORTH_RAISING = (0.15, 0.7)  # the signal fraction over which a boost fades in
_INCOHERENT = 0.03  # of clean signal, by its dips and by chance
_STEPS = 48  # of t*, at which the gain is tabulated
_BEYOND = 6.0  # times the usual t* range, for places that lose more than the rest
_STRENGTHS = np.linspace(1, 0, 21)
_NEARLY_WIDEST = 0.96  # of the widest band that any strength gives
_ALL_BUT_AS_WIDE = 0.985  # of that, where a strength begins to be chosen
_HALVINGS = 18  # in the search for the pivot, which leave 0.001 dB of 200
_PHASE_FADES_FROM = 0.85  # of Nyquist; anti-alias filters have cut the signal by then
_SMOOTHING = 0.75  # window lengths, over which the spectrum is averaged


@dataclass(frozen=True)
class BalancedGain:
    """ln of the gain at rising `tstar` and at even steps of frequency from 0 to `nyquist`, and the
    frequency that stays on time at each t*. It is 1 at the first t*, and above."""

    tstar: Array
    nyquist: float
    log_gain: Array
    dominant: Array

    @cached_property
    def _cosine_series(self) -> Array:
        series = fftw.irfft(self.log_gain)[:, : self.log_gain.shape[1]]
        series[:, 1:-1] *= 2
        return series

    def __call__(self, tstar: Array, freqs: Array) -> Array:
        # Cosines interpolate with no kinks, which would make the filter's kernels long.
        angles = np.pi * np.minimum(freqs / self.nyquist, 1)
        table = self._cosine_series @ np.cos(np.outer(np.arange(self.log_gain.shape[1]), angles))
        table = table.astype(freqs.dtype)
        lower, upper, part = bracket(self.tstar, tstar[..., 0])
        return np.exp(
            table[lower] + part[..., None].astype(table.dtype) * (table[upper] - table[lower])
        )


@dataclass(frozen=True)
class BalancedResponse(Response):
    """The balanced gain and phase at any t*. With an `f_ref` of 0, the dominant frequency at each
    t* stays on time.

    Dispersion is undone from the shallow window down, or with `phase_from_start` all of it is.
    """

    gain: BalancedGain
    phase_from_start: bool = False

    def phase(self, tstar: Array, freqs: Array) -> Array:
        nodes = self.gain.tstar
        f_ref = self.f_ref or np.interp(tstar, nodes, self.gain.dominant).astype(freqs.dtype)
        kept = 0.0 if self.phase_from_start else float(nodes[0])
        phase = dispersion_phase(np.maximum(tstar - kept, 0), freqs, f_ref)
        return phase * self._phase_fade(freqs)

    def _phase_fade(self, freqs: Array) -> Array:
        """A real filter's phase is 0 at Nyquist. Were it to jump there, every sharp edge, such as
        the record's end, would ring at that frequency through the whole trace."""
        nyquist = self.gain.nyquist
        return 1 - smoothstep(freqs, _PHASE_FADES_FROM * nyquist, nyquist)

    def shaped(self, gain: Array, phase: Array, freqs: Array) -> Array:
        """Another gain and phase as one complex filter, in this one's mode and below its f_max."""
        gain = np.ones(gain.shape) if self.mode == "phase" else self.below_f_max(gain, freqs)
        if self.mode == "amplitude":
            return gain
        return gain * np.exp(-1j * phase * self._phase_fade(freqs))


def balanced_gain(spectrum: SignalSpectrum, tstar: Array, limit_db: float) -> BalancedGain:
    """The gain for a screened spectrum, whose windows have gathered `tstar`.

    The aim is the shallowest window in use that is clear of the mute or the sea floor; screening
    has left out any duller ones above it.
    """
    freqs = spectrum.windows.freqs
    used = np.flatnonzero(spectrum.weights.any(axis=1))
    first = used[min(1, len(used) // 4)]
    live = spectrum.power.any(axis=1) & (np.arange(len(tstar)) >= first)
    since = np.maximum.accumulate(tstar[live]) - tstar[first]
    power = divide(spectrum.power, spectrum.power.sum(axis=1, keepdims=True))[live]
    fraction = restorable_fraction(spectrum)[live]
    most = max(since[-1], 1e-6 / freqs[-1])
    steps = most * np.append(np.linspace(0, 1, _STEPS), np.geomspace(1, _BEYOND, _STEPS // 2)[1:])
    rate = most / max(np.ptp(spectrum.times[live]), spectrum.windows.duration)
    width = _SMOOTHING * spectrum.windows.duration * rate
    along = triangle_matrix(len(freqs), 2).T
    signal = power * fraction
    noise = power * (1 - fraction)
    gains = []
    dominant = []
    for step in steps:
        nearness = np.exp(-0.5 * ((since - min(step, most)) / width) ** 2) + TINY
        there = [np.average(part, axis=0, weights=nearness) @ along for part in (signal, noise)]
        dulled, total = after_loss(there[0], there[1], log_loss(max(step - most, 0), freqs))
        log_gain = _widest_gain(total, divide(dulled, total), -log_loss(step, freqs), limit_db)
        gains.append(log_gain)
        # The lag at which input and output correlate best weights each frequency's delay so.
        weights = (dulled * np.exp(log_gain) * freqs**2)[1:] + TINY
        dominant.append(np.exp(np.average(np.log(freqs[1:]), weights=weights)))
    # Where a stronger gain begins to widen the band, it must come in over a window, not at once.
    reach = np.minimum(width, steps[:, None] / 3) + 1e-3 * steps[1]
    near = np.exp(-0.5 * ((steps - steps[:, None]) / reach) ** 2) * np.gradient(steps)
    eased = near / near.sum(axis=1, keepdims=True) @ np.array(gains)
    return BalancedGain(tstar[first] + steps, float(freqs[-1]), eased, np.array(dominant))


def after_loss(
    signal: Array, noise: Array, log_amplitude: Array, incoherent: float = _INCOHERENT
) -> tuple[Array, Array]:
    """The power of the signal, and of all, after a further loss. Noise takes none, but for the
    part that only seems noise: up to `incoherent` times the signal."""
    kept = np.exp(2 * log_amplitude)
    floor = (signal + noise)[1:].min()
    seeming = np.clip(noise - floor, 0, incoherent * signal)
    return signal * kept, (signal + seeming) * kept + noise - seeming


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
