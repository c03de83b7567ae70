"""What the gains that follow the data share: signal and noise at each t*, and a table of the gain.

A gain is designed at steps of t*, and not of time, so it follows a sloping sea floor or an offset's
longer path by itself.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from qtool.filters.compensation.stabilized import Response
from qtool.model.attenuation import dispersion_phase, log_loss
from qtool.model.places import bracket
from qtool.numerics import fftw
from qtool.numerics.arrays import Array, divide, smoothstep, triangle_matrix
from qtool.spectra.signal import TINY, SignalSpectrum

_STEPS = 48  # of t*, at which the gain is tabulated
_BEYOND = 6.0  # times the usual t* range, for places that lose more than the rest
_SMOOTHING = 0.75  # window lengths, over which the spectrum is averaged
_INCOHERENT = 0.03  # of clean signal, by its dips and by chance
_PHASE_FADES_FROM = 0.85  # of Nyquist; anti-alias filters have cut the signal by then


@dataclass(frozen=True)
class SpectraByLoss:
    """The (steps, freqs) power of the signal, and of all, at rising `steps` of t*. Past the
    record's own t*, they are what a further loss would leave. A window spans about `width` of
    t*."""

    steps: Array
    signal: Array
    total: Array
    width: float

    @classmethod
    def of(
        cls, spectrum: SignalSpectrum, fraction: Array, tstar: Array, used: Array
    ) -> "SpectraByLoss":
        """From the `used` windows, their t*, and the `fraction` of each bin that is signal."""
        freqs = spectrum.windows.freqs
        tstar = np.maximum.accumulate(tstar[used])
        power = divide(spectrum.power, spectrum.power.sum(axis=1, keepdims=True))[used]
        most = max(tstar[-1], 1e-6 / freqs[-1])
        parts = np.append(np.linspace(0, 1, _STEPS), np.geomspace(1, _BEYOND, _STEPS // 2)[1:])
        steps = most * parts
        rate = max(np.ptp(tstar), 0.01 * most) / max(
            np.ptp(spectrum.times[used]), spectrum.windows.duration
        )
        width = _SMOOTHING * spectrum.windows.duration * rate

        apart = tstar - steps.clip(tstar[0], most)[:, None]
        nearness = np.exp(-0.5 * (apart / width) ** 2) + TINY
        nearness /= nearness.sum(axis=1, keepdims=True)
        along = triangle_matrix(len(freqs), 2).T
        signal = nearness @ (power * fraction[used]) @ along
        noise = nearness @ (power * (1 - fraction[used])) @ along
        further = log_loss(np.maximum(steps - most, 0)[:, None], freqs)
        return cls(steps, *after_loss(signal, noise, further), width)

    def eased(self, values: Array) -> Array:
        """(steps, freqs) values smoothed along t*, so that a change comes in over a window."""
        steps = self.steps
        reach = np.minimum(self.width, steps[:, None] / 3) + 1e-3 * steps[1]
        near = np.exp(-0.5 * ((steps - steps[:, None]) / reach) ** 2) * np.gradient(steps)
        return near / near.sum(axis=1, keepdims=True) @ values

    def dominant(self, log_gain: Array, freqs: Array) -> Array:
        """The frequency that must stay on time at each step, for events to stay in place. The lag
        at which input and output correlate best weights each frequency's delay so."""
        weights = (self.signal * np.exp(log_gain) * freqs**2)[:, 1:] + TINY
        return np.exp(weights @ np.log(freqs[1:]) / weights.sum(axis=1))


def after_loss(
    signal: Array, noise: Array, log_amplitude: Array, incoherent: float = _INCOHERENT
) -> tuple[Array, Array]:
    """The power of the signal, and of all, after a further loss. Noise takes none, but for the
    part that only seems noise: up to `incoherent` times the signal."""
    kept = np.exp(2 * log_amplitude)
    floor = (signal + noise)[..., 1:].min(axis=-1, keepdims=True)
    seeming = np.clip(noise - floor, 0, incoherent * signal)
    return signal * kept, (signal + seeming) * kept + noise - seeming


@dataclass(frozen=True)
class Tabulated:
    """`values` at rising `tstar`, and at even steps of frequency from 0 to `nyquist`."""

    tstar: Array
    nyquist: float
    values: Array

    @cached_property
    def _cosine_series(self) -> Array:
        series = fftw.irfft(self.values)[:, : self.values.shape[1]]
        series[:, 1:-1] *= 2
        return series

    def at(self, tstar: Array, freqs: Array) -> Array:
        """The values for a column of t* and a row of frequencies."""
        # Cosines interpolate with no kinks, which would make the filter's kernels long.
        angles = np.pi * np.minimum(freqs / self.nyquist, 1)
        table = self._cosine_series @ np.cos(np.outer(np.arange(self.values.shape[1]), angles))
        table = table.astype(freqs.dtype)
        lower, upper, part = bracket(self.tstar, tstar[..., 0])
        return table[lower] + part[..., None].astype(table.dtype) * (table[upper] - table[lower])


@dataclass(frozen=True)
class MeasuredGain(Tabulated):
    """The values are ln of the gain. `dominant` is the frequency that stays on time at each t*.
    `borrowed` is the fraction of what is added that comes from the neighbours, if any does."""

    dominant: Array
    borrowed: Tabulated | None = None

    def __call__(self, tstar: Array, freqs: Array) -> Array:
        return np.exp(self.at(tstar, freqs))


@dataclass(frozen=True)
class MeasuredResponse(Response):
    """A measured gain, and the phase, at any t*. With an `f_ref` of 0, the dominant frequency at
    each t* stays on time.

    Dispersion is undone below the t* `phase_from`. With `own_part`, the gain leaves out what is to
    come from the neighbours.
    """

    gain: MeasuredGain
    phase_from: float = 0.0
    own_part: bool = False

    def amplitude(self, tstar: Array, freqs: Array) -> Array:
        gain = super().amplitude(tstar, freqs)
        if not self.own_part or self.gain.borrowed is None:
            return gain
        return gain - (gain - 1) * self.gain.borrowed.at(tstar, freqs)

    def phase(self, tstar: Array, freqs: Array) -> Array:
        nodes = self.gain.tstar
        f_ref = self.f_ref or np.interp(tstar, nodes, self.gain.dominant).astype(freqs.dtype)
        phase = dispersion_phase(np.maximum(tstar - self.phase_from, 0), freqs, f_ref)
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
