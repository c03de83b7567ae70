"""The match filter (Cheng and Margrave, 2012): the Q that makes the early wavelet the late one."""

from collections.abc import Callable

import numpy as np

from qtool.estimators.two_window import phases
from qtool.estimators.two_window.centroid import window_bands
from qtool.estimators.two_window.pairs import Pair, Plan
from qtool.model.attenuation import log_loss
from qtool.model.qtable import Measurement
from qtool.model.wavelets import minimum_phase
from qtool.numerics.arrays import Array, divide, triangle_matrix
from qtool.numerics.fitting import fit_line, minimise, weighted_mean
from qtool.options.kinds import Band

_CONFIRMED = 0.05  # of t*
_WHITENING = 1e-4  # a minimum-phase wavelet needs some amplitude at every frequency


def calibrate(sample: Pair, *, phase: str | None, f_ref: float | str | None) -> str:
    """The phase to match. The measured one is far the more precise, but a misaligned edge or a
    wrong f_ref biases it; so it is chosen only where the amplitudes of the sample confirm it."""
    if phase or f_ref:
        return phase or "measured"
    plan, typical = sample.plan, sample.plan.typical
    if plan.published or plan.picked_on_data or plan.analyser.kind != "taper":
        return "minimum"

    def disagreement(pair: Pair) -> tuple[Array, Array]:
        seen, unit = phases.measured_phase(pair, None, False), phases.phase_per_tstar(pair)
        apart = fit_line(unit, seen, pair.weights, intercept=False).slope - pair.line.slope
        return np.abs(apart) * (pair.features.counts > 0), pair.sd(pair.line.sensitivity)

    (apart, sd), (each, chance) = disagreement(typical), disagreement(sample)
    confirmed = apart + sd <= _CONFIRMED * np.abs(plan.reference_tstar + typical.line.slope)
    chance = (chance * (sample.features.counts > 0)) ** 2 + (0.01 * plan.reference_tstar) ** 2
    steady = (each**2).sum(axis=0) <= 1.4 * chance.sum(axis=0)
    return (
        "measured" if (confirmed & steady & (phases.coherence(typical) > 0.9)).all() else "minimum"
    )


def describe(plan: Plan) -> str:
    """What was matched."""
    return f"Matched the {plan.calibration} phase."


def _phases(pair: Pair, amplitudes: Array, given: float | str | None) -> tuple[Array, Array]:
    """The phase between the wavelets, and the phase that a second of t* adds."""
    if pair.plan.calibration == "measured":
        f_ref = given if isinstance(given, float) else None
        free = given == "phase" or (pair.plan.picked_on_data and not f_ref)
        phase, unit = phases.measured_phase(pair, f_ref, free), phases.phase_per_tstar(pair, f_ref)
        if free:
            return phases.without_delay(pair, phase), phases.without_delay(pair, unit)
        return phase, unit
    if pair.plan.published:
        floor = _WHITENING * amplitudes.max(axis=-1, keepdims=True) + 1e-30
        own = minimum_phase(np.log(amplitudes + floor))
        return own[..., 1, :] - own[..., 0, :], phases.phase_per_tstar(pair)
    # The band limit changes a minimum phase, so it is applied to the loss as it is to the data.
    loss = log_loss(1.0, pair.f_eff)
    return phases.band_limited_phase(pair, pair.log_ratio), phases.band_limited_phase(pair, loss)


def misfit_function(
    pair: Pair, *, f_ref: float | str | None, late_band: Band | None
) -> tuple[Callable[[Array], Array], Array, Array]:
    """‖w₁ ∗ I − μ w₂‖² over ‖w₁ ∗ I‖², for t* beyond the reference t*; and the two of `_phases`."""
    amplitudes = pair.amplitudes
    if pair.plan.published:
        bands = window_bands(pair, late_band) @ triangle_matrix(len(pair.freqs), 2).T
        amplitudes = np.sqrt(pair.power) * bands
    phase, unit = _phases(pair, amplitudes, f_ref)
    early, late = np.moveaxis(amplitudes, -2, 0)
    late = divide(late, np.linalg.norm(late, axis=-1, keepdims=True))
    loss = log_loss(1.0, pair.f_eff - weighted_mean(pair.f_eff, pair.weights))

    def misfit(residual_tstar: Array) -> Array:
        model = early * np.exp((residual_tstar[..., None] * loss).clip(-60, 60))
        overlap = (model * late * np.cos(phase - residual_tstar[..., None] * unit)).sum(axis=-1)
        return 1 - divide(overlap**2, (model**2).sum(axis=-1))

    return misfit, phase, unit


def measure(pair: Pair, *, f_ref: float | str | None, late_band: Band | None) -> Measurement:
    """The t* of the least misfit."""
    misfit, phase, unit = misfit_function(pair, f_ref=f_ref, late_band=late_band)
    weights = pair.weights * (pair.signal[..., 1, :] if pair.plan.published else 1)
    real = fit_line(log_loss(1.0, pair.f_eff), pair.log_ratio, weights)
    imaginary = fit_line(unit, phase, weights, intercept=False)
    information = real.information + imaginary.information
    step = 0.4 * np.sqrt(divide(weights.sum(axis=-1), information))
    residual_tstar, own = minimise(misfit, real.slope, step), pair.sd(real.sensitivity)
    if pair.plan.calibration == "minimum":  # this phase holds nothing that the amplitude does not
        return pair.measurement(residual_tstar, 1.05 * own)
    phase_weight = divide(imaginary.information, information)
    other = phases.phase_sd(pair, imaginary.sensitivity, imaginary.residuals)
    return pair.measurement(
        residual_tstar, phases.combined_sd(real, imaginary, own, other, phase_weight)
    )
