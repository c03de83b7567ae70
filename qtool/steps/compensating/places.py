"""Part the t* of an input into the usual one and each place's excess."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from qtool.attenuation.fit import AttenuationFit
from qtool.attenuation.operator import Operator
from qtool.filters.compensation.excess import Excess, ExcessFilter
from qtool.io.traces.layout import Block
from qtool.model.qmodel import below_start
from qtool.model.qtable import QTable, tstar_by_place
from qtool.numerics.arrays import Array, divide, interpolate_rows, smoothstep
from qtool.numerics.mutes import centred
from qtool.steps.compensating.applied_q import AppliedQ
from qtool.steps.inputs.dataset import Dataset
from qtool.steps.inputs.overburden import TimeOf
from qtool.steps.inputs.qsource import TstarOf

_DIMMEST = 48  # places, at which the traces' own dimming is checked
_DIMMING_SHOWN = (0.15, 0.6)  # of that expected: from balanced traces to true amplitudes


def usual_fit(
    dataset: Dataset, start_of: TimeOf, fit: AttenuationFit, tstar_of: TstarOf
) -> AttenuationFit:
    """The fit, with the usual t* of the Q that is applied in each of its windows."""
    sample = dataset.sample.alive()
    start = start_of(sample)
    window_times = start[:, None] + (fit.spectrum.times - fit.spectra.start)
    tstar = interpolate_rows(window_times, sample.times, tstar_of(sample, start))
    reached = np.broadcast_to(window_times <= sample.times[:, -1:], tstar.shape)
    counted = reached | ~reached.any(axis=0)
    usual = np.maximum.accumulate(np.nanmedian(np.where(counted, tstar, np.nan), axis=0))
    return replace(fit, applied_tstar=usual)


def with_pockets(
    operator: Operator, dataset: Dataset, start_of: TimeOf, q: AppliedQ, shares_limit: bool
) -> Operator:
    """The operator, which first undoes each place's excess if its gain follows the data."""
    if not (operator.spectra and _varies_by_place(dataset, q.tstar_of)):
        return operator
    sample = dataset.sample.alive()
    excess = replace(_usual_tstar(sample, start_of(sample), q.tstar_of), shares_limit=shares_limit)
    if operator.response.pivot:
        return replace(operator, excess=replace(excess, level_fraction=0.0))

    dimmest = dataset.source.take(_dimmest(q.table, dataset.source.count)).alive()
    block = Block.join([sample, dimmest])
    frames = replace(operator, excess=excess).excess_filter(dataset.layout.dt)
    shown = _dimming_shown(excess, frames, block, start_of(block), q.tstar_of)
    fraction = float(smoothstep(np.array(shown), *_DIMMING_SHOWN))
    return replace(operator, excess=replace(excess, level_fraction=fraction))


def _varies_by_place(dataset: Dataset, tstar_of: TstarOf) -> bool:
    """Whether anything but the start makes t* differ between traces."""
    sample = dataset.sample
    return len(tstar_of(sample, np.zeros(len(sample)))) > 1


def _usual_tstar(sample: Block, start: Array, tstar_of: TstarOf) -> Excess:
    """The median t* of some traces, at each time below the start."""
    times, tstar = np.broadcast_arrays(below_start(sample.times, start), tstar_of(sample, start))
    lags = np.arange(times.min(), times.max() + sample.layout.dt, sample.layout.dt)
    each = np.array(
        [np.interp(lags, *trace, np.nan, np.nan) for trace in zip(times, tstar, strict=True)]
    )
    known = np.isfinite(each).any(axis=0)
    return Excess(lags[known], np.maximum.accumulate(np.nanmedian(each[:, known], axis=0)))


def _dimmest(table: QTable | None, count: int) -> Array:
    """The traces at which a table has most loss. An even sample would miss a small pocket."""
    if table is None or not np.isfinite(table["trace"]).all():
        return np.zeros(1, int)
    place, tstar = tstar_by_place(table)
    traces = table["trace"][np.isin(place, np.argsort(tstar)[-_DIMMEST:])]
    return np.unique(traces.clip(1, count).astype(int) - 1)


def _dimming_shown(
    excess: Excess, frames: ExcessFilter, block: Block, start: Array, tstar_of: TstarOf
) -> float:
    """The part of the expected dimming that the traces show. An AGC leaves none."""
    lags, beyond = excess.at_frames(frames, below_start(block.times, start), tstar_of(block, start))
    expected = np.broadcast_to(frames.level(lags, beyond), (len(block), lags.shape[1]))
    centres = frames.centres(block.layout.samples)
    energy = np.add.reduceat(centred(block.live_data).astype(float) ** 2, centres[:-1], axis=1)
    window = np.broadcast_to(np.rint(lags / (frames.hop * block.layout.dt)), expected.shape)
    expected = expected[:, :-1]
    window = window[:, :-1]
    live = energy > 0
    if np.abs(expected[live]).max(initial=0) < 0.1:
        return 1.0
    # Each time below the start has a level of its own, so both are taken about their means there.
    expected = expected[live]
    dimming = -np.log(energy[live]) / 2
    group = np.unique(window[live], return_inverse=True)[1]
    expected = expected - (np.bincount(group, expected) / np.bincount(group))[group]
    return float(divide(expected @ dimming, expected @ expected, 1))
