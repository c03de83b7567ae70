"""Step 4: apply an operator to traces."""

from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from qtool.attenuation.pooling import by_trace
from qtool.filters.compensation.excess import Excess, ExcessFilter, UsualSpectra, excess_filter
from qtool.filters.compensation.measured import MeasuredResponse
from qtool.filters.compensation.nonstationary import NonstationaryFilter
from qtool.filters.compensation.offsets import Rays
from qtool.filters.compensation.squeezed_gain import SqueezedFilter
from qtool.filters.compensation.stabilized import Response, StabilizedGain
from qtool.filters.compensation.wiener import MOST_DB
from qtool.filters.guiding.average import Guide, Surroundings
from qtool.io.traces.section import checked_interval, checked_traces
from qtool.model.qmodel import QModel, below_start, model_from_table
from qtool.model.qtable import LOCATION_COLUMNS, QTable
from qtool.model.start import StartRule
from qtool.numerics.arrays import Array
from qtool.numerics.mutes import live_span, restore_mutes
from qtool.options.methods import COMPENSATORS

_ANGLE_LIMIT_DB = 20.0  # where the common gain follows the noise, and so has no limit to lend


@dataclass(frozen=True)
class LossyTraces:
    """(traces, samples) `data`, with each sample's time below the start and its vertical t*. Those
    have a row for each trace, or one for all, and so has the `further` t* of an angle.

    `rays` are given for gathers. Without what lies `around` them, each trace is filtered alone.
    """

    data: Array
    dt: float
    lags: Array
    tstar: Array
    rays: Rays | None = None
    around: Surroundings | None = None
    further: Array | None = None


@dataclass(frozen=True)
class Operator:
    """A whole compensation, as `design_operator` gives it. Use `apply`; `table` is its Q. Its other
    attributes may change.

    `response` is the gain and phase at any t*. `gain_limit` is in dB, or "auto" where the gain
    follows the noise, or None where nothing is boosted. With no `table`, there is no loss to undo
    unless the traces bring their own t*. A table that `hangs` is that of a place whose loss begins
    at `start`, and moves with each trace's own; `start_rule` says how a command finds those.

    Given an `excess`, what a place has lost beyond the usual is undone first, as far as the usual
    `spectra` allow. A `guide` takes the mean of the neighbours. `inputs` name what was measured.
    """

    method: str
    response: Response
    gain_limit: float | str | None
    dt: float
    table: QTable | None = None
    hangs: bool = True
    start: float = 0.0
    start_rule: StartRule = StartRule()
    spectra: UsualSpectra | None = None
    excess: Excess | None = None
    guide: Guide | None = None
    keep_mutes: bool = True
    inputs: tuple[str, ...] = ()
    _filters: dict[tuple[Any, ...], Any] = field(default_factory=dict, init=False, repr=False)

    @property
    def mode(self) -> str:
        """Whether it restores the amplitude, the phase, or both."""
        return self.response.mode

    def from_the_source(self) -> "Operator":
        """The operator that undoes all the dispersion, and not only that below the top."""
        if not isinstance(self.response, MeasuredResponse):
            return self
        return replace(self, response=replace(self.response, phase_from=0.0))

    def apply(
        self,
        data: ArrayLike | LossyTraces,
        dt: float | None = None,
        *,
        start: ArrayLike | None = None,
        delays: ArrayLike = 0.0,
    ) -> Array:
        """The compensated traces, in the shape of `data`.

        Args:
            data: (traces, samples) or (inlines, crosslines, samples), with neighbours in order.
            dt (seconds): The sample interval. Default: that of the spectra.
            start (seconds): Where the loss begins: one time, or one for each trace. Default: that
                of the spectra.
            delays (seconds): The time of the first sample: one, or one for each trace.
        """
        if isinstance(data, LossyTraces):
            return self._compensated(data)
        whole = checked_traces(data)
        rows = whole.reshape(-1, whole.shape[-1])
        dt = checked_interval(dt or self.dt)
        starts = by_trace("start", self.start if start is None else start, len(rows))
        firsts = by_trace("delays", delays, len(rows))
        lags = below_start(np.arange(rows.shape[1])[None] * dt, starts - firsts)
        if self.hangs or not self.table:
            tstar = tstar_below_start(self.table, self.start, lags)
        else:  # an array's traces have no place but their numbers
            where = dict.fromkeys(LOCATION_COLUMNS, np.full(len(rows), np.nan))
            where["trace"] = np.arange(len(rows)) + 1.0
            model = model_from_table(self.table, where, "the operator's Q")
            tstar = model.tstar(where, lags + starts[:, None], starts)
        grid = whole.reshape(-1, *whole.shape[-2:])
        around = Surroundings(grid, firsts.reshape(grid.shape[:2]))
        traces = LossyTraces(rows, dt, lags, tstar, around=around)
        return self._compensated(traces).reshape(np.shape(data))

    def _compensated(self, traces: LossyTraces) -> Array:
        original = traces.data
        span = live_span(original)
        if traces.further is not None:
            traces = self._as_if_vertical(traces, traces.further)
        is_guided = bool(self.guide and traces.around)
        result = self._filtered(self._as_if_usual(traces, is_guided), own_part=False)
        if self.guide and traces.around:
            own = self._filtered(self._as_if_usual(traces, False), own_part=True)
            result -= own
            # What a filter spreads into a mute must not be lent to the neighbours.
            borrowed = restore_mutes(result, original, fill=0, span=span)
            result = self.guide.mean(borrowed, traces.around, traces.dt)
            result += own
        return restore_mutes(result, original, span=span) if self.keep_mutes else result

    def _as_if_usual(self, traces: LossyTraces, is_guided: bool) -> LossyTraces:
        """The traces without the loss that their places have beyond the usual."""
        if not self.excess:
            return traces
        frames = self.excess_filter(traces.dt, is_guided=is_guided)
        undone = frames(traces.data, *self.excess.at_frames(frames, traces.lags, traces.tstar))
        return replace(traces, data=undone, tstar=self.excess.usual(traces.lags))

    def _as_if_vertical(self, traces: LossyTraces, further: Array) -> LossyTraces:
        """The traces without an angle's further loss. That has a gain limit of its own, or the far
        angles would meet the limit before the near ones do."""
        if self.gain_limit is None:
            return replace(traces, tstar=traces.tstar + further)
        if self.spectra:
            frames = self.excess_filter(traces.dt, for_angle=True)
            centres = frames.centres(traces.data.shape[1])
            data = frames(traces.data, traces.lags[:, centres], further[:, centres])
            return replace(traces, data=data)
        key = traces.data.shape[1], traces.dt
        if key not in self._filters:
            limit = self.gain_limit if isinstance(self.gain_limit, float) else _ANGLE_LIMIT_DB
            response = replace(self.response, gain=StabilizedGain(limit), pivot=None)
            self._filters.setdefault(key, NonstationaryFilter(response, *key))
        return replace(traces, data=self._filters[key](traces.data, further))

    def excess_filter(
        self, dt: float, for_angle: bool = False, is_guided: bool = False
    ) -> ExcessFilter:
        """The filter that undoes a loss beyond the usual: a place's, or an angle's."""
        key = "excess", dt, for_angle, is_guided
        if key not in self._filters:
            assert self.spectra and isinstance(self.response, MeasuredResponse)
            limit = self.gain_limit if isinstance(self.gain_limit, float) else MOST_DB
            traces = self.guide.independent_traces(1) if self.guide and is_guided else 1.0
            place = None if for_angle else self.excess
            shares_limit = bool(place and place.shares_limit)
            then = replace(self.response, own_part=bool(place and self.guide and not is_guided))
            spares_noise = bool(place) and COMPENSATORS[self.method].guided
            frames = excess_filter(
                self.spectra, dt, then, limit, shares_limit, spares_noise, traces
            )
            if place:
                frames = frames.keeping_level(place.level_fraction)
            self._filters.setdefault(key, frames)
        return self._filters[key]

    def _filtered(self, traces: LossyTraces, own_part: bool) -> Array:
        """The traces under the whole gain, or under the part of it that no neighbour gives."""
        samples = traces.data.shape[1]
        key = samples, traces.dt, own_part
        if key not in self._filters:  # it is kept for the next block
            response = self.response
            if isinstance(response, MeasuredResponse):
                response = replace(response, own_part=own_part)
            kind = SqueezedFilter if COMPENSATORS[self.method].squeezed else NonstationaryFilter
            self._filters.setdefault(key, kind(response, samples, traces.dt))
        if traces.rays:
            return traces.rays.filtered(self._filters[key], traces.data, traces.tstar, traces.dt)
        return self._filters[key](traces.data, traces.tstar)


def tstar_below_start(table: QTable | None, start: float, lags: Array) -> Array:
    """t* at (traces or 1, samples) times below the `start` of one Q function; 0 with no table."""
    model = model_from_table(table, {}, "the Q table") if table else QModel.layered([0.0], [])
    return model.tstar({}, lags + start, np.array([start]))
