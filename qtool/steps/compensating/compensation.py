"""A compensation that is ready to be applied to blocks of traces."""

from dataclasses import dataclass, replace

import numpy as np

from qtool.attenuation.operator import LossyTraces, Operator
from qtool.engine.tiles import Patch, Tiling
from qtool.engine.traces import TraceJob, blockwise
from qtool.filters.compensation.offsets import Rays
from qtool.io.traces.layout import Block
from qtool.model.qmodel import below_start
from qtool.model.velocity import Velocities
from qtool.numerics.arrays import Array
from qtool.options.compensate import CompensateSettings
from qtool.steps.compensating.applied_q import AppliedQ
from qtool.steps.compensating.judging import Aims, Judge
from qtool.steps.inputs.dataset import Dataset
from qtool.steps.inputs.overburden import TimeOf
from qtool.steps.inputs.patches import guided_part

_SHOWN_TIMES, _SHOWN_FREQS = 160, 128  # in a picture of the gain


@dataclass(frozen=True)
class GainPanel:
    """The (times, freqs) gain that one trace receives."""

    times: Array
    freqs: Array
    gain: Array

    @property
    def peak(self) -> float:
        """The largest gain, in dB."""
        return float(20 * np.log10(max(self.gain.max(), 1)))


@dataclass(frozen=True)
class Compensation:
    """An operator on an input.

    `velocities` are given for gathers. `signal_span` are the times below the start that hold
    signal, if that was measured. There is a `tiling` if the operator needs neighbours.
    """

    settings: CompensateSettings
    start: TimeOf
    q: AppliedQ
    operator: Operator
    velocities: Velocities | None
    signal_span: tuple[float, float] | None = None
    tiling: Tiling | None = None

    def _of_block(self, block: Block) -> list[Block]:
        return [block.with_signal(self.operator.apply(self._lossy(block)))]

    def _of_patch(self, patch: Patch) -> list[Block]:
        assert self.operator.guide
        near, around = guided_part(patch, self.operator.guide)
        result = self.operator.apply(replace(self._lossy(near.block), around=around))
        block, signal = near.with_signal(result)
        return [block.with_signal(signal)]

    def applied_to(self, block: Block) -> Block:
        """Some of the input's traces, as the whole job gives them."""
        if self.tiling:
            return self.tiling.at(block.index, self._of_patch)
        return self._of_block(block)[0]

    def along_lines(self) -> "Compensation":
        """The compensation with no neighbours from other lines, which reads far fewer traces."""
        tiling = self.tiling and replace(self.tiling, crosswise=False)
        return replace(self, tiling=tiling)

    def job(self, dataset: Dataset) -> TraceJob:
        """The job that compensates the whole input."""
        if self.tiling:
            return self.tiling.job("Compensating", self._of_patch)
        return blockwise("Compensating", dataset.traces, self._of_block)

    def _lossy(self, block: Block) -> LossyTraces:
        start = self.start(block)
        times = block.times
        rays = None
        if self.velocities:
            velocity = self.velocities.at(block.location(), times)
            rays = Rays(times, np.abs(block.key("offset")), velocity, self.settings.nmo_applied)
        tstar = self.q.tstar_of(block, start)
        return LossyTraces(block.live_data, block.layout.dt, below_start(times, start), tstar, rays)

    def tstar(self, block: Block) -> Array:
        """t* at each sample, at zero offset: a row for each trace, or one for all."""
        return self.q.tstar_of(block, self.start(block))

    def gain(self, block: Block) -> GainPanel:
        """The gain that the block's middle trace receives."""
        trace = block.middle()
        response = self.operator.response
        excess = self.operator.excess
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

    def level_restored(self, block: Block) -> float | None:
        """The most dB by which the undoing of its extra loss raises the block's middle trace; None
        if the operator has no such step."""
        excess = self.operator.excess
        if not excess:
            return None
        trace = self._lossy(block.middle())
        levels = excess.filter.level(*excess.at_frames(trace.lags, trace.tstar))
        return float(20 / np.log(10) * excess.filter.level_fraction * levels.max())

    def judge(self, windows: list[tuple[float, float]] | None = None) -> Judge:
        """The judge of its results, in the user's shallow and deep `windows` if there are any."""
        operator = self.operator
        restores = not self.settings.entry.follows_data
        aims = Aims(
            restores=restores,
            keeps_level=not (restores or operator.excess or operator.response.pivot),
            keeps_phase=operator.mode == "amplitude",
            is_guided=operator.guide is not None,
        )
        return Judge(self.start, self.signal_span, aims, windows)

    def header_flags(self) -> list[str]:
        """The options that it really uses, for the textual header."""
        operator = self.operator
        reach = operator.guide.reach if operator.guide else 0
        return self.settings.as_flags(
            neighbours=reach if self.settings.entry.guided else None,
            q="auto" if self.settings.measures_q else self.settings.q,
            mode=operator.mode,
            gain_limit=operator.gain_limit,
            f_ref=operator.response.f_ref or None,
        )
