"""The joint fit: the spectral ratio (Båth, 1974) of every window against every other, at once.

The signal's power in the window at time t is taken to be

    ln P(t, f) = w(f) + g(t) − 2π f t*(t)        with t*(t) = ∫ dt/Q

The source w and the gain g are free, so neither the wavelet's shape nor an AGC matters. It assumes
that the source and the beds' spectrum do not change with time, and that Q does not depend on
frequency. `screening` looks for what breaks that, and `uncertainty` allows for what is left.

The weighted least-squares fit is first reduced to equations for each window's t*. Any set of
layers can then be solved for quickly.
"""

from dataclasses import dataclass, replace

import numpy as np

from qtool.attenuation.joint.uncertainty import (
    ALL_FLAT,
    colour_covariance,
    jackknife_changes,
    lasting_variance,
    residual_covariance,
)
from qtool.model.attenuation import log_loss
from qtool.numerics.arrays import Array, divide, smoothstep, triangle_matrix
from qtool.numerics.fitting import MEDIAN_TO_SD
from qtool.spectra.separable import SeparableFit, Terms
from qtool.spectra.signal import SignalSpectrum, smoothed
from qtool.spectra.spectrogram import Sums

_STEP_SD = 0.03  # how much 1/Q may plausibly change between intervals: a light smoothing
_WEAK = (3e-4, 3e-3)  # of a window's peak: where clipping and edge effects can swamp a bin
_OUTLIER_SDS = (0, 2)  # a weak bin this far above the strong bins' model loses its weight
_BARELY = 0.01  # of its weight: enough for a weak bin to give the source at its frequency
_LEAST_MISFIT = 0.03  # of ln P, so that a perfect synthetic has no outliers
_WINDOW_LAGS = np.linspace(-0.4, 0.4, 9)  # of its length, at which a window sees t*
_MOST_COLOUR = 9.0  # times the usual variance; more than that is a change of Q
_COLOUR_UNSEEN = 2.5  # times the colour that a few windows show; set by the cover on random stacks
_MIN_BLOCKS = 4  # for a jackknife


@dataclass(frozen=True)
class Equations:
    """Normal equations for the t* of each window, with source and gain eliminated.

    `covariance` is that of the right-hand side `rhs`. `replicas` are its changes when one block
    of traces at a time is left out. `terms` are those of a fit with t* free in every window, and
    `freqs` are what each bin really measures. `lasting` is the variance of ln P about that fit
    which is the same all along the line.
    """

    spectrum: SignalSpectrum
    normal: Array
    rhs: Array
    covariance: Array
    replicas: Array
    terms: Terms
    freqs: Array
    lasting: float


def equations(spectrum: SignalSpectrum, blocks: Sums | None = None) -> Equations:
    """Reduce a spectrum to equations. `blocks` are the sums of separate blocks of traces."""
    values = np.where(spectrum.weights > 0, spectrum.log_signal, 0)
    windows = spectrum.windows
    weights, source = _without_outliers(spectrum, values)
    spectrum = replace(spectrum, weights=weights)
    freqs = _measured_freqs(windows.freqs, source, weights.sum(axis=0) > 0, windows.duration)
    fit = SeparableFit(weights, freqs)
    terms = fit.solve(values)
    residuals = values - terms.log_power(freqs)
    sensitivity = fit.sensitivity()
    flat = sensitivity.reshape(len(sensitivity), -1)
    changes = np.empty((0, *weights.shape))
    if blocks is not None and len(blocks.power) >= _MIN_BLOCKS:
        changes = jackknife_changes(blocks, spectrum.coherent)
    return Equations(
        spectrum=spectrum,
        normal=fit.normal,
        rhs=flat @ values.ravel(),
        covariance=residual_covariance(sensitivity, residuals, weights, windows),
        replicas=changes.reshape(len(changes), weights.size) @ flat.T,
        terms=terms,
        freqs=freqs,
        lasting=lasting_variance(residuals, weights, changes),
    )


def _measured_freqs(freqs: Array, source: Array, used: Array, duration: float) -> Array:
    """A window smooths the spectrum, so each bin really measures a frequency nearer the peak."""
    if used.sum() <= 2:
        return freqs
    spread = 1 / (np.sqrt(3) * duration)  # the rms width of a Hann window, in hertz
    slope = np.zeros(len(freqs))
    slope[used] = triangle_matrix(used.sum(), 1) @ np.gradient(source[used], freqs[used])
    return freqs + np.clip(spread**2 * slope, -2 * spread, 2 * spread)


def _without_outliers(spectrum: SignalSpectrum, values: Array) -> tuple[Array, Array]:
    """The weights once weak bins above the model are dropped, and the source term.

    Clipping, a gain and edge effects are as coherent as reflections, and swamp the weak bins. They
    only ever add power. So the model is that of the strong bins, which they cannot bend.
    """
    used = spectrum.weights > 0
    freqs = spectrum.windows.freqs
    if not used.any():
        return spectrum.weights, np.zeros(len(freqs))
    level = smoothed(spectrum.power, 1)
    weak = 1 - smoothstep(divide(level, level.max(axis=1, keepdims=True)), *_WEAK)
    terms = SeparableFit(spectrum.weights * np.maximum(1 - weak, _BARELY), freqs).solve(values)
    misfit = (values - terms.log_power(freqs)) * np.sqrt(spectrum.weights)
    is_strong = used & (weak <= weak[used].min() + 0.9)
    scale = max(MEDIAN_TO_SD * float(np.median(np.abs(misfit[is_strong]))), _LEAST_MISFIT)
    return spectrum.weights * (1 - weak * smoothstep(misfit / scale, *_OUTLIER_SDS)), terms.source


def travel_times(spectrum: SignalSpectrum, edges: Array) -> Array:
    """(..., windows, intervals): the time spent in each interval between (..., edges), on the way
    to each window."""
    weights = np.cos(np.pi * _WINDOW_LAGS) ** 4  # the energy of a Hann window
    times = (spectrum.times[:, None] + _WINDOW_LAGS * spectrum.windows.duration)[..., None]
    tops = edges[..., None, None, :-1]
    limits = edges[..., None, None, :].astype(float)
    limits[..., 0], limits[..., -1] = -np.inf, np.inf
    return weights / weights.sum() @ (np.clip(times, limits[..., :-1], limits[..., 1:]) - tops)


def solve(system: Equations, edges: Array, final: bool = True) -> tuple[Array, Array]:
    """1/Q in each interval, and its covariance. The outer intervals have no outer limit.

    If the edges are `final`, any misfit of t* widens the errors; if not, it may be a missing edge.
    """
    design = travel_times(system.spectrum, edges)
    normal, noise = (design.T @ matrix @ design for matrix in (system.normal, system.covariance))
    unit = divide(np.trace(noise), np.trace(normal))
    steps = np.diff(np.eye(len(normal)), axis=0)
    prior = unit / _STEP_SD**2 * steps.T @ steps
    inverse = np.linalg.inv(normal + prior + (1e-9 * normal.max() + 1e-30) * np.eye(len(normal)))
    covariance = inverse @ (noise + unit * prior) @ inverse
    replicas = system.replicas @ design @ inverse
    growth = np.sqrt(np.maximum(divide((replicas**2).sum(axis=0), np.diag(covariance)), 1))
    by_rhs = inverse @ design.T
    colour = colour_covariance(system.spectrum)
    by_window = by_rhs @ system.normal
    flatness = min(system.lasting / ALL_FLAT, 1)
    if final:
        unfitted = np.eye(len(design)) - system.normal @ design @ by_rhs
        seen = _colour_seen(system, colour, unfitted)
        # Beds that change along the line can still keep their colour, which only the misfit shows.
        colour *= max(flatness * max(seen, 1), _COLOUR_UNSEEN * min(seen, 1))
    else:
        colour *= flatness
    covariance = covariance * np.outer(growth, growth) + by_window @ colour @ by_window.T
    return by_rhs @ system.rhs, covariance


def _colour_seen(system: Equations, colour: Array, unfitted: Array) -> float:
    """How far t* strays from the fit, as a multiple of the usual `colour`.

    `unfitted` turns the right-hand side into what the fit leaves of it.
    """
    measure = unfitted.T @ colour @ unfitted
    excess = system.rhs @ measure @ system.rhs - np.sum(measure * system.covariance)
    usual = np.sum(measure * (system.normal @ colour @ system.normal))
    return float(np.clip(divide(excess, usual), 0, _MOST_COLOUR))


def loss_surface(system: Equations, edges: Array) -> tuple[Array, Array, Array]:
    """ln of the power that attenuation leaves below the first edge, with source and gain removed;
    and t* in each window, both as measured freely and as fitted."""
    fitted = travel_times(system.spectrum, edges) @ solve(system, edges)[0]
    information = np.maximum(np.diag(system.normal), 0)
    tstar = system.terms.tstar
    free = tstar + divide((fitted - tstar) @ information, information.sum())
    residuals = system.spectrum.log_signal - system.terms.log_power(system.freqs)
    return residuals + 2 * log_loss(free[:, None], system.freqs), free, fitted
