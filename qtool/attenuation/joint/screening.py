"""Find what processing has done to a spectrum, and keep it out of the measurement of Q.

There are rival explanations of a stack's spectrum: attenuation alone, or with noise that neighbours
share, or with a filter that moves, or with both. None is chosen. Each is fitted, and weighs

    p ∝ misfit^(−k) · prior

so a small change in the data moves the weights a little, and Q with them. Were the residuals
independent, k would be half their number, and the best fit would take all. Real lines never fit any
model wholly, so any further term helps a little; k is small to allow for that.
"""

from dataclasses import dataclass, replace

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from qtool.attenuation.joint.hum import find_hum
from qtool.attenuation.joint.stack_model import (
    BINS_PER_MEASUREMENT,
    HIGH_CUT,
    LOW_CUT,
    NOISE,
    Observed,
    StackModel,
    first_guess,
    fitted,
)
from qtool.numerics.arrays import Array, divide, smoothstep
from qtool.spectra.signal import TINY, SignalSpectrum, pruned, smoothed

_MIN_WINDOWS, _MIN_FREQS = 6, 8  # fewer cannot tell the terms of the model apart
_TOP_LENGTH, _TOP_FRACTION = 1.2, 0.4  # stretch fades within 1.2 s of the first reflections
_LEAST_SD = 0.12  # of ln P; what the model misses on clean synthetics stays under this
_SHARPNESS = 14.0  # k
# A term is as likely as not where it cuts the misfit by this fraction. A filter can mimic far more
# than noise can, and on real lines with none it helps by up to a fifth.
_EVEN_ODDS = {NOISE: 0.0, HIGH_CUT: 0.2, LOW_CUT: 0.05}
_FREE_PARAMETERS = {NOISE: 8, HIGH_CUT: 8, LOW_CUT: 4}  # about as many as their priors leave free
_LEAST_MISFIT = 0.2  # of each measurement's χ²: past this, a better fit is no better claim
_NEGLIGIBLE = 0.01  # this much is taken off every weight, so that the unlikely need no fit
_CEILING_MARGIN = 1.0  # ln power that geology may take from a bin with no signal
_CEILING_WEIGHT = 0.3  # of such a bin
_PASSED = (-0.6, -0.15)  # ln power through a filter: unused below, and in full use above
_SIGNAL_RULES = (0.55, 0.92)  # the signal fraction over which a bin gains its weight
_TOP_SIGNAL = (0.6, 0.9)  # the top of any usable stack has an S/N of about 6 dB or more
_TOP_FALL = (0.5, 1.1)  # a fall of 2π f t* at the mean frequency, from geology's to stretch's
_DULLING = (0.5, 1.5)  # a rise of the same, from geology's to a loss
_FIRST_SD = 0.5  # of ln P, before any misfit is known
_LEAST_LEFT = 0.4  # of the modelled signal, when the modelled noise is taken from a bin
_SEEN_THROUGH_NOISE = (0.2, 0.5)  # the signal fraction over which a window shows its t*
_WORTH_NAMING = 0.05  # of the bins must be ruled by noise, for the summary to say so
_POSSIBLE, _SURE = 0.2, 0.9  # weights from which a finding is named, and named without its odds
_PAST_THE_TURN = 0.2  # the same, between a window and the turn: it then has no weight


@dataclass(frozen=True)
class Explanation:
    """One account of a pooled spectrum, and its `weight` among its rivals.

    Arrays are (windows, freqs). `kept` scales the weights. `noise` is the coherent power that is
    not signal, out of the `modelled` power where `observed` was seen. `stretch` says for each
    window how far NMO stretch rules it. `cuts` are a high cut's first and last frequency.
    """

    weight: float
    kept: Array
    log_filter: Array
    noise: Array
    modelled: Array
    observed: Array
    stretch: Array
    cuts: tuple[float, float] | None = None

    def __call__(self, spectrum: SignalSpectrum) -> SignalSpectrum:
        """That spectrum, or one of some of its traces, with those things taken out."""
        coherent = spectrum.power * spectrum.signal_fraction
        kept = self.kept * (1 - self.stretch[:, None])
        if self.noise.any():
            expected = self.modelled * smoothed(divide(coherent, self.observed, 1), 3)
            fraction = np.clip(1 - divide(self.noise, expected), 0, 1)
            kept = kept * smoothstep(fraction, *_SIGNAL_RULES)
            subtracted = np.maximum(coherent - self.noise, _LEAST_LEFT * fraction * coherent)
            coherent = np.where(fraction > _SIGNAL_RULES[0], subtracted, fraction * coherent)
        return replace(
            spectrum,
            signal_fraction=divide(coherent, spectrum.power),
            weights=pruned(spectrum.weights * kept),
            log_filter=self.log_filter,
        )

    @property
    def noisy_part(self) -> float:
        """The part of the modelled bins that shared noise rules."""
        return int(np.sum(2 * self.noise > self.modelled)) / max(int(np.sum(self.modelled > 0)), 1)


@dataclass(frozen=True)
class Screening:
    """The explanations of a pooled spectrum, whose weights sum to 1; and the frequencies of hum."""

    explanations: list[Explanation]
    hum: tuple[float, ...] = ()

    def __call__(self, spectrum: SignalSpectrum) -> list[tuple[float, SignalSpectrum]]:
        """The spectrum as each explanation leaves it, with that one's weight."""
        return [(one.weight, one(spectrum)) for one in self.explanations]

    @property
    def stretched(self) -> int:
        """How many windows at the top are more stretch than not."""
        stretch = np.sum([one.weight * one.stretch for one in self.explanations], axis=0)
        return int(np.sum(stretch > 0.5))

    def findings(self) -> list[str]:
        """What was left out, in words, with the odds of what is in doubt."""
        found = [f"hum near {frequency:.0f} Hz" for frequency in self.hum]
        filtered = [one for one in self.explanations if one.cuts]
        cuts = max(filtered, key=lambda one: one.weight).cuts if filtered else None
        if cuts:
            words = f"a high cut that moves from {cuts[0]:.0f} to {cuts[1]:.0f} Hz"
            found += _with_odds(words, filtered)
        noisy = [one for one in self.explanations if one.noisy_part > _WORTH_NAMING]
        return found + _with_odds("noise that neighbouring traces share", noisy)


def _with_odds(words: str, explanations: list[Explanation]) -> list[str]:
    weight = sum(one.weight for one in explanations)
    if weight > _SURE:
        return [words]
    return [f"{words} ({weight:.0%} likely)"] if weight > _POSSIBLE else []


def screen(spectrum: SignalSpectrum) -> Screening:
    """Look for hum, a time-varying filter, NMO stretch and noise that neighbours share."""
    hum, free_of_hum = find_hum(spectrum.power, spectrum.windows.freqs)
    coherent = spectrum.power * spectrum.signal_fraction
    zeros = np.zeros(coherent.shape)
    plain = Explanation(1.0, zeros + free_of_hum, zeros, zeros, coherent, coherent, zeros[:, 0])

    weights = pruned(spectrum.flank_weights * free_of_hum * spectrum.weights.any(axis=0))
    rows = np.flatnonzero(weights.any(axis=1))
    cols = np.flatnonzero(weights.any(axis=0))
    if len(rows) < _MIN_WINDOWS or len(cols) < _MIN_FREQS:
        return Screening([plain], hum)
    models, sd = _rival_models(_observed(spectrum, weights, rows, cols))
    explanations = [
        _explanation(replace(plain, weight=weight), model, rows, cols)
        for model, weight in zip(models, _weights(models, sd), strict=True)
        if weight > 0
    ]
    return Screening(explanations, hum)


def _observed(spectrum: SignalSpectrum, weights: Array, rows: Array, cols: Array) -> Observed:
    """What the models are fitted to. A bin with no signal still says that the signal is weaker than
    its power, and that is how a filter's cliff shows."""
    used = np.ix_(rows, cols)
    times = spectrum.windows.centres[rows]
    is_ceiling = weights[used] == 0
    ceiling = np.log(spectrum.power[used] + TINY) + _CEILING_MARGIN
    return Observed(
        times=times,
        freqs=spectrum.windows.freqs[cols],
        log_power=np.where(is_ceiling, ceiling, spectrum.log_signal[used]),
        weights=np.where(is_ceiling, _CEILING_WEIGHT, weights[used]),
        is_ceiling=is_ceiling,
        top_end=times[0] + min(_TOP_LENGTH, _TOP_FRACTION * np.ptp(times)),
    )


def _rival_models(data: Observed) -> tuple[list[StackModel], float]:
    """The best fit of each explanation, and the error of a bin by which they are compared."""

    def best(guesses: list[StackModel]) -> StackModel:
        return min((fitted(guess, sd) for guess in guesses), key=lambda model: model.cost(sd))

    plain = fitted(first_guess(data), _FIRST_SD)
    sd = max(plain.residual_sd, _LEAST_SD)
    noisy = best(plain.including(NOISE))
    sd = max(min(sd, noisy.residual_sd), _LEAST_SD)
    cut = best(plain.including(HIGH_CUT))
    both = best(noisy.including(HIGH_CUT) + cut.including(NOISE))
    banded = best(cut.including(LOW_CUT))
    models = [plain, noisy, cut, both, banded]
    sd = max(min(model.residual_sd for model in models), _LEAST_SD)
    return [fitted(model, sd) for model in models], sd


def _weights(models: list[StackModel], sd: float) -> Array:
    """How far each model is believed."""
    measurements = models[0].data.seen.sum() / BINS_PER_MEASUREMENT
    least_cost = _LEAST_MISFIT * measurements
    misfits = np.array([model.cost(sd) + least_cost for model in models])
    for term, fraction in _EVEN_ODDS.items():
        by_chance = (1 + _FREE_PARAMETERS[term] / measurements) ** 2
        misfits *= [by_chance / (1 - fraction) if model.has(term) else 1 for model in models]
    credible = np.array([_signal_rules_the_top(model) * _signal_dulls(model) for model in models])
    odds = credible * (misfits[credible > 0].min() / misfits) ** _SHARPNESS
    weights = np.maximum(odds / odds.sum() - _NEGLIGIBLE, 0)
    return weights / weights.sum()


def _signal_rules_the_top(model: StackModel) -> float:
    """How surely signal rules the top, from 0 to 1. If it does not, what the model calls noise is a
    second signal."""
    data = model.data
    energy = np.where(data.seen > 0, np.exp(data.log_power - data.log_power.max()), 0)
    fractions = np.average(model.signal_fraction, axis=1, weights=energy + TINY)
    return float(smoothstep(np.median(fractions[data.times <= data.top_end]), *_TOP_SIGNAL))


def _signal_dulls(model: StackModel) -> float:
    """How surely the model's signal loses high frequencies, from 0 to 1. Under a moving filter,
    noise can be told from signal only if the signal loses more than the noise. If it does not, the
    two together only mend the filter's shape."""
    if not (model.has(NOISE) and model.has(HIGH_CUT)):
        return 1.0
    data = model.data
    share = divide((model.signal_fraction * data.seen).sum(axis=1), data.seen.sum(axis=1))
    gathered = np.diff(model.values["tstar"]) @ smoothstep(share[1:], *_SEEN_THROUGH_NOISE)
    return float(smoothstep(2 * np.pi * data.mean_frequency * gathered, *_DULLING))


def _explanation(plain: Explanation, model: StackModel, rows: Array, cols: Array) -> Explanation:
    """What a model of some `rows` and `cols` makes of the whole spectrum."""

    def spread(values: Array) -> Array:
        whole = np.zeros(plain.kept.shape)
        whole[np.ix_(rows, cols)] = values
        return whole

    # The most that the filters pass at a frequency is part of the source.
    widest = np.where(model.data.seen > 0, model.passed, -np.inf).max(axis=0)
    passed = np.minimum(model.passed - widest, 0)
    # A window overlaps its neighbours, so it sees their filters too.
    least = sliding_window_view(np.pad(passed, ((1, 1), (0, 0)), "edge"), 3, axis=0).min(axis=-1)
    kept = plain.kept * smoothstep(spread(least), *_PASSED)
    if model.has(NOISE) or model.has(HIGH_CUT):  # the model knows nothing of the fainter bins
        kept *= spread(model.data.seen > 0)
    noise = spread(np.exp(model.noise + model.passed)) if model.has(NOISE) else plain.noise
    return replace(
        plain,
        kept=kept,
        log_filter=spread(passed),
        noise=noise,
        modelled=spread(np.exp(model.signal + model.passed)) + noise,
        stretch=np.interp(np.arange(len(kept)), rows, _stretch(model)),
        cuts=_cut_range(model, passed),
    )


def _stretch(model: StackModel) -> Array:
    """For each window, from 0 to 1: how surely it lies in a top that grows richer with time, as
    stretch and low fold make it."""
    data = model.data
    loss = 2 * np.pi * data.mean_frequency * model.values["tstar"]
    top = loss[: np.searchsorted(data.times, data.top_end) + 1]
    still_to_fall = top - np.minimum.accumulate(top[::-1])[::-1]
    above_the_turn = np.maximum.accumulate(still_to_fall[::-1])[::-1]
    stretch = smoothstep(above_the_turn[0], *_TOP_FALL) * smoothstep(
        above_the_turn, 0, _PAST_THE_TURN
    )
    return np.pad(stretch, (0, len(loss) - len(top)))


def _cut_range(model: StackModel, passed: Array) -> tuple[float, float] | None:
    """The high cut's first and last frequency, where it bites."""
    biting = np.flatnonzero(((passed < _PASSED[0]) & (model.data.seen > 0)).any(axis=1))
    if not (biting.size and model.has(HIGH_CUT)):
        return None
    cuts = np.exp(model.values[HIGH_CUT])
    return float(min(cuts.max(), model.data.freqs[-1])), float(cuts[biting].min())
