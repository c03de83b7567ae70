"""The complex spectral ratio (Cheng and Margrave, 2008 and 2013).

ln(A₂/A₁) = b − π f t* + i · 2 f t* ln(f/f_ref)
"""

import numpy as np

from qtool.estimators.two_window import phases
from qtool.estimators.two_window.pairs import Pair, Plan
from qtool.model.attenuation import log_loss
from qtool.model.qtable import Measurement
from qtool.numerics.arrays import Array, divide
from qtool.numerics.fitting import Line, fit_line

SPECTRA = "taper"
_COHERENT = 0.8  # isolated events give over 0.9, and two stretches of strata under 0.5


def reference(pair: Pair, *, f_ref: float | str | None) -> float | str:
    """The frequency, or the way to find it, that is in force."""
    if f_ref:
        return f_ref
    typical = pair.plan.typical
    live = typical.features.counts > 0
    if not pair.plan.published and (phases.coherence(typical)[live] < _COHERENT).any():
        return "minimum-phase"
    return "phase" if pair.plan.picked_on_data else float(pair.freqs[-1])


def agreeing_frequency(pair: Pair) -> Array:
    """(intervals, 1): the f_ref at which the whole sample's phase gives its amplitude's t*."""
    typical = pair.plan.typical
    slope = typical.line.slope[..., None]
    rest = phases.measured_phase(typical, None, True) - slope * phases.phase_per_tstar(typical)
    delay = fit_line(typical.freqs, rest, typical.weights, intercept=False).slope
    logarithm = divide(-delay, 2 * (pair.plan.reference_tstar + typical.line.slope))
    return (pair.freqs[-1] * np.exp(logarithm.clip(-20, 20)))[0, :, None]


def phase_line(pair: Pair, how: float | str) -> Line:
    """The fit to the phase, whose slope is t* less the reference t*."""
    if how == "minimum-phase":
        unit, phase = (
            phases.band_limited_phase(pair, part)
            for part in (log_loss(1.0, pair.f_eff), pair.log_ratio)
        )
    elif how == "phase":  # a change of f_ref is a delay
        unit = phases.without_delay(pair, phases.phase_per_tstar(pair))
        phase = phases.without_delay(pair, phases.measured_phase(pair, None, True))
    else:
        f_ref = agreeing_frequency(pair) if isinstance(how, str) else how
        unit, phase = phases.phase_per_tstar(pair, f_ref), phases.measured_phase(pair, f_ref, False)
    return fit_line(unit, phase, pair.weights, intercept=False)


def describe(plan: Plan, *, f_ref: float | str | None) -> str:
    """The reference frequency in force."""
    how = reference(plan.typical, f_ref=f_ref)
    if how == "amplitude":
        how = float(np.median(agreeing_frequency(plan.typical)))
    return f"f_ref: {how if isinstance(how, str) else f'{how:.4g} Hz'}."


def phase_misfit(pair: Pair, *, f_ref: float | str | None) -> Array:
    """Radians, in each bin."""
    return phase_line(pair, reference(pair, f_ref=f_ref)).residuals


def measure(pair: Pair, *, epsilon: float, f_ref: float | str | None) -> Measurement:
    """Both parts together, each weighted by epsilon or 1 − epsilon over its own misfit."""
    how = reference(pair, f_ref=f_ref)
    real, imaginary = pair.line, phase_line(pair, how)
    misfits = [(pair.weights * part.residuals**2).sum(axis=-1) for part in (real, imaginary)]
    floor = 0.05 * sum(misfits) + 1e-20
    amplitude = epsilon * real.information / (misfits[0] + floor)
    phase = (1 - epsilon) * imaginary.information / (misfits[1] + floor)
    phase_weight = divide(phase, phase + amplitude)
    residual_tstar = real.slope + phase_weight * (imaginary.slope - real.slope)

    own = pair.sd(real.sensitivity)
    if how == "minimum-phase":  # this phase holds nothing that the amplitude does not
        return pair.measurement(residual_tstar, own * (1 + 0.1 * phase_weight))
    other = phases.phase_sd(pair, imaginary.sensitivity, imaginary.residuals)
    return pair.measurement(
        residual_tstar, phases.combined_sd(real, imaginary, own, other, phase_weight)
    )
