"""A compensation that is ready to be applied to blocks of traces."""

from dataclasses import dataclass

import numpy as np

from qtool.filters.compensation.offsets import along_rays, before_nmo, round_nmo
from qtool.io.traces.layout import Block
from qtool.model.velocity import Velocities
from qtool.numerics.arrays import Array
from qtool.numerics.mutes import restore_mutes
from qtool.options.compensate import CompensateSettings
from qtool.steps.compensating.applied_q import AppliedQ
from qtool.steps.compensating.design import Design
from qtool.steps.compensating.judging import Judge
from qtool.steps.inputs.overburden import TimeOf

_SHOWN_TIMES, _SHOWN_FREQS = 160, 128  # in a picture of the gain


@dataclass(frozen=True)
class GainPanel:
    """The (times, freqs) gain that one trace receives."""

    times: Array
    freqs: Array
    gain: Array


@dataclass(frozen=True)
class Compensation:
    """Call it with a block to get the compensated block. `velocities` are given for gathers."""

    settings: CompensateSettings
    start: TimeOf
    q: AppliedQ
    design: Design
    velocities: Velocities | None

    def __call__(self, block: Block) -> list[Block]:
        result = self._filtered(block)
        if self.settings.keep_mutes:
            restore_mutes(result, block.live_data)
        return [block.with_signal(result)]

    def applied_to(self, block: Block) -> Block:
        """The compensated block."""
        return self(block)[0]

    def _filtered(self, block: Block) -> Array:
        inverse_filter = self.design.filter
        excess = self.design.excess
        start = self.start(block)
        tstar = self.q.tstar_of(block, start)
        if excess:
            return inverse_filter(excess.undone(block, start, tstar), excess.usual(block, start))
        if self.velocities is None:
            return inverse_filter(block.live_data, tstar)

        velocity = self.velocities.at(block.location(), block.times)
        arrivals, tstar = along_rays(tstar, block.times, np.abs(block.key("offset")), velocity)
        if self.settings.nmo_applied:
            return round_nmo(inverse_filter, block.live_data, arrivals, tstar, block.layout.dt)
        return inverse_filter(block.live_data, before_nmo(block.times, arrivals, tstar))

    def tstar(self, block: Block) -> Array:
        """t* at each sample, at zero offset: a row for each trace, or one for all."""
        return self.q.tstar_of(block, self.start(block))

    def gain(self, block: Block) -> GainPanel:
        """The gain that the block's middle trace receives."""
        trace = block.middle()
        response = self.design.filter.response
        excess = self.design.excess
        times = np.linspace(trace.times[0, 0], trace.times[0, -1], _SHOWN_TIMES)
        tstar = np.interp(times, trace.times[0], self.tstar(trace)[0])
        if not excess:
            freqs = np.linspace(0, block.layout.nyquist, _SHOWN_FREQS)
            return GainPanel(times, freqs, response.amplitude(tstar[:, None], freqs))

        lags = times - self.start(trace)[0]
        usual = np.interp(lags, excess.lags, excess.tstar)
        excess_gain = np.abs(excess.filter.gain(lags, tstar - usual))
        freqs = np.linspace(0, block.layout.nyquist, excess_gain.shape[1])
        return GainPanel(times, freqs, excess_gain * response.amplitude(usual[:, None], freqs))

    def judge(self, windows: list[tuple[float, float]] | None = None) -> Judge:
        """The judge of its results, in the user's shallow and deep `windows` if there are any."""
        restores = not self.settings.entry.follows_data
        return Judge(self.start, self.q.signal_span, restores, windows)

    def header_flags(self) -> list[str]:
        """The options that it really uses, for the textual header."""
        design = self.design
        return self.settings.as_flags(
            q="auto" if self.settings.measures_q else self.settings.q,
            mode=design.mode,
            gain_limit=design.gain_limit,
            f_ref=design.filter.response.f_ref or None,
        )
