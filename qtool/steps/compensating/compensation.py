"""A compensation that is ready to be applied to blocks of traces."""

from dataclasses import dataclass, replace

import numpy as np

from qtool.attenuation.operator import LossyTraces, Operator
from qtool.engine.tiles import Patch, Tiling
from qtool.engine.traces import TraceJob, blockwise
from qtool.filters.compensation.angles import further_tstar
from qtool.filters.compensation.offsets import Rays
from qtool.io.traces.layout import Block
from qtool.model.qmodel import below_start
from qtool.model.velocity import Velocities
from qtool.numerics.arrays import Array
from qtool.options.compensate import CompensateSettings
from qtool.options.methods import COMPENSATORS
from qtool.steps.compensating.applied_q import AppliedQ
from qtool.steps.compensating.judging import Aims, Judge
from qtool.steps.compensating.setting import Setting, angles_of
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

    `velocities` are given for gathers, or to bend the rays of an angle. `signal_span` are the times
    below the start that hold signal, if that was measured. There is a `tiling` if the operator
    needs neighbours.
    """

    settings: CompensateSettings
    start: TimeOf
    q: AppliedQ
    operator: Operator
    velocities: Velocities | None
    signal_span: tuple[float, float] | None = None
    tiling: Tiling | None = None

    @classmethod
    def of(
        cls,
        setting: Setting,
        settings: CompensateSettings,
        q: AppliedQ,
        operator: Operator,
        signal_span: tuple[float, float] | None = None,
    ) -> "Compensation":
        """The operator on the setting's input."""
        tiling = setting.dataset.tiling(operator.guide.halo) if operator.guide else None
        return cls(settings, setting.start, q, operator, setting.velocities, signal_span, tiling)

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
        tstar = self.q.tstar_of(block, start)
        traces = LossyTraces(block.live_data, block.layout.dt, below_start(times, start), tstar)
        velocity = self.velocities.at(block.location(), times) if self.velocities else None
        if self.settings.angle is not None:
            degrees = angles_of(block, self.settings.angle)
            return replace(traces, further=further_tstar(tstar, degrees, times, velocity))
        if velocity is None:
            return traces
        offsets = np.abs(block.key("offset"))
        return replace(traces, rays=Rays(times, offsets, velocity, self.settings.nmo_applied))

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
        excess_gain = np.abs(
            self.operator.excess_filter(block.layout.dt, is_guided=True).gain(lags, tstar - usual)
        )
        freqs = np.linspace(0, block.layout.nyquist, excess_gain.shape[1])
        return GainPanel(times, freqs, excess_gain * response.amplitude(usual[:, None], freqs))

    def gains(self, usual: Block, dimmest: Block | None) -> dict[str, GainPanel]:
        """The gain of a usual trace, and first that under the greatest loss if Q varies."""
        under = {"Under the greatest loss": self.gain(dimmest)} if dimmest else {}
        return under | {"On a usual trace": self.gain(usual)}

    def level_restored(self, block: Block) -> float | None:
        """The most dB by which the undoing of its extra loss raises the block's middle trace; None
        if the operator has no such step."""
        excess = self.operator.excess
        if not excess:
            return None
        trace = self._lossy(block.middle())
        frames = self.operator.excess_filter(trace.dt, is_guided=True)
        levels = frames.level(*excess.at_frames(frames, trace.lags, trace.tstar))
        return float(20 / np.log(10) * excess.level_fraction * levels.max())

    def judge(self, windows: list[tuple[float, float]] | None = None) -> Judge:
        """The judge of its results, in the user's shallow and deep `windows` if there are any."""
        operator = self.operator
        restores = operator.spectra is None
        lifts = operator.excess or operator.response.pivot or self.settings.angle
        aims = Aims(
            restores=restores,
            keeps_level=not (restores or lifts),
            keeps_phase=operator.mode == "amplitude",
            is_guided=operator.guide is not None,
        )
        return Judge(self.start, self.signal_span, aims, windows)

    def header_flags(self) -> list[str]:
        """The options that it really uses, for the textual header."""
        operator = self.operator
        reach = operator.guide.reach if operator.guide else 0
        return self.settings.as_flags(
            method=operator.method,
            neighbours=reach if COMPENSATORS[operator.method].guided else None,
            q="auto" if self.settings.measures_q else self.settings.q,
            mode=operator.mode,
            gain_limit=operator.gain_limit,
            f_ref=operator.response.f_ref or None,
        )
