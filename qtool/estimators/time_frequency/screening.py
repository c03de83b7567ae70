"""Find what processing has done to a spectrum, and keep it out of the measurement of Q."""

from dataclasses import dataclass, replace

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from qtool.estimators.time_frequency.stack_model import (
    HIGH_CUT,
    LOW_CUT,
    NOISE,
    Observed,
    StackModel,
    first_guess,
    fitted,
)
from qtool.numerics.arrays import Array, divide, parabola_peak, smoothstep
from qtool.spectra.figures import centroid
from qtool.spectra.signal import TINY, SignalSpectrum, pruned, smoothed

_MIN_WINDOWS, _MIN_FREQS = 6, 8  # fewer cannot tell the terms of the model apart
_TOP_LENGTH, _TOP_FRACTION = 1.2, 0.4  # stretch fades within 1.2 s of the first reflections
_LEAST_SD = 0.12  # of ln P; what the model misses on clean synthetics stays under this
# The fall of χ² that a term must bring: some four standard deviations past chance, for its
# number of parameters.
_NEEDED = {NOISE: 40.0, HIGH_CUT: 40.0, LOW_CUT: 30.0}
# Real lines never fit the model wholly, so any term helps a little: by up to a fifth on those
# tried. A term must cut the misfit to this part of what it was.
_DECISIVE = {NOISE: 0.7, HIGH_CUT: 0.69, LOW_CUT: 0.8}
# Or a high cut must show a cliff: 20 dB deep by 1.3 times its frequency, in three windows.
_CLIFF, _PAST_EDGE, _CLIFF_WINDOWS = 4.6, 1.3, 3
_WITHIN_BAND = -7.0  # ln power; a cliff 30 dB down the spectrum's flank is only its end
_COHERENCE_ERROR = 0.05  # signal weaker than this part of the power may go unseen
_PASSED = (-0.6, -0.15)  # ln power through a filter: unused below, and in full use above
_SIGNAL_RULES = (0.55, 0.92)  # the signal fraction over which a bin gains its weight
_ROUGH = (0.25, 0.4)  # the misfit of ln P: synthetics stay below this, and real lines above
_MAIN_BAND = 1.5  # times the highest centroid: where a bin's weight has then fallen by half
_TOP_SIGNAL = 0.8  # an S/N of 6 dB, which the top of any usable stack has
_HUM_RISE = 0.7  # ln power by which a line stands above both its sides, in most of 8 windows
_HUM_REACH = 2  # bins; the main lobe of a Hann window
_LOWEST_HUM_BIN = 6  # below it, the peak of a deep spectrum is as narrow as a line
_TOP_FALL = 0.8  # a fall of 2π f t* at the mean frequency, past what geology gives


@dataclass(frozen=True)
class Screening:
    """What was found in a pooled spectrum. Arrays are (windows, freqs) unless said otherwise.

    `kept` scales the weights. `noise` is the coherent power that is not signal, out of the
    `modelled` power where `observed` was seen. `stretched` counts the windows at the top that
    are left out.
    """

    kept: Array
    log_filter: Array
    noise: Array
    modelled: Array
    observed: Array
    stretched: int = 0
    hum: tuple[float, ...] = ()
    cuts: tuple[float, float] | None = None

    def __call__(self, spectrum: SignalSpectrum) -> SignalSpectrum:
        """That spectrum, or one of some of its traces, with those things taken out."""
        coherent, kept = spectrum.power * spectrum.signal_fraction, self.kept
        if self.noise.any():
            expected = self.modelled * smoothed(divide(coherent, self.observed, 1), 3)
            fraction = np.clip(1 - divide(self.noise, expected), 0, 1)
            kept = kept * smoothstep(fraction, *_SIGNAL_RULES)
            subtracted = np.maximum(coherent - self.noise, 0.4 * fraction * coherent)
            coherent = np.where(fraction > _SIGNAL_RULES[0], subtracted, fraction * coherent)
        return replace(
            spectrum,
            signal_fraction=divide(coherent, spectrum.power),
            weights=pruned(spectrum.weights * kept),
            log_filter=self.log_filter,
        )

    def findings(self) -> list[str]:
        """In words."""
        found = [f"hum near {frequency:.0f} Hz" for frequency in self.hum]
        if self.cuts:
            found.append(f"a high cut that moves from {self.cuts[0]:.0f} to {self.cuts[1]:.0f} Hz")
        if self.noise.any():
            found.append("noise that neighbouring traces share")
        return found


def screen(spectrum: SignalSpectrum) -> Screening:
    """Look for hum, a time-varying high cut, NMO stretch and noise that neighbours share."""
    coherent = spectrum.power * spectrum.signal_fraction
    freqs, zeros = spectrum.windows.freqs, np.zeros(spectrum.power.shape)
    lines = _hum_bins(spectrum)
    apart = np.abs(np.arange(len(freqs))[:, None] - lines).min(axis=1, initial=np.inf)
    kept = zeros + (apart > _HUM_REACH + 0.3)
    hum = tuple((lines * freqs[1]).tolist())
    plain = Screening(
        kept=kept, log_filter=zeros, noise=zeros, modelled=coherent, observed=coherent, hum=hum
    )

    weights = pruned(spectrum.flank_weights * kept * spectrum.weights.any(axis=0))
    rows, cols = np.flatnonzero(weights.any(axis=1)), np.flatnonzero(weights.any(axis=0))
    if len(rows) < _MIN_WINDOWS or len(cols) < _MIN_FREQS:
        return plain
    used, times = np.ix_(rows, cols), spectrum.windows.centres[rows]
    log_power = np.where(weights > 0, spectrum.log_signal, 0)[used]
    top_end = times[0] + min(_TOP_LENGTH, _TOP_FRACTION * np.ptp(times))
    ceiling = np.log(np.maximum(coherent, _COHERENCE_ERROR * spectrum.power) + TINY)[used]
    model = _best_model(Observed(times, freqs[cols], log_power, weights[used], top_end), ceiling)

    def spread(values: Array) -> Array:
        whole = zeros.copy()
        whole[used] = values
        return whole

    passed = np.minimum(model.passed - _widest(model), 0)
    # A window overlaps its neighbours, so it sees their filters too.
    least = sliding_window_view(np.pad(passed, ((1, 1), (0, 0)), "edge"), 3, axis=0).min(axis=-1)
    kept *= smoothstep(spread(least), *_PASSED) * _favour_main_band(spectrum, model.residual_sd)
    if model.has(NOISE) or model.has(HIGH_CUT):  # the model knows nothing of the fainter bins
        kept *= weights > 0
    noise = spread(np.exp(model.noise + model.passed)) * model.has(NOISE)
    stretched = int(rows[top]) if (top := _stretched_windows(model)) else 0
    kept[:stretched] = 0
    return replace(
        plain,
        kept=kept,
        stretched=stretched,
        log_filter=spread(passed),
        noise=noise,
        modelled=spread(np.exp(model.signal + model.passed)) + noise,
        cuts=_cut_range(model, passed),
    )


def _favour_main_band(spectrum: SignalSpectrum, misfit: float) -> Array:
    """Real losses are not quite linear in frequency. Where the `misfit` shows that the model is
    only rough, the far end of the band must not rule the slope."""
    freqs = spectrum.windows.freqs
    highest = centroid(spectrum.power * (spectrum.weights > 0), freqs).max()
    return 1 / (1 + smoothstep(np.array(misfit), *_ROUGH) * (freqs / (_MAIN_BAND * highest)) ** 2)


def _widest(model: StackModel) -> Array:
    """The most that the filters pass at each frequency; that much is part of the source."""
    return np.where(model.data.weights > 0, model.passed, -np.inf).max(axis=0)


def _best_model(data: Observed, ceiling: Array) -> StackModel:
    """Add the term that helps most, for as long as one helps enough; then drop any gone idle.

    `ceiling` is the most that ln P can be in each bin, in those without weight too.
    """
    model = fitted(first_guess(data), 0.5)
    sd = max(model.residual_sd, _LEAST_SD)
    model = fitted(model, sd)

    def score(model: StackModel) -> float:
        return model.cost(sd) + sum(needed for term, needed in _NEEDED.items() if model.has(term))

    def is_credible(trial: StackModel) -> bool:
        added = [term for term in _NEEDED if trial.has(term) and not model.has(term)]
        if trial.has(NOISE) and not _signal_rules_the_top(trial):
            return False
        if trial.has(LOW_CUT) and not trial.has(HIGH_CUT):
            return False
        if not added or (added == [HIGH_CUT] and _shows_cliff(trial, ceiling)):
            return True
        return trial.cost(sd) < _DECISIVE[added[0]] * model.cost(sd)

    for _ in range(2 * len(_NEEDED)):
        terms = [term for term in _NEEDED if term != LOW_CUT or model.has(HIGH_CUT)]
        changes = [model.without(term) for term in terms if model.has(term)]
        changes += [new for term in terms if not model.has(term) for new in model.including(term)]
        trials = [fitted(change, sd) for change in changes]
        best = min([model, *filter(is_credible, trials)], key=score)
        if best is model:
            break
        sd = max(best.residual_sd, _LEAST_SD)
        model = fitted(best, sd)
    return model


def _signal_rules_the_top(model: StackModel) -> bool:
    """If not, what the model calls noise is a second signal, such as that of a higher Q."""
    data = model.data
    energy = np.exp(data.log_power - data.log_power.max()) * (data.weights > 0)
    fractions = np.average(model.signal_fraction, axis=1, weights=energy + TINY)
    return bool(np.median(fractions[data.times <= data.top_end]) > _TOP_SIGNAL)


def _shows_cliff(model: StackModel, ceiling: Array) -> bool:
    cuts, freqs = np.exp(model.values[HIGH_CUT])[:, None], model.data.freqs
    deficit = model.unfiltered + _widest(model) - ceiling
    deepest = np.where((freqs > cuts) & (freqs < _PAST_EDGE * cuts), deficit, 0).max(axis=1)
    level = model.unfiltered + _widest(model)
    at_cut = np.take_along_axis(level, np.abs(freqs - cuts).argmin(axis=1)[:, None], axis=1)[:, 0]
    deepest *= at_cut > level.max(axis=1) + _WITHIN_BAND
    return bool(np.sum(deepest > _CLIFF) >= _CLIFF_WINDOWS)


def _stretched_windows(model: StackModel) -> int:
    """How many windows at the top grow richer with time, as stretch and low fold make them."""
    data = model.data
    tstar = model.values["tstar"]
    searched = int(np.searchsorted(data.times, data.top_end)) + 1
    lowest = int(tstar[:searched].argmin())
    fall = 2 * np.pi * data.mean_frequency * (tstar[: lowest + 1].max() - tstar[lowest])
    later_rise = tstar[lowest:].max() - tstar[lowest] > 0
    return lowest if fall > _TOP_FALL and later_rise else 0


def _cut_range(model: StackModel, passed: Array) -> tuple[float, float] | None:
    """The high cut's first and last frequency, where it bites."""
    biting = np.flatnonzero(((passed < _PASSED[0]) & (model.data.weights > 0)).any(axis=1))
    if not (biting.size and model.has(HIGH_CUT)):
        return None
    cuts = np.exp(model.values[HIGH_CUT])
    return float(min(cuts.max(), model.data.freqs[-1])), float(cuts[biting].min())


def _hum_bins(spectrum: SignalSpectrum) -> Array:
    """The places, in bins, of narrow peaks that last through many windows."""
    level = np.log(spectrum.power[spectrum.power.any(axis=1)] + TINY)
    if len(level) < _MIN_WINDOWS or level.shape[1] < 2 * _LOWEST_HUM_BIN:
        return np.empty(0)
    sides = np.maximum(np.roll(level, 3, axis=1), np.roll(level, -3, axis=1))
    sides = np.maximum(sides, (np.roll(level, 2, axis=1) + np.roll(level, -2, axis=1)) / 2)
    run = min(len(level), max(12, len(level) // 3))
    runs = sliding_window_view(level - sides, run, axis=0)
    rise = np.percentile(runs, 20, axis=-1).max(axis=0)
    rise[:_LOWEST_HUM_BIN] = rise[-3:] = 0
    peaks = np.flatnonzero(
        (rise > _HUM_RISE) & (rise >= np.roll(rise, 1)) & (rise > np.roll(rise, -1))
    )
    mean = level.mean(axis=0)
    return peaks + parabola_peak(mean[peaks - 1], mean[peaks], mean[peaks + 1]).clip(-0.5, 0.5)
