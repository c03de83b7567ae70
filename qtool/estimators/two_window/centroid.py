"""The centroid frequency shift (Quan and Harris, 1997)."""

import numpy as np

from qtool.estimators.two_window.pairs import Pair
from qtool.model.attenuation import log_loss
from qtool.model.qtable import Measurement
from qtool.numerics.arrays import Array, divide
from qtool.numerics.fitting import weighted_mean
from qtool.options.estimate import EstimateSettings


def window_bands(settings: EstimateSettings, pair: Pair) -> Array:
    """(intervals, 2, freqs): 1 in the band of each window."""
    early = late = pair.plan.band
    if settings.late_band:
        low, high = settings.late_band
        late = np.broadcast_to((pair.freqs > low - 1e-6) & (pair.freqs < high + 1e-6), early.shape)
    return np.stack([early, late], axis=1)


def moments(freqs: Array, mass: Array) -> tuple[Array, Array]:
    """The centroid and the variance of a spectrum."""
    centre = weighted_mean(freqs, mass)
    return centre[..., 0], weighted_mean((freqs - centre) ** 2, mass)[..., 0]


def measure(settings: EstimateSettings, pair: Pair) -> Measurement:
    """The t* at which the early spectrum has the late one's centroid, whatever their shape.

    Both are shaped alike first, so that each frequency counts as far as it can be trusted.
    """
    if settings.published:
        return _by_formula(settings, pair)
    early, late = np.moveaxis(pair.amplitudes, -2, 0) * np.sqrt(pair.weights)
    target, excess = moments(pair.f_eff, late)[0], pair.line.slope
    for _ in range(6):  # Newton's method: the centroid falls by π times the variance
        loss = log_loss(excess[..., None], pair.f_eff - target[..., None])
        centre, variance = moments(pair.f_eff, early * np.exp(loss.clip(-60, 60)))
        reach = divide(0.3, np.sqrt(variance))
        excess = excess + np.clip(divide(centre - target, np.pi * variance), -reach, reach)
    return pair.measurement(excess, pair.sd(pair.line.lever))


def _by_formula(settings: EstimateSettings, pair: Pair) -> Measurement:
    """t* = (f₁ − f₂)/(π σ₁²), which is exact for a Gaussian spectrum alone."""
    amplitude = np.sqrt(pair.power) * window_bands(settings, pair)
    mass = amplitude if settings.variant in (None, "amplitude") else amplitude**2
    centres = moments(pair.freqs, mass)[0]
    variance = moments(pair.freqs, amplitude[..., 0, :])[1]
    if settings.variant == "power":
        variance = 2 * moments(pair.freqs, mass[..., 0, :])[1]
    late = divide(mass[..., 1, :], mass[..., 1, :].sum(axis=-1, keepdims=True))
    lever = late * (pair.freqs - centres[..., 1:]) * (1 if mass is amplitude else 2)
    tstar = divide(centres[..., 0] - centres[..., 1], np.pi * variance, np.nan)
    return pair.measurement(tstar, divide(pair.sd(lever), np.pi * variance))
