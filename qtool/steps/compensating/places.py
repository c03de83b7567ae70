"""Part a t* that varies by place into the usual one and each place's excess."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

import numpy as np

from qtool.filters.compensation.balanced import BalancedResponse
from qtool.filters.compensation.excess import ExcessFilter, excess_filter
from qtool.io.traces.layout import Block
from qtool.model.qtable import QTable, tstar_by_place
from qtool.numerics.arrays import Array, divide, smoothstep
from qtool.numerics.mutes import centred
from qtool.steps.inputs.dataset import Dataset
from qtool.steps.inputs.qsource import TstarOf

if TYPE_CHECKING:
    from qtool.steps.stacks.pooled import Pooled

_DIMMEST = 48  # places, at which the traces' own dimming is checked
_DIMMING_SHOWN = (0.15, 0.6)  # of that expected: from balanced traces to true amplitudes


@dataclass(frozen=True)
class Excess:
    """The usual t* at `lags` below the start, and the filter for what a trace has beyond it."""

    lags: Array
    tstar: Array
    filter: ExcessFilter

    def usual(self, block: Block, start: Array) -> Array:
        """The usual t* at each sample: a row for each trace, or one for all."""
        return np.interp(_lags(block, start), self.lags, self.tstar).astype(np.float32)

    def at_frames(self, block: Block, start: Array, tstar: Array) -> tuple[Array, Array]:
        """The lag and the excess in the middle of each frame, from the whole `tstar`."""
        centres = self.filter.centres(block.layout.samples)
        lags = _lags(block, start)[:, centres]
        return lags, tstar[:, centres] - np.interp(lags, self.lags, self.tstar)

    def undone(self, block: Block, start: Array, tstar: Array) -> Array:
        """The block's samples, as they would be under the usual t*."""
        return self.filter(block.live_data, *self.at_frames(block, start, tstar))


def _lags(block: Block, start: Array) -> Array:
    return block.times - (start[:1] if (start == start[0]).all() else start)[:, None]


def varies_by_place(dataset: Dataset, tstar_of: TstarOf) -> bool:
    """Whether anything but the start makes t* differ between traces."""
    sample = dataset.sample
    return len(tstar_of(sample, np.zeros(len(sample)))) > 1


def plan_excess(
    dataset: Dataset,
    pooled: Pooled,
    tstar_of: TstarOf,
    table: QTable | None,
    response: BalancedResponse,
    limit_db: float,
) -> Excess:
    """Plan the undoing of the excess, for a Q that varies by place, and that `response` is to
    balance."""
    sample = dataset.sample.alive()
    start_of = pooled.pool.start
    start = start_of(sample)
    times, tstar = np.broadcast_arrays(_lags(sample, start), tstar_of(sample, start))
    lags = np.arange(times.min(), times.max() + sample.layout.dt, sample.layout.dt)
    each = np.array(
        [np.interp(lags, *trace, np.nan, np.nan) for trace in zip(times, tstar, strict=True)]
    )
    known = np.isfinite(each).any(axis=0)
    lags = lags[known]
    usual = np.maximum.accumulate(np.nanmedian(each[:, known], axis=0))
    spectrum = pooled.data.spectrum
    in_windows = np.interp(spectrum.times - pooled.begin, lags, usual)
    excess = Excess(
        lags, usual, excess_filter(spectrum, pooled.begin, in_windows, response, limit_db)
    )
    dimmest = dataset.source.take(_dimmest(table, dataset.source.count)).alive()
    block = Block.join([sample, dimmest])
    share = _dimming_shown(excess, block, start_of(block), tstar_of)
    share = 0.0 if response.pivot else float(smoothstep(np.array(share), *_DIMMING_SHOWN))
    if share < 0.5 and not response.pivot:
        dataset.report.note(
            "Where the loss is greater the traces are no dimmer, so their level is kept."
        )
    return replace(excess, filter=excess.filter.keeping_level(share))


def _dimmest(table: QTable | None, count: int) -> Array:
    """The traces at which a table has most loss. An even sample would miss a small pocket."""
    if table is None or not np.isfinite(table["trace"]).all():
        return np.zeros(1, int)
    place, tstar = tstar_by_place(table)
    traces = table["trace"][np.isin(place, np.argsort(tstar)[-_DIMMEST:])]
    return np.unique(traces.clip(1, count).astype(int) - 1)


def _dimming_shown(excess: Excess, block: Block, start: Array, tstar_of: TstarOf) -> float:
    """The part of the expected dimming that the traces show. An AGC leaves none."""
    lags, beyond = excess.at_frames(block, start, tstar_of(block, start))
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
