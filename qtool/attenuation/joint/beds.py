"""Take the beds' own spectrum out of a stack's, with the help of a well's log.

Thin beds give each window a spectrum of its own, which the joint fit takes for noise or for loss:

    ln P(t, f) = w(f) + g(t) − 2π f t*(t) + b(t, f) + s(t, f)

The log's reflectivity, seen through the same windows, gives b (compare Hackert and Parra, 2004). It
counts only as far as the pooled spectrum really shows it, since the beds change away from the well.

The beds also scatter. To second order, the power that passes down and up through them is
exp(−2 |R(f)|²), for the spectrum R of all the reflectivity above (O'Doherty and Anstey, 1971). That
is s, and what is left without it is the intrinsic loss.
"""

from dataclasses import dataclass, replace

import numpy as np

from qtool.model.attenuation import log_loss
from qtool.model.well import Layers
from qtool.numerics import fftw
from qtool.numerics.arrays import Array, divide, fast_length, smoothstep, triangle_matrix
from qtool.numerics.fitting import fit_line
from qtool.spectra.separable import SeparableFit
from qtool.spectra.signal import TINY, SignalSpectrum, pruned
from qtool.spectra.spectrogram import Windows
from qtool.wells.responses import primaries, with_multiples

_NOTCH_FLOOR = 0.02  # of the power round a notch; noise and small errors of time fill it so far
_LOCAL = 4  # windows to each side, over which the log is compared with the data
_LIKENESS = (0.2, 0.7)  # the correlation of their spectra, over which the log comes to count
_LOGGED = (0.75, 1.0)  # the part of a window that the log must cover
_BARELY_LOGGED = 0.02
_ALIKE_ALONE = (0.5, 0.8)  # the same correlation in one window, over which it counts as logged
_MOST_INV_Q = 0.03  # within a window, the loss is modelled to first order
_LEAST_UNKNOWN = 0.1  # of the beds' variance, which no log explains
SCATTERING_ERROR = 0.25  # of itself: a log is noisy, and samples one narrow hole


@dataclass(frozen=True)
class Beds:
    """`log_power` is b, and s too if Q is to be intrinsic. `unknown` is the part of the beds'
    variance that is left in each window. `scattering` is the mean 1/Q of s, and `kept` scales
    each window's weight."""

    log_power: Array
    unknown: Array
    scattering: float
    kept: Array | float = 1.0

    def removed_from(self, spectrum: SignalSpectrum) -> SignalSpectrum:
        """The spectrum as it would be over beds of one colour."""
        power = spectrum.power * np.exp(-self.log_power)
        kept = np.reshape(self.kept, (-1, 1))
        return replace(
            spectrum,
            power=power,
            weights=pruned(spectrum.weights * kept),
            flank_weights=pruned(spectrum.flank_weights * kept),
            unknown_beds=self.unknown,
        )

    @property
    def scattering_sd(self) -> float:
        """The error of the scattering's 1/Q."""
        return SCATTERING_ERROR * abs(self.scattering)


def beds_of(spectrum: SignalSpectrum, layers: Layers, tied: bool, intrinsic: bool) -> Beds:
    """What the log says of a pooled spectrum. If the well is not `tied`, it says nothing of b."""
    windows = spectrum.windows
    frames = _Frames(windows)
    logged = frames.part_within(layers.span)
    weights = np.where(logged[:, None] > _BARELY_LOGGED, spectrum.weights, 0)
    if np.count_nonzero(weights.any(axis=1)) < 2:
        return Beds(np.zeros(weights.shape), np.ones(len(weights)), 0.0)
    observed = np.where(weights > 0, spectrum.log_signal, 0)
    fit = SeparableFit(weights, windows.freqs)

    # Processing may or may not have left the multiples, so the likelier of the two is used.
    reflectivity = primaries(layers, frames.first, frames.samples, windows.dt)
    full = with_multiples(layers, frames.first, frames.samples, windows.dt)
    scattering = _scattering(frames, reflectivity)
    candidates = [
        _modelled(spectrum, frames, fit, reflectivity),
        _modelled(spectrum, frames, fit, full) - scattering,
    ]
    modelled = min(candidates, key=lambda one: np.sum(weights * fit.residuals(observed - one) ** 2))

    residuals = fit.residuals(observed), fit.residuals(modelled)
    correlation = _correlation(*residuals, weights, _LOCAL)
    # A window that overhangs the log counts only if it is like the log by itself.
    alike = smoothstep(_correlation(*residuals, weights, 0), *_ALIKE_ALONE)
    inside = np.maximum(smoothstep(logged, *_LOGGED), alike)
    trust = inside * smoothstep(correlation, *_LIKENESS) if tied else np.zeros(len(weights))

    log_power = trust[:, None] * _departures(modelled, weights * trust[:, None])
    unknown = np.maximum(1 - trust * correlation**2, _LEAST_UNKNOWN)
    if not intrinsic:
        return Beds(log_power, unknown, 0.0)
    return Beds(
        log_power + scattering, unknown, _mean_inv_q(fit, scattering, spectrum.times), inside
    )


def _mean_inv_q(fit: SeparableFit, log_power: Array, times: Array) -> float:
    return float(fit_line(times, fit.solve(log_power).tstar, fit.weights.sum(axis=1)).slope)


def _modelled(
    spectrum: SignalSpectrum, frames: "_Frames", fit: SeparableFit, series: Array
) -> Array:
    """b for one reflectivity. A first pass shows the wavelets and the loss for a second."""
    beds = np.zeros(spectrum.power.shape)
    inv_q = 0.0
    observed = np.where(fit.weights > 0, spectrum.log_signal, 0)
    for _ in range(2):
        wavelets = _wavelet_amplitudes(spectrum.power * np.exp(-_departures(beds, fit.weights)))
        beds = frames.log_power(series, wavelets, inv_q, spectrum.times)
        inv_q = float(np.clip(_mean_inv_q(fit, observed - beds, spectrum.times), 0, _MOST_INV_Q))
    return beds


class _Frames:
    """A series that reaches a window's length past all the windows, and its spectra in them."""

    def __init__(self, windows: Windows) -> None:
        self.windows = windows
        self.first = windows.centres[0] + windows.lags[0] - windows.duration
        starts = np.rint((windows.centres + windows.lags[0] - self.first) / windows.dt).astype(int)
        self.index = starts[:, None] + np.arange(windows.length)
        self.samples = int(self.index.max()) + windows.length

    def part_within(self, span: tuple[float, float]) -> Array:
        """The part of each window's energy that lies between two times."""
        times = self.first + self.index * self.windows.dt
        energy = self.windows.taper**2
        return ((times >= span[0]) & (times <= span[1])) @ energy / energy.sum()

    def power(self, series: Array) -> Array:
        """(windows, freqs) power, from one series for all windows or one for each."""
        series = np.broadcast_to(series, (len(self.index), series.shape[-1]))
        frames = np.take_along_axis(series, self.index, axis=1)
        return np.abs(self.windows.spectra(frames * self.windows.taper)) ** 2

    def log_power(self, reflectivity: Array, wavelets: Array, inv_q: float, times: Array) -> Array:
        """ln of the power that the reflectivity gives, over that which a white one would.

        Each window has its own wavelet, because a steep spectrum moves what a bin really sees.
        It is that of the window's time in `times`, and the beds below that have lost more.
        """
        length = fast_length(self.samples + self.windows.length)
        freqs = np.fft.rfftfreq(length, self.windows.dt)
        fine = np.exp([np.interp(freqs, self.windows.freqs, np.log(row)) for row in wavelets])
        lags = self.first + np.arange(self.samples) * self.windows.dt - times[:, None]
        further_loss = log_loss(inv_q, freqs) * fftw.rfft(reflectivity * lags, length)
        power = self.power(fftw.irfft((fftw.rfft(reflectivity, length) + further_loss) * fine))
        # For white beds, the expected power is the wavelet's, smeared by the taper's.
        taper = np.abs(fftw.rfft(self.windows.taper.astype(float), length)) ** 2
        smear = np.interp(np.abs(freqs[:, None] - self.windows.freqs), freqs, taper)
        ratio = power / (fine**2 @ smear)
        nearby = ratio @ triangle_matrix(ratio.shape[1], 4).T
        return np.log(ratio + _NOTCH_FLOOR * nearby + 1e-12 * ratio.max() + TINY)


def _wavelet_amplitudes(power: Array) -> Array:
    """(windows, freqs): the smooth amplitude spectrum of the data in each window."""
    shape = divide(power, power.max(axis=1, keepdims=True))
    rows, cols = shape.shape
    level = triangle_matrix(rows, 2) @ np.log(shape + 1e-8) @ triangle_matrix(cols, 2).T
    return np.exp(level / 2)


def _scattering(frames: _Frames, reflectivity: Array) -> Array:
    """s(t, f), from the reflectivity's power in all the windows above."""
    windows = frames.windows
    per_second = frames.power(reflectivity) / (np.sum(windows.taper**2) * windows.dt)
    per_second = per_second @ triangle_matrix(len(windows.freqs), 2).T
    steps = np.diff(windows.centres)[:, None] * (per_second[1:] + per_second[:-1]) / 2
    return -2 * np.cumsum(np.pad(steps, ((1, 0), (0, 0))), axis=0)


def _correlation(first: Array, second: Array, weights: Array, reach: int) -> Array:
    """That of two sets of (windows, freqs) residuals, within `reach` of each window."""
    near = triangle_matrix(len(weights), reach)

    def product(one: Array, other: Array) -> Array:
        return near @ np.sum(weights * one * other, axis=1)

    return divide(product(first, second), np.sqrt(product(first, first) * product(second, second)))


def _departures(log_power: Array, weights: Array) -> Array:
    """The log's spectrum without its mean colour, which the beds above and below it are taken to
    share, and without each window's level."""
    terms = SeparableFit(weights, np.zeros(weights.shape[1])).solve(log_power)
    departures = log_power - terms.source - terms.gain[:, None]
    return np.where(weights > 0, departures, 0)
