"""The complex spectral ratio (Cheng and Margrave, 2008 and 2013).

Dispersion writes t* into the phase too, so the ratio of the complex spectra is

    ln(A₂/A₁) = b − π f t* + i · 2 f t* ln(f/f_ref)

and both parts are fitted. The measured phase assumes isolated events, whose times are those of the
frequency f_ref. Otherwise the phases are those of minimum-phase wavelets, which add nothing to what
the amplitudes say. Equation numbers are those of the 2013 paper.
"""

import numpy as np

from qtool.estimators.two_window import phases
from qtool.estimators.two_window.pairs import Pair, Plan
from qtool.model.attenuation import log_loss
from qtool.model.qtable import Measurement
from qtool.numerics.arrays import Array, divide
from qtool.numerics.fitting import Line, fit_line

SPECTRA = "taper"
_ALLOWED = 0.02  # of t*: a disagreement this small does no harm
_LEAST_MISFIT = 0.05  # of the two together, so that a perfect fit of one does not take all
_MINIMUM_PHASE_COST = 0.1  # of the error, as found on synthetic events
_COHERENT = 0.8  # isolated events give over 0.9, and two stretches of strata under 0.5


def needs_given_times(sample: Pair, *, f_ref: float | str | None, phase: str | None) -> bool:
    """Whether the delay between the edges is to be used: if so asked, or if the amplitudes do not
    contradict it. A pick that is a millisecond out would bias it badly."""
    if f_ref or phase == "minimum":
        return phase != "minimum" and f_ref not in ("phase", "minimum-phase")
    apart, sd = phases.disagreement(sample.plan.typical)
    agrees = (apart <= 3 * sd + _ALLOWED * sample.plan.reference_tstar).all()
    return bool(agrees) and phases.is_steady(sample, allowance=2 + 7 / len(sample.features.counts))


def reference(pair: Pair, *, f_ref: float | str | None, phase: str | None) -> float | str:
    """The frequency, or the way to find it, that is in force."""
    if f_ref or phase == "minimum":
        return f_ref or "minimum-phase"
    typical = pair.plan.typical
    live = typical.features.counts > 0
    if not (pair.plan.published or phase) and (phases.coherence(typical)[live] < _COHERENT).any():
        return "minimum-phase"
    return "phase" if pair.plan.picked_on_data else float(pair.freqs[-1])


def _phase(pair: Pair, minimum: bool, f_ref: Array | float | None, free_delay: bool) -> Array:
    """The phase as measured, or between minimum-phase equivalents; less that of the reference
    t*."""
    if not minimum:
        return phases.measured_phase(pair, f_ref, free_delay)
    moved = phases.phase_per_tstar(pair, f_ref) * pair.plan.reference_tstar[:, None]
    restored = np.exp(
        np.array([[-1], [0]])
        * log_loss(pair.plan.reference_tstar[:, None, None], pair.freqs).clip(-9)
    )
    return phases.minimum_phase_between(np.sqrt(pair.power) * restored) - moved


def found_frequency(pair: Pair, how: str, minimum: bool) -> Array:
    """(locations, intervals, 1): the f_ref at which the phase gives the amplitude's t*, or at which
    it fits best."""
    seen = _phase(pair, minimum, None, True)
    unit = phases.phase_per_tstar(pair)
    tstar = pair.line.slope
    if how == "phase":
        tstar = phase_line(pair, how, minimum).slope
    delay = fit_line(
        pair.freqs, seen - tstar[..., None] * unit, pair.weights, intercept=False
    ).slope
    logarithm = divide(-delay, 2 * (pair.plan.reference_tstar + tstar))
    return (pair.freqs[-1] * np.exp(logarithm.clip(-20, 20)))[..., None]


def phase_line(pair: Pair, how: float | str, minimum: bool) -> Line:
    """The fit to the phase, whose slope is t* less the reference t*."""
    if how == "minimum-phase":
        unit, phase = (
            phases.band_limited_phase(pair, part)
            for part in (log_loss(1.0, pair.f_eff), pair.log_ratio)
        )
    elif how == "phase":  # a change of f_ref is a delay
        unit = phases.without_delay(pair, phases.phase_per_tstar(pair))
        phase = phases.without_delay(pair, _phase(pair, minimum, None, True))
    else:
        # Edges that follow the data, as in a VSP, each have a delay and so an f_ref of their own.
        source = pair if pair.plan.picked_on_data else pair.plan.typical
        f_ref = found_frequency(source, how, minimum) if isinstance(how, str) else how
        unit = phases.phase_per_tstar(pair, f_ref)
        phase = _phase(pair, minimum, f_ref, False)
    return fit_line(unit, phase, pair.weights, intercept=False)


def calibrate(sample: Pair, *, f_ref: float | str | None, phase: str | None) -> str:
    """The reference frequency in force, in words."""
    how = reference(sample, f_ref=f_ref, phase=phase)
    if not isinstance(how, str):
        return f"{how:.4g} Hz"
    live = sample.features.counts > 0
    if how == "minimum-phase" or not live.any():
        return how
    source = sample if sample.plan.picked_on_data or how == "phase" else sample.plan.typical
    found = found_frequency(source, how, phase == "minimum")[source.features.counts > 0]
    low, middle, high = np.percentile(found, [10, 50, 90])
    text = f"{middle:.4g} Hz by the {how}"
    if high > 1.01 * low:
        text += f", and for each pair {low:.3g} to {high:.3g} Hz"
    return text


def describe(plan: Plan) -> str:
    """The reference frequency in force, for the summary."""
    return f"f_ref: {plan.calibration}."


def phase_misfit(pair: Pair, *, f_ref: float | str | None, phase: str | None) -> Array:
    """The misfit of the phase in each bin, in radians."""
    return phase_line(pair, reference(pair, f_ref=f_ref, phase=phase), phase == "minimum").residuals


def measure(
    pair: Pair, *, epsilon: float, normalise: bool, f_ref: float | str | None, phase: str | None
) -> Measurement:
    """Both parts together: as they stand (eq. 15), or with their rows scaled by ε and 1 − ε over
    their own misfits (eqs. 16 to 18)."""
    how = reference(pair, f_ref=f_ref, phase=phase)
    real = pair.line
    imaginary = phase_line(pair, how, phase == "minimum")
    of_amplitude = real.information
    of_phase = imaginary.information
    if normalise:
        misfits = [(pair.weights * part.residuals**2).sum(axis=-1) for part in (real, imaginary)]
        floor = _LEAST_MISFIT * sum(misfits) + 1e-20
        of_amplitude = epsilon**2 * of_amplitude / (misfits[0] + floor)
        of_phase = (1 - epsilon) ** 2 * of_phase / (misfits[1] + floor)
    phase_weight = divide(of_phase, of_phase + of_amplitude)
    residual_tstar = real.slope + phase_weight * (imaginary.slope - real.slope)

    amplitude_sd = pair.sd(real.sensitivity)
    if how == "minimum-phase":  # this phase holds nothing that the amplitude does not
        return pair.measurement(
            residual_tstar, amplitude_sd * (1 + _MINIMUM_PHASE_COST * phase_weight)
        )
    sd_of_phase = (
        amplitude_sd
        if phase == "minimum"
        else phases.phase_sd(pair, imaginary.sensitivity, imaginary.residuals)
    )
    return pair.measurement(
        residual_tstar, phases.combined_sd(real, imaginary, amplitude_sd, sd_of_phase, phase_weight)
    )
