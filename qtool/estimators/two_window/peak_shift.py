"""The shift of a Ricker wavelet's peak frequency (Zhang and Ulrych, 2002).

A Ricker of peak frequency f_m that has gathered t* peaks at f_p, where

    t* = 2 (f_m² − f_p²) / (π f_p f_m²)

The peaks are measured on smoothed synchrosqueezed spectra (Yang et al., 2018). It assumes a Ricker
source, and one isolated event in each window; rows of anything else are flagged.
"""

from dataclasses import replace
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from qtool.estimators.two_window.pairs import Pair, Plan
from qtool.model.attenuation import earth_response
from qtool.model.qtable import Measurement
from qtool.model.wavelets import ricker
from qtool.numerics import fftw
from qtool.numerics.arrays import Array, divide, refined_argmax, triangle
from qtool.numerics.fitting import weighted_mean
from qtool.spectra.picking import envelope
from qtool.spectra.tapers import Analyser
from qtool.transforms.bank import Transform
from qtool.transforms.squeezed import SqueezedTransform

SPECTRA = "taper"
_BATCH = 8  # frames that are transformed together
_SOURCE_STEPS, _REGRESSION_STEPS = 5, 8
_ERROR_OVER_RATIO = 1.2  # its scatter over that of the spectral ratio, on synthetic Rickers
# t* times the source's peak frequency; negative values keep noisy estimates unclipped.
_LOSSES = np.sinh(np.linspace(-0.7, 2.2, 60))


@lru_cache(4)
def _transform(analyser: Analyser) -> tuple[Transform, Array]:
    """The transform, and the matrix that shares its bins among the analyser's."""

    transform = SqueezedTransform(2 * analyser.length, analyser.dt)
    apart = (transform.freqs[:, None] - analyser.freqs) / analyser.freqs[1]
    return transform, triangle(apart, 0).astype(np.float32)


def method_spectra(analyser: Analyser, frames: Array, *, as_published: bool = False) -> Array:
    """The synchrosqueezed amplitude of each frame, weighted in time toward its strongest event; or
    as published, the spectrum that its bins sum to over the whole window."""
    flat = (frames * analyser.tapers[0]).reshape(-1, 2 * analyser.length)
    middle = slice(analyser.length // 2, -analyser.length // 2)
    focus = envelope(flat)[:, middle]
    focus = divide(focus, focus.max(axis=1, keepdims=True)).astype(np.float32) ** 8
    focus = divide(focus, focus.sum(axis=1, keepdims=True))[..., None]
    transform, sharing = _transform(analyser)
    parts = []
    for at in range(0, len(flat), _BATCH):
        squeezed = transform(flat[at : at + _BATCH])[..., middle]
        if as_published:
            parts.append(np.abs(fftw.rfft(squeezed.real.sum(axis=1), 2 * analyser.length)))
        else:
            parts.append((np.abs(squeezed) @ focus[at : at + _BATCH])[..., 0] @ sharing)
    return np.concatenate(parts).reshape(*frames.shape[:-1], -1)


def smoothed_spectra(spectra: Array, freqs: Array, band: Array) -> Array:
    """The curve |f|^K · exp(a + b f + c f²) that has each spectrum's moments in the band."""
    used = band.reshape(-1, len(freqs)).any(axis=0)
    scaled = freqs[used] / freqs[used].mean() if used.any() else freqs[used]
    basis = np.stack([np.ones_like(scaled), np.log(scaled), scaled, scaled**2], axis=1)
    squares = (basis[:, :, None] * basis[:, None]).reshape(-1, 16)
    inside = np.broadcast_to(band, spectra.shape)[..., used]
    target = spectra[..., used] * inside
    target = divide(target, target.max(axis=-1, keepdims=True, initial=0))
    fitted = target + 0.05
    for _ in range(
        _REGRESSION_STEPS
    ):  # a Poisson regression: unlike a fit to the logarithm, it bears empty bins
        normal = ((fitted * inside) @ squares).reshape(*target.shape[:-1], 4, 4) + 1e-7 * np.eye(4)
        right = ((fitted * np.log(fitted) + target - fitted) * inside) @ basis
        fitted = np.exp((np.linalg.solve(normal, right[..., None])[..., 0] @ basis.T).clip(-30, 3))
    result = np.zeros(spectra.shape)
    result[..., used] = fitted * inside
    return result


def _centroids(spectra: Array, pair: Pair, band: Array) -> Array:
    """The centroids of the smoothed amplitude as published; by default those of the power, which
    noise moves less."""
    mass = smoothed_spectra(spectra, pair.freqs, band) ** (1 if pair.plan.published else 2)
    return weighted_mean(pair.freqs, mass)[..., 0]


def _peaks(spectra: Array, pair: Pair, band: Array) -> Array:
    fitted = np.log(smoothed_spectra(spectra, pair.freqs, band) + 1e-30)
    return refined_argmax(fitted) * pair.freqs[1]


def _source_frequency(peaks: Array, times: Array) -> Array:
    """Eq. 13, from (..., 2) peaks and times: two events under one Q fix the source."""
    early, late = np.moveaxis(peaks, -1, 0)
    first, second = np.moveaxis(times, -1, 0)
    square = early * late * divide(second * early - first * late, second * late - first * early)
    return np.where(square > 0, np.sqrt(np.abs(square)), 2 * early + 1)


def peak_tstar(peak: Array, source: Array | float) -> Array:
    """The t* at which a Ricker of frequency `source` peaks at `peak`.

    >>> peak_tstar(np.array(30.0), 35.0).round(5)
    np.float64(0.00563)
    """
    return 2 / np.pi * (divide(1, peak, np.nan) - peak / source**2)


def _model_centroids(pair: Pair, source: float) -> Array:
    """(intervals, losses): what this same measurement gives on attenuated Rickers."""
    freqs = pair.freqs
    spectra = ricker(freqs, source) * earth_response(
        _LOSSES[:, None] / source, np.minimum(freqs, 6 * source), 2 * source
    )
    frames = np.fft.fftshift(fftw.irfft(spectra), axes=-1)
    frames = (frames / np.abs(frames).max(axis=1, keepdims=True)).astype(np.float32)
    squeezed = method_spectra(pair.plan.analyser, frames)
    return np.array([_centroids(squeezed, pair, band) for band in pair.plan.band])


def _model_tstar(centroids: Array, table: Array, source: float) -> Array:
    """Read one interval's table backward, and carry its end slopes on."""
    falling = np.minimum.accumulate(table) - 1e-9 * np.arange(len(table))
    inside = np.interp(-centroids, -falling, _LOSSES / source)
    held = np.clip(centroids, falling[-1], falling[0])
    return inside + np.nan_to_num(peak_tstar(centroids, source) - peak_tstar(held, source))


class Calibration(NamedTuple):
    """The source's frequency and, unless as published, the table of its centroids."""

    source: float
    tables: Array | None


def calibrate(sample: Pair, *, source_frequency: float | None) -> Calibration:
    """Find the source from the first interval of the plan's sample."""
    given = source_frequency
    plan = sample.plan
    pair = plan.typical
    at = plan.first_usable
    peaks = _centroids(pair.features.extra[0, at], pair, plan.band[at])
    first, second = np.maximum(np.nan_to_num(pair.times[0, at]) - plan.start, 0)
    source = given or float(_source_frequency(peaks, np.array([first, second])))
    if plan.published:
        return Calibration(source, None)
    if given:
        return Calibration(source, _model_centroids(pair, source))
    for _ in range(_SOURCE_STEPS):
        tstar = _model_tstar(peaks, _model_centroids(pair, source)[at], source)
        at_start = tstar[0] - first * divide(tstar[1] - tstar[0], second - first)
        source *= float(np.exp(np.clip(-np.pi / 4 * source * at_start, -0.3, 0.3)))
        source = min(source, pair.freqs[-1])
    return Calibration(source, _model_centroids(pair, source))


def describe(plan: Plan, *, source_frequency: float | None) -> str:
    """The source in force."""
    if plan.published and not source_frequency:
        return "Source: a Ricker, from each trace's first two events."
    return f"Source: a {plan.calibration.source:.3g} Hz Ricker."


def _residual_tstar(pair: Pair, variant: str | None, given: float | None) -> Array:
    source, tables = pair.plan.calibration
    plan = pair.plan
    found = (_peaks if variant == "peak" else _centroids)(
        pair.features.extra, pair, plan.band[:, None]
    )
    if tables is None:
        times = np.maximum(np.nan_to_num(pair.times) - plan.start, 0)
        trace_source = _source_frequency(found, times)[:, plan.first_usable, None, None]
        return np.diff(peak_tstar(found, given or trace_source))[..., 0]
    each = zip(found.swapaxes(0, 1), tables, strict=True)
    return np.diff(np.stack([_model_tstar(part, table, source) for part, table in each], 1))[..., 0]


def measure(pair: Pair, *, variant: str | None, source_frequency: float | None) -> Measurement:
    """The published recipe takes the centroid for the peak; the default converts it through the
    Ricker model."""
    residual_tstar = _residual_tstar(pair, variant, source_frequency)
    sd = _ERROR_OVER_RATIO * pair.sd(pair.line.sensitivity)
    # Where the events are no lone Rickers, the ratio of the same windows shows it.
    apart = np.maximum((residual_tstar - pair.line.slope) ** 2 - sd**2, 0)
    measured = pair.measurement(residual_tstar, np.sqrt(sd**2 + apart))
    return replace(measured, doubt=np.where(pair.plan.isolated, "", "not-ricker"))
