"""Tie a trace to a well: the shift, the constant phase and the wavelet that match them best.

The trace is taken to be x(t) = w(t − τ) ∗ r(t) + noise, for the well's reflectivity r and a wavelet
w of constant phase φ, which holds through the window. The steps are those of Hampson (2007):

1. A statistical wavelet has the amplitude |W| = √(P_x / P_r), from the smoothed power spectra.
2. Its synthetic is correlated with the trace and with the trace's Hilbert transform. The envelope
   of that peaks at τ, and its angle there is φ.
3. With τ and φ taken out, the well gives the amplitude: |W| = Re(X R*) / P_r. Step 2 is repeated.
4. τ and φ are refined by a line through the phase of X R*, with the weights γ²/(1 − γ²) for its
   coherence γ (Hannan and Thomson, 1971). So no zero-phase filter changes them.

A window of length T and bandwidth B holds N = B T independent values (Walden and White, 1998). For
a wrong well, the squared correlation at one shift passes ρ² with the odds (1 − ρ²)^(N − 1). The
phase of each independent frequency has the variance (1 − γ²) / (2 γ²).
"""

from dataclasses import dataclass

import numpy as np

from qtool.numerics import fftw
from qtool.numerics.arrays import (
    Array,
    divide,
    fast_length,
    refined_argmax,
    smoothstep,
    triangle_sum,
)
from qtool.numerics.fitting import fit_line
from qtool.spectra.figures import Span, bandwidth, centroid
from qtool.wells.stretch import MOST_CHANGE, Bend, best_bend

_USUAL_SHIFT = 0.1  # of the largest that is tried; a right well is mostly found within this
_POOR_ODDS = 0.05  # a tie is poor if a wrong well would do as well more often than this
_LEAST_PHASE_SD = 4.0  # degrees by which the phase of good windows differs in any case
_STEADY_PART = 0.85  # of B T; the band narrows down a window, as trials on wrong traces show
_GAIN_LENGTH = 0.8  # seconds to each side, over which the level of each series is evened out
_WAVELET_LENGTH = 0.08  # seconds to each side: the longest lag that a spectrum is smoothed to keep
_FAINT = 1e-3  # of a spectrum's peak: below this, a short window shows only leakage
_TAPER = 0.05  # of a window, at each end
_WHITE_NOISE = 0.01  # of the reflectivity's mean power, which steadies the division by it
_COHERENCE = (0.1, 0.3)  # γ², over which a frequency rises clear of chance
_MOST_COHERENCE = 0.95
_REFINEMENTS = 4
_FINER = 8  # steps of the shift in a sample
_ENERGY_LENGTH = 0.04  # seconds to each side, over which a series' energy is smoothed


@dataclass(frozen=True)
class Tie:
    """The match in one window. `shift` is in seconds, positive where the trace is later, and
    `phase` is in degrees. `chance` is how often a wrong well would do as well.

    `amplitude` is the wavelet's spectrum at `freqs`, and `measured_phase` the phase that each
    frequency has by itself.
    """

    span: Span
    correlation: float
    shift: float
    shift_sd: float
    phase: float
    phase_sd: float
    chance: float
    freqs: Array
    amplitude: Array
    measured_phase: Array

    @property
    def is_good(self) -> bool:
        """Whether the match is better than chance."""
        return self.chance < _POOR_ODDS

    @property
    def from_zero_phase(self) -> float:
        """Degrees from a zero-phase wavelet of either polarity."""
        return abs((self.phase + 90) % 180 - 90)

    @property
    def bandwidth(self) -> float:
        """The wavelet's bandwidth, in hertz."""
        return float(bandwidth(self.amplitude**2, self.freqs[1]))

    def wavelet(self) -> tuple[Array, Array]:
        """The times and the samples of the wavelet, with its envelope's peak near 1 at time 0."""
        dt = 0.5 / self.freqs[-1]
        samples = fftw.irfft(self.amplitude * np.exp(1j * np.radians(self.phase)))
        reach = min(round(1.5 * _WAVELET_LENGTH / dt), len(samples) // 2 - 1)
        lags = np.arange(-reach, reach + 1)
        return lags * dt, divide(samples[lags], fftw.irfft(self.amplitude)[0])

    def synthetic(self, reflectivity: Array) -> Array:
        """The trace that the well predicts, with the tie's shift and phase."""
        length = fast_length(len(reflectivity) + 2 * len(self.freqs))
        freqs = np.linspace(0, self.freqs[-1], length // 2 + 1)
        angles = np.radians(self.phase) - 2 * np.pi * freqs * self.shift
        wavelet = np.interp(freqs, self.freqs, self.amplitude) * np.exp(1j * angles)
        return fftw.irfft(fftw.rfft(reflectivity, length) * wavelet)[: len(reflectivity)]


def phase_drift(ties: list[Tie]) -> float:
    """χ² of the windows' phases about the one that they come nearest to sharing. A rotation that
    is the same at all times is the wavelet's own, and adds nothing to it."""
    shared = np.arange(-180.0, 180.0)[:, None]
    phases = np.array([tie.phase for tie in ties])
    sds = np.hypot([tie.phase_sd for tie in ties], _LEAST_PHASE_SD)
    apart = (shared - phases + 180) % 360 - 180
    return float(np.sum((apart / sds) ** 2, axis=1).min())


@dataclass(frozen=True)
class Pairing:
    """A trace and a well's reflectivity, both sampled every `dt` from the time `first`. `bend` is
    that by which the well's times were fitted to the trace already."""

    trace: Array
    reflectivity: Array
    first: float
    dt: float
    bend: Bend | None = None

    def best_bend(self, span: Span, most_shift: float) -> Bend:
        """The smooth change of the well's times that fits the trace best."""
        window = _Window(self, span, most_shift)
        synthetic = window.synthetic(window.statistical_amplitude())
        return best_bend(window.trace, synthetic, window.first, self.dt, span, most_shift)

    def _tried(self, span: Span, shift: float, most_shift: float, spread: float) -> float:
        """The independent alignments that a match had to choose from. Each knot of a bend
        multiplies them."""
        if self.bend is None:
            return _shifts_tried(shift, most_shift, spread)
        shift += float(self.bend.at(np.linspace(*span)).mean())
        at_a_knot = _shifts_tried(MOST_CHANGE * self.bend.spacing, 0.0, spread)
        knots = min((span[1] - span[0]) / self.bend.spacing, 100)
        return _shifts_tried(shift, most_shift, spread) * at_a_knot**knots

    def tie(self, span: Span, most_shift: float) -> Tie:
        """The best match between two times of the log, at shifts of up to `most_shift` seconds."""
        window = _Window(self, span, most_shift)
        statistical = window.statistical_amplitude()
        first_match = window.match(statistical)
        amplitude = window.amplitude_from_well(first_match)
        match = window.match(amplitude)

        synthetic = window.synthetic(statistical)
        power = window.power(synthetic)
        mean_frequency = centroid(power, window.freqs)
        spread = float(np.sqrt(centroid(power, (window.freqs - mean_frequency) ** 2)))
        band, duration = window.extent(synthetic, first_match.shift)
        # The wavelet from the well is fitted to the trace, so the second match may flatter.
        fair = min(first_match.correlation, match.correlation)
        odds = (1 - fair**2) ** max(_STEADY_PART * band * duration - 1, 0)
        tried = self._tried(span, match.shift, most_shift, spread)
        line = window.phase_line(match, duration)
        return Tie(
            span=span,
            correlation=match.correlation,
            shift=line.shift,
            shift_sd=min(line.shift_sd, most_shift),
            phase=float(np.degrees(np.angle(np.exp(1j * line.phase)))),
            phase_sd=min(float(np.degrees(line.phase_sd)), 180.0),
            chance=float(-np.expm1(tried * np.log1p(-min(odds, 1 - 1e-12)))),
            freqs=window.freqs,
            amplitude=amplitude,
            measured_phase=np.degrees(line.measured),
        )


def _shifts_tried(shift: float, most_shift: float, spread: float) -> float:
    """The independent shifts that a match had to choose from, in a band of that `spread` in hertz.

    Chance finds any shift alike, and a right well a small one. So those count that are as near to
    zero as this one, times the allowance for having looked further too.
    """
    reach = max(abs(shift), _USUAL_SHIFT * most_shift)
    gaussian_bandwidth = np.sqrt(4 * np.pi) * spread
    return float(1 + 2 * reach * gaussian_bandwidth * (1 - np.log(_USUAL_SHIFT)))


@dataclass(frozen=True)
class _Match:
    correlation: float
    shift: float
    phase: float  # radians


@dataclass(frozen=True)
class _PhaseLine:
    """Phases are in radians. `measured` is that of each frequency, once the shift is taken out."""

    shift: float
    shift_sd: float
    phase: float
    phase_sd: float
    measured: Array


class _Window:
    """The part of a pairing round one span of time, with room for the shifts and the wavelet."""

    def __init__(self, pairing: Pairing, span: Span, most_shift: float) -> None:
        self.dt = dt = pairing.dt
        self.most_shift = most_shift
        margin = round((most_shift + 2 * _WAVELET_LENGTH) / dt)
        top, base = (round((time - pairing.first) / dt) for time in span)
        self.length = fast_length(base - top + 1 + 2 * margin)
        self.first = pairing.first + (top - margin) * dt
        index = top - margin + np.arange(self.length)
        recorded = (index >= 0) & (index < len(pairing.trace))
        index = index.clip(0, len(pairing.trace) - 1)
        self.trace = self._evened(np.where(recorded, pairing.trace[index], 0.0))
        self.reflectivity = np.where(recorded, pairing.reflectivity[index], 0.0)
        self.freqs = np.fft.rfftfreq(self.length, dt)

        along = (np.arange(self.length) - margin) / max(base - top, 1)
        self.taper = smoothstep(0.5 - np.abs(along - 0.5), -_TAPER / 2, _TAPER / 2)

    def _evened(self, series: Array) -> Array:
        """A trace without its slow change of level, so that a loud top does not rule a long
        window."""
        reach = round(_GAIN_LENGTH / self.dt)
        energy = triangle_sum(series**2, reach)
        live = triangle_sum((np.abs(series) > 1e-4 * np.abs(series).max()).astype(float), reach)
        power = divide(energy, live)
        return divide(series, np.sqrt(power + 1e-4 * power.max()))

    def spectrum(self, series: Array) -> Array:
        return fftw.rfft(series * self.taper)

    def smoothed(self, spectrum: Array) -> Array:
        """A power or cross-spectrum, with the long lags of its correlation tapered away."""
        lags = np.fft.fftfreq(self.length, 1 / self.length) * self.dt
        return fftw.rfft(fftw.irfft(spectrum) * np.exp(-2 * (lags / _WAVELET_LENGTH) ** 2))

    def power(self, series: Array) -> Array:
        return np.maximum(self.smoothed(np.abs(self.spectrum(series)) ** 2).real, 0)

    def _over_reflectivity(self, spectrum: Array) -> Array:
        power = self.power(self.reflectivity)
        return divide(spectrum, power + _WHITE_NOISE * power.mean())

    def statistical_amplitude(self) -> Array:
        return np.sqrt(self._over_reflectivity(self.power(self.trace)))

    def _cross_spectrum(self, trace: Array, reflectivity: Array) -> Array:
        return self.smoothed(self.spectrum(trace) * self.spectrum(reflectivity).conj())

    def amplitude_from_well(self, match: _Match) -> Array:
        """The wavelet's amplitude at the match's shift and phase."""
        cross = self._cross_spectrum(self._moved_trace(match.shift), self.reflectivity)
        in_phase = np.maximum((cross * np.exp(-1j * match.phase)).real, 0)
        # Beyond the first zeros to each side of the peak, the two agree only by chance.
        zeros_below = np.cumsum(in_phase == 0)
        in_band = zeros_below == zeros_below[in_phase.argmax()]
        return self._over_reflectivity(np.where(in_band, in_phase, 0))

    def _whitened(self, series: Array) -> Array:
        power = self.power(series)
        return fftw.irfft(divide(fftw.rfft(series), np.sqrt(power + _FAINT * power.max())))

    def phase_line(self, match: _Match, duration: float) -> _PhaseLine:
        """Refine a match. `duration` is the time in which the window holds energy."""
        shift = match.shift
        phase = match.phase
        reflectivity = self._whitened(self.reflectivity)
        reflectivity_power = self.power(reflectivity)
        for _ in range(_REFINEMENTS):
            trace = self._whitened(self._moved_trace(shift))
            cross = self._cross_spectrum(trace, reflectivity) * np.exp(-1j * phase)
            in_phase = np.maximum(cross.real, 0)
            power = self.power(trace)
            coherence = divide(in_phase**2, power * reflectivity_power)
            coherence = np.minimum(coherence, _MOST_COHERENCE)
            weights = smoothstep(coherence, *_COHERENCE) * coherence / (1 - coherence)
            # Past the trace's band there is only what leaks from within it.
            weights *= power / (power.max() + 1e-300)
            line = fit_line(2 * np.pi * self.freqs, np.angle(cross), weights)
            mean_omega = divide(weights @ (2 * np.pi * self.freqs), weights.sum())
            step = float(np.clip(line.slope, -self.dt, self.dt))
            measured = phase + np.angle(cross)
            phase += float(divide(weights @ np.angle(cross), weights.sum()) - step * mean_omega)
            shift -= step

        per_bin = 2 * duration * self.freqs[1]
        shift_variance = divide(1, per_bin * line.information, np.inf)
        phase_variance = divide(1, per_bin * weights.sum(), np.inf)
        if np.isfinite(shift_variance):  # a shift turns the phase too
            phase_variance = phase_variance + mean_omega**2 * shift_variance
        measured = np.angle(np.exp(1j * measured))
        return _PhaseLine(
            shift, float(shift_variance**0.5), phase, float(phase_variance**0.5), measured
        )

    def _moved_trace(self, shift: float) -> Array:
        return fftw.irfft(fftw.rfft(self.trace) * np.exp(2j * np.pi * self.freqs * shift))

    def synthetic(self, amplitude: Array) -> Array:
        return self._evened(fftw.irfft(fftw.rfft(self.reflectivity) * amplitude))

    def match(self, amplitude: Array) -> _Match:
        """The shift and phase at which the synthetic of a zero-phase wavelet fits best."""
        synthetic = self.synthetic(amplitude)
        turned = fftw.irfft(1j * fftw.rfft(synthetic))  # by 90°
        reach = round(self.most_shift / self.dt * _FINER)
        lags = np.arange(-reach, reach + 1)

        def sliding_sum(fixed: Array, moving: Array) -> Array:
            cross = self.spectrum(fixed).conj() * fftw.rfft(moving)
            return _FINER * fftw.irfft(cross, _FINER * self.length)[lags]

        # At each shift, the trace is fitted by least squares with the two synthetics.
        both = np.array([synthetic, turned])
        products = np.array([sliding_sum(series, self.trace) for series in both])
        weights = np.linalg.pinv((both * self.taper) @ both.T) @ products
        energy = sliding_sum(np.ones(self.length), self.trace**2)
        explained = divide((weights * products).sum(axis=0), np.maximum(energy, 0.1 * energy.max()))
        best = float(refined_argmax(explained))
        cosine, sine = (np.interp(best, lags + reach, part) for part in weights)
        return _Match(
            correlation=float(np.sqrt(np.clip(explained.max(), 0, 1))),
            shift=(best - reach) * self.dt / _FINER,
            phase=float(np.arctan2(sine, cosine)),
        )

    def extent(self, synthetic: Array, shift: float) -> tuple[float, float]:
        """The band B and the time T that the two share. A few strong events leave T short."""
        trace = self._moved_trace(shift)
        power = self.power(trace)
        bins = min(_overlap(self.power(synthetic), power), 2 * _overlap(power, power))
        reach = round(_ENERGY_LENGTH / self.dt)
        energies = [triangle_sum(one**2, reach) * self.taper for one in (synthetic, trace)]
        return bins * self.freqs[1], min(_overlap(*energies), self.taper.sum()) * self.dt


def _overlap(first: Array, second: Array) -> float:
    """The number of steps that two distributions share, by Bartlett's formula."""
    return float(divide(first.sum() * second.sum(), first @ second))
