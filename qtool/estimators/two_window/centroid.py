"""The centroid frequency shift (Quan and Harris, 1997).

Attenuation moves a spectrum's centroid f_c down, at the rate π σ² for a spectrum of variance σ². A
Gaussian spectrum keeps its variance, and so

    t* = (f_c₁ − f_c₂) / (π σ₁²)

That is the published formula. By default the early spectrum is attenuated until it has the late
one's centroid, which holds for any shape. Both assume what the spectral ratio does.
"""

import numpy as np

from qtool.estimators.two_window.pairs import Pair
from qtool.model.attenuation import log_loss
from qtool.model.qtable import Measurement
from qtool.numerics.arrays import Array, divide
from qtool.numerics.fitting import weighted_mean
from qtool.options.kinds import Band

_NEWTON_STEPS = 6
_LONGEST_STEP = 0.3  # of t*, times the width of the spectrum in hertz


def window_bands(pair: Pair, late_band: Band | None) -> Array:
    """(intervals, 2, freqs): 1 in the band of each window."""
    early = late = pair.plan.band
    if late_band:
        low, high = late_band
        late = np.broadcast_to((pair.freqs > low - 1e-6) & (pair.freqs < high + 1e-6), early.shape)
    return np.stack([early, late], axis=1)


def moments(freqs: Array, mass: Array) -> tuple[Array, Array]:
    """The centroid and the variance of a spectrum."""
    centre = weighted_mean(freqs, mass)
    return centre[..., 0], weighted_mean((freqs - centre) ** 2, mass)[..., 0]


def measure(pair: Pair, *, variant: str | None, late_band: Band | None) -> Measurement:
    """The t* at which the early spectrum has the late one's centroid, whatever their shape.

    Both are shaped alike first, so that each frequency counts as far as it can be trusted.
    """
    if pair.plan.published:
        return _by_formula(pair, variant, late_band)
    early, late = np.moveaxis(pair.amplitudes, -2, 0) * np.sqrt(pair.weights)
    target = moments(pair.f_eff, late)[0]
    residual_tstar = pair.line.slope
    for _ in range(_NEWTON_STEPS):  # Newton's method: the centroid falls by π times the variance
        loss = log_loss(residual_tstar[..., None], pair.f_eff - target[..., None])
        centre, variance = moments(pair.f_eff, early * np.exp(loss.clip(-60, 60)))
        reach = divide(_LONGEST_STEP, np.sqrt(variance))
        residual_tstar = residual_tstar + np.clip(
            divide(centre - target, np.pi * variance), -reach, reach
        )
    return pair.measurement(residual_tstar, pair.sd(pair.line.sensitivity))


def _by_formula(pair: Pair, variant: str | None, late_band: Band | None) -> Measurement:
    """t* = (f₁ − f₂)/(π σ₁²), which is exact for a Gaussian spectrum alone."""
    amplitude = np.sqrt(pair.power) * window_bands(pair, late_band)
    mass = amplitude**2 if variant in ("mixed", "power") else amplitude
    centres = moments(pair.freqs, mass)[0]
    variance = moments(pair.freqs, amplitude[..., 0, :])[1]
    if variant == "power":
        variance = 2 * moments(pair.freqs, mass[..., 0, :])[1]
    late = divide(mass[..., 1, :], mass[..., 1, :].sum(axis=-1, keepdims=True))
    sensitivity = late * (pair.freqs - centres[..., 1:]) * (1 if mass is amplitude else 2)
    tstar = divide(centres[..., 0] - centres[..., 1], np.pi * variance, np.nan)
    return pair.measurement(tstar, divide(pair.sd(sensitivity), np.pi * variance))
