"""The match filter (Cheng and Margrave, 2012).

With I(t*) the earth's impulse response, it finds the t* that makes the early wavelet w₁ most like
the late one w₂, at any scale μ:

    t* = argmin ‖w₁ ∗ I(t*) − μ w₂‖²

The wavelets are the minimum-phase ones of the two amplitude spectra, which assumes white beds; or
the recorded ones, which assumes isolated events.
"""

from collections.abc import Callable

import numpy as np

from qtool.estimators.two_window import phases
from qtool.estimators.two_window.pairs import Pair, Plan
from qtool.model.attenuation import log_loss
from qtool.model.qtable import Measurement
from qtool.model.wavelets import minimum_phase
from qtool.numerics.arrays import Array, divide
from qtool.numerics.fitting import fit_line, minimise, weighted_mean
from qtool.options.kinds import Band

_CONFIRMED = 0.05  # of t*
_COHERENT = 0.9  # isolated events give more
_STEADY = 1.4  # times the variance of chance, by which phase and amplitude may differ along a line
_SEARCH_STEP = 0.4  # of the t* that changes the rms ln amplitude by 1
_MINIMUM_PHASE_COST = 1.05  # times the error of the ratio, as found on synthetic events
_WHITENING, _ROUNDING = 1e-4, 1e-8  # what a minimum phase needs outside a band, and without one
_EDGE = 25.0  # hertz, over which a band's Gaussian edge falls to 1/e; the paper gives no width


def needs_given_times(sample: Pair, *, phase: str | None, f_ref: float | str | None) -> bool:
    """Whether the delay between the edges is to be matched too."""
    return f_ref != "phase" and calibrate(sample, phase=phase, f_ref=f_ref) == "measured"


def calibrate(sample: Pair, *, phase: str | None, f_ref: float | str | None) -> str:
    """The phase to match. The measured one is far the more precise, but a misaligned edge or a
    wrong f_ref biases it; so it is chosen only where the amplitudes of the sample confirm it."""
    if phase or f_ref:
        return phase or "measured"
    plan = sample.plan
    typical = sample.plan.typical
    if plan.published or plan.picked_on_data or plan.analyser.kind != "taper":
        return "minimum"
    apart, sd = phases.disagreement(typical)
    confirmed = apart + sd <= _CONFIRMED * np.abs(plan.reference_tstar + typical.line.slope)
    confirmed &= phases.coherence(typical) > _COHERENT
    return (
        "measured" if confirmed.all() and phases.is_steady(sample, allowance=_STEADY) else "minimum"
    )


def describe(plan: Plan) -> str:
    """The phase that was matched, for the summary."""
    return f"Matched the {plan.calibration} phase."


def _phases(
    pair: Pair, amplitudes: Array, given: float | str | None, whitening: float
) -> tuple[Array, Array]:
    """The phase between the wavelets, and the phase that a second of t* adds."""
    if pair.plan.calibration == "measured":
        f_ref = given if isinstance(given, float) else None
        free = given == "phase" or (pair.plan.picked_on_data and not f_ref)
        phase = phases.measured_phase(pair, f_ref, free)
        unit = phases.phase_per_tstar(pair, f_ref)
        if free:
            return phases.without_delay(pair, phase), phases.without_delay(pair, unit)
        return phase, unit
    if pair.plan.published:
        # Eq. 27: the Hilbert transform of the loss, on this same grid of frequencies.
        return phases.minimum_phase_between(amplitudes, whitening), minimum_phase(
            log_loss(1.0, pair.freqs)
        )
    # The band limit changes a minimum phase, so it is applied to the loss as it is to the data.
    loss = log_loss(1.0, pair.f_eff)
    return phases.band_limited_phase(pair, pair.log_ratio), phases.band_limited_phase(pair, loss)


def _passed(freqs: Array, band: Band | None) -> Array:
    low, high = band or (0, np.inf)
    return np.exp(-((np.maximum(np.maximum(low - freqs, freqs - high), 0) / _EDGE) ** 2))


def misfit_function(
    pair: Pair, *, f_ref: float | str | None, band: Band | None, late_band: Band | None
) -> tuple[Callable[[Array], Array], Array, Array]:
    """‖w₁ ∗ I − μ w₂‖², for the residual t*; and the two of `_phases`.

    As published it is over ‖w₁‖², which favours more loss; by default it is over ‖w₁ ∗ I‖².
    """
    amplitudes = pair.amplitudes
    published = pair.plan.published
    pivot = 0.0 if published else weighted_mean(pair.f_eff, pair.weights)
    loss = log_loss(1.0, pair.f_eff - pivot)
    if published:
        bands = np.array([_passed(pair.freqs, limits) for limits in (band, late_band or band)])
        amplitudes = np.sqrt(pair.power) * bands
    phase, unit = _phases(pair, amplitudes, f_ref, _WHITENING if band or late_band else _ROUNDING)
    early, late = np.moveaxis(
        divide(amplitudes, np.linalg.norm(amplitudes, axis=-1)[..., None]), -2, 0
    )

    def misfit(residual_tstar: Array) -> Array:
        model = early * np.exp((residual_tstar[..., None] * loss).clip(-60, 60))
        overlap = (model * late * np.cos(phase - residual_tstar[..., None] * unit)).sum(axis=-1)
        energy = (model**2).sum(axis=-1)
        return energy - overlap**2 if published else 1 - divide(overlap**2, energy)

    return misfit, phase, unit


def measure(
    pair: Pair, *, f_ref: float | str | None, band: Band | None, late_band: Band | None
) -> Measurement:
    """The t* of the least misfit."""
    misfit, phase, unit = misfit_function(pair, f_ref=f_ref, band=band, late_band=late_band)
    weights = pair.weights * (pair.signal[..., 1, :] if pair.plan.published else 1)
    real = fit_line(log_loss(1.0, pair.f_eff), pair.log_ratio, weights)
    imaginary = fit_line(unit, phase, weights, intercept=False)
    information = real.information + imaginary.information
    step = _SEARCH_STEP * np.sqrt(divide(weights.sum(axis=-1), information))
    residual_tstar = minimise(misfit, real.slope, step)
    amplitude_sd = pair.sd(real.sensitivity)
    if pair.plan.calibration == "minimum":  # this phase holds nothing that the amplitude does not
        return pair.measurement(residual_tstar, _MINIMUM_PHASE_COST * amplitude_sd)
    phase_weight = divide(imaginary.information, information)
    sd_of_phase = phases.phase_sd(pair, imaginary.sensitivity, imaginary.residuals)
    return pair.measurement(
        residual_tstar, phases.combined_sd(real, imaginary, amplitude_sd, sd_of_phase, phase_weight)
    )
