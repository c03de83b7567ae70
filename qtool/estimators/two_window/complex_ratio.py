"""The complex spectral ratio (Cheng and Margrave, 2008 and 2013).

ln(A₂/A₁) = b − π f t* + i · 2 f t* ln(f/f_ref)
"""

import numpy as np

from qtool.estimators.two_window import phases
from qtool.estimators.two_window.pairs import Pair
from qtool.model.attenuation import log_loss
from qtool.model.qtable import Measurement
from qtool.numerics.arrays import Array, divide
from qtool.numerics.fitting import Line, fit_line
from qtool.options.estimate import EstimateSettings

_ALIKE = 0.8


def reference(settings: EstimateSettings, pair: Pair) -> float | str:
    """The frequency, or the way to find it, that is in force."""
    if settings.f_ref:
        return settings.f_ref
    typical = pair.plan.typical
    live = typical.features.counts > 0
    if not settings.published and (phases.likeness(typical)[live] < _ALIKE).any():
        return "minimum-phase"
    return "phase" if pair.plan.picked_on_data else float(pair.freqs[-1])


def agreeing_frequency(pair: Pair) -> Array:
    """(intervals, 1): the f_ref at which the whole sample's phase gives its amplitude's t*."""
    typical = pair.plan.typical
    slope = typical.line.slope[..., None]
    rest = phases.measured_phase(typical, None, True) - slope * phases.phase_per_tstar(typical)
    delay = fit_line(typical.freqs, rest, typical.weights, intercept=False).slope
    logarithm = divide(-delay, 2 * (pair.plan.trial + typical.line.slope))
    return (pair.freqs[-1] * np.exp(logarithm.clip(-20, 20)))[0, :, None]


def phase_line(pair: Pair, how: float | str) -> Line:
    """The fit to the phase, whose slope is t* less the trial."""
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


def measure(settings: EstimateSettings, pair: Pair) -> Measurement:
    """Both parts together, each weighted by its share of epsilon over its own misfit."""
    how = reference(settings, pair)
    real, imaginary = pair.line, phase_line(pair, how)
    misfits = [(pair.weights * part.residuals**2).sum(axis=-1) for part in (real, imaginary)]
    floor = 0.05 * sum(misfits) + 1e-20
    amplitude = settings.epsilon * real.information / (misfits[0] + floor)
    phase = (1 - settings.epsilon) * imaginary.information / (misfits[1] + floor)
    share = divide(phase, phase + amplitude)
    excess = real.slope + share * (imaginary.slope - real.slope)

    own = pair.sd(real.lever)
    if how == "minimum-phase":  # this phase holds nothing that the amplitude does not
        return pair.measurement(excess, own * (1 + 0.1 * share))
    other = phases.phase_sd(pair, imaginary.lever, imaginary.residuals)
    return pair.measurement(excess, phases.combined_sd(real, imaginary, own, other, share))
