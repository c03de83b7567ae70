"""Settle the band, the noise and a reference t* of the two-window methods on a sample of traces."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from qtool.estimators.two_window.features import Features, both_windows, features_of, noise_radius
from qtool.estimators.two_window.pairs import TINY, Pair, Plan
from qtool.estimators.two_window.refinement import event_offsets, holds_isolated_events
from qtool.numerics.arrays import Array, divide, triangle, triangle_matrix
from qtool.options.kinds import Band
from qtool.spectra.frames import Frames
from qtool.spectra.signal import above_noise_floor
from qtool.spectra.tapers import Analyser

_RANGE = 1e-3  # of a window's peak power; below it, leakage and processing rule
# The rest were set on synthetic events and strata, from 0 dB up.
_STRONG, _MAIN_BAND = 0.05, 0.1  # of a window's peak power, and of its signal's
_LEAST_PAIRS = 4  # of neighbouring traces, to measure their coherence on
_COHERENT, _BY_CHANCE = 0.25, 1.5  # the least coherence, and what chance adds to that of one pair
_NEEDED_ALONE, _NEEDED = 0.55, (0.3, 0.7)  # of the best signal fraction: on one trace, and always
_LEAST_CYCLES = 1.4  # in a window
_UNALIASED = 0.9  # of Nyquist
_LEVEL = (0.2, 3.5)  # times a low power: the range within which a spectrum counts as level
_LONG_TAIL, _FAR_BELOW = 0.4, 12  # a floor spans that part of the bins, so far under the peak
_MOST_LOSS = 12.0  # nepers that the reference t* may take from the top of the band


def independent_per_weight(radius: int, axes: int = 1) -> float:
    """Independent traces for each unit of a triangle's summed weight."""
    weights = triangle(np.arange(-radius, radius + 1), radius)
    return float(weights.sum() / (weights**2).sum()) ** axes


def planned_pair(
    rows: list[Frames],
    analyser: Analyser,
    band: Band | None,
    radius: int | None,
    published: bool,
    method_spectra: Callable[[Array], Array] | None = None,
    noise_scale: float = 1.0,
    refine: bool = False,
) -> Pair:
    """The pair of rows of neighbouring traces, with its plan. A `radius` of None pools them all.

    `noise_scale` is above 1 where a filter has made the noise of neighbours alike. With `refine`,
    windows that hold isolated events are moved onto them.
    """
    zeros = np.zeros(rows[0].problems.shape[1])
    isolated = holds_isolated_events([both_windows(row, analyser, zeros) for row in rows], analyser)
    refines = isolated & refine

    def measured(
        reference_tstar: Array, method_spectra: Callable[[Array], Array] | None = None
    ) -> list[Features]:
        return [
            features_of(row, analyser, reference_tstar, method_spectra, refines=refines)
            for row in rows
        ]

    parts = measured(zeros, method_spectra)
    total = _total(parts)
    signal_fraction, coherent = _shared_between_neighbours(total)
    if not coherent.all():
        signal_fraction = np.where(
            coherent[:, None, None], signal_fraction, _above_floor(rows, analyser, total)
        )
    independent_traces = independent_per_weight(radius or 0)
    pooled = (
        total.counts[0]
        if radius is None
        else np.minimum(total.counts[0], radius + 1) * independent_traces
    )
    if band is None:
        chosen = _choose_band(total, signal_fraction, analyser, pooled)
    else:
        inside = (analyser.freqs > band[0] - 1e-6) & (analyser.freqs < band[1] + 1e-6)
        chosen = np.tile((inside & (analyser.freqs > 0)).astype(float), (len(zeros), 1))
    plan = Plan(
        analyser=analyser,
        published=published,
        independent_traces=independent_traces,
        total=total,
        reference_tstar=zeros,
        band=chosen,
        signal_fraction=signal_fraction,
        coherent=coherent,
        reflectivity_variance=zeros,
        noise_scale=zeros + noise_scale,
        isolated=isolated,
        refines=refines,
        picked_on_data=bool(refines.any()),
    )
    pair = _with_errors(plan, parts, radius)
    if method_spectra or published:  # these compare the windows as they were recorded
        return pair
    for _ in range(2):
        most = _MOST_LOSS / (np.pi * np.maximum((chosen * analyser.freqs).max(axis=1), 1))
        reference_tstar = np.clip(
            pair.plan.reference_tstar + pair.plan.typical.line.slope[0], 0, most
        )
        parts = measured(reference_tstar)
        pair = _with_errors(
            replace(
                plan,
                reference_tstar=reference_tstar,
                total=_total(parts),
                reflectivity_variance=pair.plan.reflectivity_variance,
            ),
            parts,
            radius,
        )
    return pair


def _total(parts: list[Features]) -> Features:
    return Features.combine(np.concatenate, parts).total()


def _shared_between_neighbours(total: Features) -> tuple[Array, Array]:
    """The signal fraction of each bin, and whether each interval's neighbours share signal."""
    power = total.power[0]
    pairs = total.pairs[0]
    smoothing = triangle_matrix(power.shape[-1], 4).T
    shared = 1 - divide(total.noise[0], total.paired[0], 1)
    strong = power > _STRONG * power.max(axis=-1, keepdims=True)
    best = np.where(strong, shared @ smoothing, 0).max(axis=-1).min(axis=-1)
    coherent = (pairs >= _LEAST_PAIRS) & (best > _COHERENT + _BY_CHANCE / np.sqrt(pairs + 1))
    return shared.clip(0, 1), coherent


def _above_floor(rows: list[Frames], analyser: Analyser, total: Features) -> Array:
    """The signal fraction from a noise floor, which only a plain taper shows unsmeared."""
    plain = replace(analyser, kind="taper")
    smoothing = triangle_matrix(len(analyser.freqs), 5).T
    zeros = np.zeros(total.counts.shape[1])
    level = _total([features_of(row, plain, zeros) for row in rows]).power[0] @ smoothing + TINY
    noise = level * (1 - np.array([above_noise_floor(two, two > 0, 0)[0] for two in level]))
    noise = np.array(
        [
            [_level_tail(*one) for one in zip(*two, strict=True)]
            for two in zip(level, noise, strict=True)
        ]
    )
    noise *= analyser.noise_gain / plain.noise_gain
    return (1 - divide(noise, total.power[0] @ smoothing, 1)).clip(0, 1)


def _level_tail(level: Array, otherwise: Array) -> Array:
    """The mean of a long, level stretch far below the peak: a steadier floor where there is one."""
    low = np.percentile(level, 30)
    tail = level[(level < _LEVEL[1] * low) & (level > _LEVEL[0] * low)]
    if len(tail) < _LONG_TAIL * len(level) or level.max() < _FAR_BELOW * low:
        return otherwise
    halves = [half.mean() for half in np.array_split(tail, 2)]
    return np.full(len(level), tail.mean()) if halves[0] < 2 * halves[1] else otherwise


def _choose_band(
    total: Features, signal_fraction: Array, analyser: Analyser, independent_traces: Array
) -> Array:
    """1 in the run of bins round the best one in which both windows hold signal."""
    freqs = analyser.freqs
    smoothing = triangle_matrix(len(analyser.freqs), 3).T
    level = total.power[0] @ smoothing
    signal_fraction = signal_fraction @ smoothing
    signal = divide(level * signal_fraction, (level * signal_fraction).max(axis=-1, keepdims=True))
    best = np.where(signal > _MAIN_BAND, signal_fraction, 0).max(axis=-1, keepdims=True)
    # Pooling lets weaker signal count, but never what is weak beside the best: that may be noise
    # that happens to line up.
    needed = np.clip(_NEEDED_ALONE / np.sqrt(np.maximum(independent_traces, 1)), *_NEEDED)
    needed = needed[:, None, None]
    good = (signal_fraction > needed * best) & (signal > _RANGE)
    # A bin that leans further than the window is wide shows other frequencies than its own.
    width = 0.8 * freqs / (2 * np.pi) if analyser.kind == "s" else 2 / analyser.duration
    good &= (np.abs(total.frequency_offset[0] @ smoothing) < width * level * signal_fraction) | (
        signal > 0.2
    )
    good = (
        good.all(axis=1)
        & (freqs >= _LEAST_CYCLES / analyser.duration)
        & (freqs < _UNALIASED * freqs[-1])
    )
    runs = np.cumsum(~good, axis=-1)
    centre = np.where(good, signal.min(axis=1), 0).argmax(axis=-1)[:, None]
    return (good & (runs == np.take_along_axis(runs, centre, axis=-1))).astype(float)


def _with_errors(plan: Plan, parts: list[Features], radius: int | None) -> Pair:
    """The pooled pair, under a plan that holds the scatter that its own lines show."""
    features = plan.total
    if radius is not None:
        pooled = [part.pooled(radius, noise_radius(radius)) for part in parts]
        features = Features.combine(np.concatenate, pooled)
    live = features.counts > 0.5
    for _ in range(2):
        observed, noise, unit = Pair(features, plan).misfits
        # Each location counts alike, however heavy its weights, and no wild one rules.
        observed, noise = (divide(part, unit) * live for part in (observed, noise))
        observed = np.minimum(observed, 10 * divide(observed.sum(axis=0), live.sum(axis=0)))
        observed, noise = (divide(part.sum(axis=0), live.sum(axis=0)) for part in (observed, noise))
        # Neighbours that differ by far more than the lines' misfit differ in signal.
        of_noise = np.where(plan.coherent & (radius == 0), divide(3 * observed, noise, 1), 1)
        scale = plan.noise_scale * np.minimum(of_noise, 1)
        # With few lines to go by, a misfit counts as reflectivity variance only as far as it is
        # beyond chance.
        freedom = np.maximum(live.sum(axis=0) * plan.band.sum(axis=1) / 4, 1)
        reflectivity_variance = np.maximum(observed - noise * (1 + 2 * np.sqrt(2 / freedom)), 0)
        plan = replace(plan, reflectivity_variance=reflectivity_variance, noise_scale=scale)
    return Pair(features, plan)


def describe_refinement(rows: list[Frames], plan: Plan) -> str:
    """How far the sample's windows were moved, if they were."""
    if not np.any(plan.refines):
        return ""
    windows = [
        both_windows(row, plan.analyser, np.zeros_like(plan.reference_tstar)) for row in rows
    ]
    moves = np.concatenate(
        [event_offsets(part, plan.analyser)[:, plan.refines] for part in windows]
    )
    moves = 1000 * np.abs(moves[np.concatenate(windows)[:, plan.refines].any(axis=-1)])
    return (
        f"The picks were refined on the data, by {np.median(moves):.2g} ms as a rule and "
        f"{moves.max():.2g} ms at most."
    )
