"""The phase between the two windows: as measured, or that of minimum-phase wavelets."""

import numpy as np

from qtool.estimators.two_window.pairs import Pair
from qtool.model.attenuation import dispersion_phase
from qtool.model.wavelets import minimum_phase
from qtool.numerics.arrays import Array, divide
from qtool.numerics.fitting import Line, fit_line, weighted_mean

_BEYOND_NOISE = 1.5  # times the misfit that noise gives; more is an error of the model
_BEYOND_CHANCE = 3  # standard deviations


def phase_per_tstar(pair: Pair, f_ref: Array | float | None = None) -> Array:
    """The phase that a second of t* adds to each bin. By default f_ref is Nyquist."""
    return dispersion_phase(1.0, pair.freqs, pair.freqs[-1] if f_ref is None else f_ref)


def measured_phase(pair: Pair, f_ref: Array | float | None, free_delay: bool) -> Array:
    """The late window's phase less the early one's and the reference t*'s, unwrapped outward from
    the strongest frequency. A change of polarity is taken out."""
    unit = phase_per_tstar(pair, f_ref)
    expected = pair.line.slope[..., None] * unit
    reference_tstar = pair.plan.reference_tstar[:, None] * (unit - phase_per_tstar(pair))
    cross = pair.features.cross * np.exp(-1j * (expected + reference_tstar))
    phase = np.unwrap(np.angle(cross))
    strength = np.where(pair.weights > 0, np.abs(cross), 0)
    strongest = strength.argmax(axis=-1)[..., None]
    anchor = np.take_along_axis(phase, strongest, axis=-1)
    if free_delay:  # a delay leaves zero frequency alone, so the intercept shows the polarity
        slope = fit_line(pair.freqs, phase, strength).slope[..., None]
        anchor = weighted_mean(phase - slope * pair.freqs, strength)
    return phase - np.pi * np.rint(anchor / np.pi) + expected


def without_delay(pair: Pair, phase: Array) -> Array:
    """What no time shift can explain of a phase."""
    return fit_line(pair.freqs, phase, pair.weights, intercept=False).residuals


def band_limited_phase(pair: Pair, log_amplitude: Array) -> Array:
    """The change that this change of amplitude makes to a band-limited minimum-phase wavelet."""
    taper = np.sqrt(divide(pair.weights, pair.weights.max(axis=-1, keepdims=True)))
    return minimum_phase(taper * (log_amplitude - weighted_mean(log_amplitude, pair.weights)))


def coherence(pair: Pair) -> Array:
    """How alike the two waveforms are apart from their amplitude spectra and a delay: 0 to 1."""
    rest = without_delay(pair, measured_phase(pair, None, free_delay=True))
    rest = rest - without_delay(pair, pair.line.slope[..., None] * phase_per_tstar(pair))
    size = np.sqrt(pair.signal.prod(axis=-2)) * pair.features.counts[..., None]
    agreed = np.abs(pair.features.cross) * np.cos(rest)
    return weighted_mean(divide(agreed, size).clip(-1, 1), pair.weights)[..., 0]


def phase_sd(pair: Pair, sensitivity: Array, residuals: Array) -> Array:
    """The standard deviation of Σ sensitivity · phase, given the misfit that noise does not
    explain."""
    observed, noise = (weighted_mean(part, pair.weights) for part in (residuals**2, pair.variance))
    return pair.sd(sensitivity, np.maximum(observed - _BEYOND_NOISE * noise, 0)[..., 0])


def combined_sd(
    real: Line, imaginary: Line, amplitude_sd: Array, sd_of_phase: Array, phase_weight: Array
) -> Array:
    """The standard deviation of an estimate that takes `phase_weight` from the phase. A wrong f_ref
    or a misaligned edge moves that part alone, so a disagreement beyond chance counts as its
    error."""
    apart = np.maximum(
        (imaginary.slope - real.slope) ** 2
        - _BEYOND_CHANCE**2 * (amplitude_sd**2 + sd_of_phase**2),
        0,
    )
    return np.sqrt(
        ((1 - phase_weight) * amplitude_sd) ** 2 + phase_weight**2 * (sd_of_phase**2 + apart)
    )


def disagreement(pair: Pair) -> tuple[Array, Array]:
    """How far the t* of the phase at the given times is from the amplitude's; and the latter's
    sd."""
    phase = measured_phase(pair, None, False)
    unit = phase_per_tstar(pair)
    apart = fit_line(unit, phase, pair.weights, intercept=False).slope - pair.line.slope
    live = pair.features.counts > 0
    return np.where(live, np.abs(apart), 0), np.where(live, pair.sd(pair.line.sensitivity), 0)


def is_steady(sample: Pair, allowance: float) -> bool:
    """Whether phase and amplitude agree from trace to trace, to `allowance` times the variance
    that chance gives. Picks that scatter make them differ."""
    apart, chance = disagreement(sample)
    variance = chance**2 + (0.01 * sample.plan.reference_tstar) ** 2
    return bool(((apart**2).sum(axis=0) <= allowance * variance.sum(axis=0)).all())


def minimum_phase_between(amplitudes: Array, whitening: float = 1e-4) -> Array:
    """The phase from the early to the late minimum-phase wavelet of (..., 2, freqs) amplitudes,
    each of which needs a little `whitening` at every frequency."""
    floor = whitening * amplitudes.max(axis=-1, keepdims=True) + 1e-30
    each_phase = minimum_phase(np.log(amplitudes + floor))
    return each_phase[..., 1, :] - each_phase[..., 0, :]
