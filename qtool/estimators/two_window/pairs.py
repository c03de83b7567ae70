"""The two spectra of each interval, free of noise, with their weights and their errors."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from qtool.estimators.two_window.features import Features
from qtool.model.attenuation import log_loss
from qtool.model.qtable import Measurement
from qtool.numerics.arrays import Array, divide, smoothstep, times_matrix, triangle_matrix
from qtool.numerics.fitting import Line, fit_line
from qtool.spectra.tapers import Analyser

METHOD_BIAS = 0.005  # of 1/Q: what is left on noise-free events
_LEAKAGE = 3e-5  # of a window's peak power, which counts as noise in the weights
_LEAST_FRACTION = 0.04  # of signal; a smaller one cannot be measured on a few traces
_WIDE_POOL = 6  # independent traces, from which a pool measures its own noise
_RANDOM_BEDS = 0.5  # a reflectivity variance above this is that of strata, not of an event
_MOST_CORRECTION = 0.3  # of ln power, past which its expansion fails
_HOLDS_SIGNAL = (0.1, 0.4)  # of the best signal fraction, over which a bin gains its weight
_BEYOND_CHANCE = 3  # times the usual misfit
TINY = 1e-30


@dataclass(frozen=True)
class Plan:
    """What a sample of the input has settled for all of it; arrays run over the intervals.

    Each early window is attenuated by `reference_tstar`, so that what is left to measure is small
    and the window distorts both spectra alike. `reflectivity_variance` is the variance of the log
    ratio that noise does not explain. `signal_fraction` is the usual signal fraction in each bin,
    `coherent` says where it can be measured between neighbours, and `noise_scale` is how much of
    what they do not share acts as noise. `independent_traces` turns a triangular count of traces
    into a number of independent ones.
    """

    analyser: Analyser
    published: bool
    independent_traces: float
    total: Features
    reference_tstar: Array
    band: Array
    signal_fraction: Array
    coherent: Array
    reflectivity_variance: Array
    noise_scale: Array
    start: float = 0.0
    record_length: float = 1.0
    picked_on_data: bool = False  # the edges follow the events, and so hide their delay
    isolated: Array | bool = False  # each window holds one clear event
    refines: Array | bool = False  # and is moved onto it
    calibration: Any = None  # whatever a method works out from the sample

    @property
    def first_usable(self) -> int:
        """The first interval that has live traces and a band."""
        return int(((self.total.counts[0] > 0) & self.band.any(axis=1)).argmax())

    @cached_property
    def typical(self) -> "Pair":
        """The pair of the whole sample."""
        return Pair(self.total, self)


@dataclass(frozen=True)
class Pair:
    """Arrays are (locations, intervals, freqs), with an axis of 2 before the last for both
    windows."""

    features: Features
    plan: Plan

    @property
    def freqs(self) -> Array:
        """The frequencies of the bins."""
        return self.plan.analyser.freqs

    @cached_property
    def times(self) -> Array:
        """The times of the two windows, as (locations, intervals, 2)."""
        return divide(self.features.times, self.features.counts[..., None], np.nan)

    @cached_property
    def _independent_traces(self) -> Array:
        counts = self.features.counts[..., None, None]
        return np.maximum(np.where(counts > 1, counts * self.plan.independent_traces, 1), 1)

    @cached_property
    def signal_fraction(self) -> Array:
        """The part of each bin's power that is signal."""
        features = self.features
        plan = self.plan
        measured = (plan.coherent & (features.pairs >= 3))[..., None, None]
        noise = np.where(
            measured, divide(features.noise, features.paired), 1 - plan.signal_fraction
        )
        scale = np.where(measured, plan.noise_scale[:, None, None], 1)
        return np.clip(1 - noise * scale, _LEAST_FRACTION, 1 - 1e-7)

    def _log_variance(self, signal_fraction: Array) -> Array:
        """The variance that noise gives to ln signal power."""
        return np.minimum(
            (1 - signal_fraction**2) / (signal_fraction**2 * self._independent_traces), 2
        )

    @cached_property
    def power(self) -> Array:
        """The mean power, noise included."""
        power = divide(self.features.power, self.features.counts[..., None, None])
        return power + (TINY + 1e-14 * power.max(axis=-1, keepdims=True))

    @cached_property
    def signal(self) -> Array:
        """The power, corrected so that noise does not bias its logarithm."""
        if self.plan.published:
            return self.power
        fixed = (self.plan.coherent | (self.plan.reflectivity_variance < _RANDOM_BEDS))[
            :, None, None
        ]
        alone = (self._independent_traces == 1) & fixed & (len(self.plan.analyser.tapers) == 1)
        return self.power * np.exp(
            np.where(alone, self._single_correction, self._pooled_correction)
        )

    @property
    def _pooled_correction(self) -> Array:
        """ln of the signal fraction, plus the half variance by which a logarithm reads low."""
        fraction = self.signal_fraction
        pairs = np.maximum(self.features.pairs, 1)[..., None, None] * self.plan.independent_traces
        of_power = (1 - fraction**2) / self._independent_traces
        of_fraction = (1 - fraction**2) * (1 / fraction**2 - 1) / pairs
        variance = np.where(self.plan.coherent[:, None, None], of_power + of_fraction, 0)
        return np.log(fraction) + np.minimum(variance / 2, _MOST_CORRECTION)

    @property
    def _single_correction(self) -> Array:
        """One spectrum of a fixed signal reads high by only the exponential integral E1(S/N).

        The first factor is E1's upper bound (Abramowitz and Stegun, 5.1.20), and the second a fit.
        """
        fraction = self.signal_fraction
        ratio = fraction / (1 - fraction)
        return -np.exp(-np.minimum(ratio, 50)) * np.log1p(1 / ratio) * (0.85 + 0.15 * fraction)

    @cached_property
    def amplitudes(self) -> Array:
        """Corrected so that noise does not bias their mean, and shaped alike so that each bin's
        power counts by its weight."""
        unbiased = np.sqrt(self.signal) * np.exp(-self._log_variance(self.signal_fraction) / 8)
        return (
            unbiased * np.sqrt(self.weights / self.plan.typical.signal.mean(axis=-2))[..., None, :]
        )

    @cached_property
    def log_ratio(self) -> Array:
        """ln(A₂/A₁), with the reference t*'s loss taken out."""
        return np.log(self.signal[..., 1, :] / self.signal[..., 0, :]) / 2

    @cached_property
    def _smoothing(self) -> Array:
        return triangle_matrix(len(self.freqs), 4).T

    @cached_property
    def f_eff(self) -> Array:
        """The frequency that each bin of the ratio really measures."""
        if self.plan.published:
            return np.broadcast_to(self.freqs, self.log_ratio.shape)
        frequency_offset = self.features.frequency_offset
        signal = self.features.power * self.signal_fraction
        if self.plan.analyser.kind != "s":  # notches make single bins erratic
            frequency_offset = frequency_offset @ self._smoothing
            signal = signal @ self._smoothing
        else:  # a wide voice leans with the slope of coloured noise too
            usual = self.plan.typical.power * (1 - self.plan.typical.signal_fraction)
            slope = np.gradient(np.log(usual @ self._smoothing), self.freqs, axis=-1)
            frequency_offset = frequency_offset - (
                self.features.power - signal
            ) * slope * self.freqs**2 / (8 * np.pi**2)
        reach = np.maximum(self.freqs / 2, 2 / self.plan.analyser.duration)
        return self.freqs + np.clip(divide(frequency_offset, signal), -reach, reach).mean(axis=-2)

    @cached_property
    def variance(self) -> Array:
        """The variance that noise gives to `log_ratio`, and to the phase."""
        return self._log_variance(self.signal_fraction).sum(axis=-2) / 4

    @cached_property
    def weights(self) -> Array:
        """What each bin deserves. They come from smooth spectra, since weights that follow the
        errors of single bins would bias the fit."""
        plan = self.plan
        if plan.published:
            return np.broadcast_to(plan.band, self.log_ratio.shape)
        level = times_matrix(self.power, self._smoothing)
        leak = _LEAKAGE * level.max(axis=-1, keepdims=True) / level
        local = divide(times_matrix(self.power * self.signal_fraction, self._smoothing), level)
        # A wide pool measures its own noise, so it leans on the sample's as well.
        wide = self._independent_traces > _WIDE_POOL
        signal_fraction = np.where(wide, np.sqrt(local * plan.typical.signal_fraction), local)
        noise = (1 - signal_fraction**2) / (signal_fraction**2 * self._independent_traces) + leak
        # Where attenuation is locally stronger, the top of the band holds no signal at all.
        weakest = local.min(axis=-2)
        best = (weakest * plan.band).max(axis=-1, keepdims=True) + TINY
        held = plan.band * smoothstep(weakest / best, *_HOLDS_SIGNAL)
        return held / (noise.sum(axis=-2) / 4 + plan.reflectivity_variance[:, None] + 1e-6)

    @cached_property
    def line(self) -> Line:
        """The weighted line through the log ratio; its slope is t* less the reference t*."""
        return fit_line(log_loss(1.0, self.f_eff), self.log_ratio, self.weights)

    def _variances(self, sensitivity: Array) -> tuple[Array, Array]:
        """The variance of Σ sensitivity · error: from noise, and for each unit of reflectivity
        variance."""
        events, random = self.plan.analyser.correlations
        loaded = sensitivity * np.sqrt(self.variance)
        return (
            (times_matrix(loaded, events) * loaded).sum(axis=-1),
            (times_matrix(sensitivity, random) * sensitivity).sum(axis=-1),
        )

    @cached_property
    def misfits(self) -> tuple[Array, Array, Array]:
        """The line's weighted squared misfit; and what noise, and a unit of reflectivity variance,
        would give."""
        line = self.line
        weights = self.weights
        total = weights.sum(axis=-1)
        noise = (weights * self.variance).sum(axis=-1)
        reflectivity_variance = total
        mean = divide(weights, np.sqrt(total)[..., None])
        for absorbed in (mean, line.sensitivity * np.sqrt(line.information)[..., None]):
            parts = self._variances(absorbed)
            noise = noise - parts[0]
            reflectivity_variance = reflectivity_variance - parts[1]
        observed = (weights * line.residuals**2).sum(axis=-1)
        return observed, np.maximum(noise, 0), np.maximum(reflectivity_variance, 0.02 * total)

    def sd(self, sensitivity: Array, reflectivity_variance: Array | None = None) -> Array:
        """The standard deviation of an estimate that moves by `sensitivity` with each bin's log
        ratio.

        It grows where a location's misfit is beyond chance.
        """
        if reflectivity_variance is None:
            observed, noise, unit = self.misfits
            usual = noise + self.plan.reflectivity_variance * unit
            reflectivity_variance = self.plan.reflectivity_variance + divide(
                np.maximum(observed - _BEYOND_CHANCE * usual, 0), unit
            )
        noise, unit = self._variances(sensitivity)
        return np.sqrt(np.maximum(noise + reflectivity_variance * unit, 0))

    def measurement(self, residual_tstar: Array, sd: Array) -> Measurement:
        """The measurement of 1/Q, from t* beyond the reference t*, and its standard deviation."""
        band = self.weights > 0
        span = np.diff(self.times)[..., 0]
        tstar = self.plan.reference_tstar + residual_tstar
        sd = np.sqrt(sd**2 + (METHOD_BIAS * tstar) ** 2 + (1e-4 * self.plan.analyser.dt) ** 2)
        low = self.freqs[band.argmax(axis=-1)]
        high = self.freqs[::-1][band[..., ::-1].argmax(axis=-1)]
        problem = np.where((self.weights > 0).sum(axis=-1) >= 3, "", "no-signal")
        return Measurement(
            divide(tstar, span, np.nan), divide(sd, span, np.nan), low, high, problem
        )
