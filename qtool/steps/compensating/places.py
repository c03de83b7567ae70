"""Part the t* of an input into the usual one and each place's excess."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from qtool.attenuation.design import limit_in_db
from qtool.attenuation.fit import AttenuationFit
from qtool.attenuation.operator import Operator
from qtool.filters.compensation.excess import Excess, excess_filter
from qtool.filters.compensation.measured import MeasuredResponse
from qtool.io.traces.layout import Block
from qtool.model.qmodel import below_start
from qtool.model.qtable import QTable, tstar_by_place
from qtool.numerics.arrays import Array, divide, interpolate_rows, smoothstep
from qtool.numerics.mutes import centred
from qtool.steps.compensating.applied_q import AppliedQ
from qtool.steps.inputs.dataset import Dataset
from qtool.steps.inputs.qsource import TstarOf
from qtool.steps.stacks.pooled import Pooled

_DIMMEST = 48  # places, at which the traces' own dimming is checked
_DIMMING_SHOWN = (0.15, 0.6)  # of that expected: from balanced traces to true amplitudes


def usual_fit(dataset: Dataset, pooled: Pooled, tstar_of: TstarOf) -> AttenuationFit:
    """The fit, with the usual t* of the Q that is applied in each of its windows."""
    sample = dataset.sample.alive()
    pool = pooled.pool
    window_times = np.nan_to_num(pool.warp(sample, pooled.fit.spectrum.times))
    tstar = interpolate_rows(window_times, sample.times, tstar_of(sample, pool.start(sample)))
    reached = np.broadcast_to(window_times <= sample.times[:, -1:], tstar.shape)
    counted = reached | ~reached.any(axis=0)
    usual = np.maximum.accumulate(np.nanmedian(np.where(counted, tstar, np.nan), axis=0))
    return replace(pooled.fit, applied_tstar=usual)


def with_pockets(operator: Operator, dataset: Dataset, pooled: Pooled, q: AppliedQ) -> Operator:
    """The operator, which first undoes each place's excess if its gain follows the data."""
    response = operator.response
    if not (isinstance(response, MeasuredResponse) and _varies_by_place(dataset, q.tstar_of)):
        return operator
    limit_db = limit_in_db(operator.gain_limit)
    excess = _plan_excess(dataset, pooled, q.tstar_of, q.table, response, limit_db)
    return replace(operator, excess=excess)


def _varies_by_place(dataset: Dataset, tstar_of: TstarOf) -> bool:
    """Whether anything but the start makes t* differ between traces."""
    sample = dataset.sample
    return len(tstar_of(sample, np.zeros(len(sample)))) > 1


def _plan_excess(
    dataset: Dataset,
    pooled: Pooled,
    tstar_of: TstarOf,
    table: QTable | None,
    response: MeasuredResponse,
    limit_db: float,
) -> Excess:
    """Plan the undoing of the excess, for a Q that varies by place, and that `response` is to
    balance."""
    sample = dataset.sample.alive()
    start_of = pooled.pool.start
    start = start_of(sample)
    times, tstar = np.broadcast_arrays(below_start(sample.times, start), tstar_of(sample, start))
    lags = np.arange(times.min(), times.max() + sample.layout.dt, sample.layout.dt)
    each = np.array(
        [np.interp(lags, *trace, np.nan, np.nan) for trace in zip(times, tstar, strict=True)]
    )
    known = np.isfinite(each).any(axis=0)
    lags = lags[known]
    usual = np.maximum.accumulate(np.nanmedian(each[:, known], axis=0))
    spectrum = pooled.fit.spectrum
    in_windows = np.interp(spectrum.times - pooled.pool.begin, lags, usual)
    excess = Excess(
        lags, usual, excess_filter(spectrum, pooled.pool.begin, in_windows, response, limit_db)
    )
    dimmest = dataset.source.take(_dimmest(table, dataset.source.count)).alive()
    block = Block.join([sample, dimmest])
    fraction = _dimming_shown(excess, block, start_of(block), tstar_of)
    fraction = 0.0 if response.pivot else float(smoothstep(np.array(fraction), *_DIMMING_SHOWN))
    if fraction < 0.5 and not response.pivot:
        dataset.report.note(
            "Where the loss is greater the traces are no dimmer, so their level is kept."
        )
    return replace(excess, filter=excess.filter.keeping_level(fraction))


def _dimmest(table: QTable | None, count: int) -> Array:
    """The traces at which a table has most loss. An even sample would miss a small pocket."""
    if table is None or not np.isfinite(table["trace"]).all():
        return np.zeros(1, int)
    place, tstar = tstar_by_place(table)
    traces = table["trace"][np.isin(place, np.argsort(tstar)[-_DIMMEST:])]
    return np.unique(traces.clip(1, count).astype(int) - 1)


def _dimming_shown(excess: Excess, block: Block, start: Array, tstar_of: TstarOf) -> float:
    """The part of the expected dimming that the traces show. An AGC leaves none."""
    lags, beyond = excess.at_frames(below_start(block.times, start), tstar_of(block, start))
    expected = np.broadcast_to(excess.filter.level(lags, beyond), (len(block), lags.shape[1]))
    centres = excess.filter.centres(block.layout.samples)
    energy = np.add.reduceat(centred(block.live_data).astype(float) ** 2, centres[:-1], axis=1)
    window = np.broadcast_to(np.rint(lags / (excess.filter.hop * block.layout.dt)), expected.shape)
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
