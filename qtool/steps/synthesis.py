"""Make a synthetic record, a block at a time."""

from dataclasses import dataclass, replace

import numpy as np

from qtool.engine.runner import Runner
from qtool.engine.traces import TraceJob
from qtool.errors import UsageError
from qtool.io.traces.layout import Block, Layout, blank_headers
from qtool.numerics.sampling import thinned
from qtool.options.synth import Model
from qtool.steps.wells.logs import timed_logs
from qtool.synthetics.logged import LOGGED_EARTHS
from qtool.synthetics.processing import BLOCK
from qtool.synthetics.recording import Recording
from qtool.synthetics.registry import EARTHS
from qtool.synthetics.source import Earth

_LEVEL_BLOCKS = 32


@dataclass(frozen=True)
class Synthesis:
    """Makes the blocks of each of `versions`: noisy, clean or lossless."""

    recording: Recording
    versions: tuple[str, ...] = ("noisy",)

    @property
    def layout(self) -> Layout:
        """The sampling of the record."""
        return Layout(self.recording.model.samples, self.recording.model.dt)

    def __call__(self, first: int) -> list[Block]:
        made = self.recording.versions(first, self.versions)
        index = first + np.arange(len(made[0].data))
        headers = blank_headers(self.layout, index, **made[0].keys)
        return [Block(self.layout, index, headers, traces.data) for traces in made]

    def preview(self) -> Block:
        """The first line or gather, or as much of it as a picture can show."""
        shown = min(self.recording.model.traces, 4 * BLOCK)
        return Block.join([self(first)[0] for first in range(0, shown, BLOCK)])[:shown]

    def job(self) -> TraceJob:
        """The job that makes the whole record."""
        count = self.recording.earth.count
        return TraceJob("Modelling", self, range(0, count, BLOCK), count)


def earth_of(model: Model, runner: Runner) -> Earth:
    """The earth that the model describes, or that of its well."""
    if not model.well:
        return EARTHS[model.model](model)

    logs = timed_logs(model, runner.report, needs_times=False)
    end = (model.samples - 1) * model.dt
    if model.model != "vsp" and logs.layers.span[0] >= end:
        raise UsageError(
            f"{logs.name}: the log begins at {logs.layers.span[0]:.3f} s, past the record's end at "
            f"{end:g} s. Give more --samples, or an earlier --log-start."
        )
    return LOGGED_EARTHS[model.model](model, logs.layers)


def with_noise_level(recording: Recording, runner: Runner) -> Recording:
    """Set the noise level: exactly up to 8192 traces, and from as many spread through more."""
    if not recording.needs_levels:
        return recording
    firsts = range(0, recording.earth.count, BLOCK)
    firsts = thinned(firsts, _LEVEL_BLOCKS)
    signal, noise, count = np.sum(list(runner.map(recording.energies, firsts, "Setting noise")), 0)
    return replace(recording, signal_rms=np.sqrt(signal / count), noise_rms=np.sqrt(noise / count))
