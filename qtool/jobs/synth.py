"""Make a synthetic record, a block at a time."""

from dataclasses import dataclass, replace

import numpy as np

from qtool.engine.runner import Runner
from qtool.engine.traces import TraceJob
from qtool.io.traces.layout import Block, Layout, blank_headers
from qtool.numerics.arrays import Array
from qtool.options.synth import Model
from qtool.synthetics.registry import EARTHS
from qtool.synthetics.source import Earth, automatic_gain, noise

_BLOCK = 256  # the noise is seeded for each block, so this is part of the model
_LEVEL_BLOCKS = 32


@dataclass(frozen=True)
class Synthesis:
    """Makes the blocks of each of `versions`: noisy, clean or lossless."""

    earth: Earth
    versions: tuple[str, ...] = ("noisy",)
    noise_scale: float = 0.0

    @property
    def layout(self) -> Layout:
        """The sampling of the record."""
        return Layout(self.earth.model.samples, self.earth.model.dt)

    def _signal(self, first: int, lossless: bool = False) -> Block:
        model, index = self.earth.model, np.arange(first, min(first + _BLOCK, self.earth.count))
        traces = self.earth.traces(index, lossless)
        data: Array = traces.data
        if model.agc:
            data = data * automatic_gain(data, round(model.agc / model.dt))
        headers = blank_headers(self.layout, index, **traces.keys)
        return Block(self.layout, index, headers, data.astype(np.float32))

    def energies(self, first: int) -> tuple[float, float]:
        """The energy of one block's signal, and of its noise before scaling."""
        signal = self._signal(first).data
        parts = signal, noise(self.earth.model, first, len(signal))
        return float(np.sum(parts[0] ** 2, dtype=float)), float(np.sum(parts[1] ** 2, dtype=float))

    def __call__(self, first: int) -> list[Block]:
        made = {"clean": self._signal(first)}
        made["noisy"] = clean = made["clean"]
        if self.noise_scale:
            added = np.float32(self.noise_scale) * noise(self.earth.model, first, len(clean))
            made["noisy"] = replace(clean, data=clean.data + added)
        if "lossless" in self.versions:
            made["lossless"] = self._signal(first, lossless=True)
        return [made[version] for version in self.versions]

    def preview(self) -> Block:
        """The first line or gather, or as much of it as a picture can show."""
        shown = min(self.earth.model.traces, 4 * _BLOCK)
        return Block.join([self(first)[0] for first in range(0, shown, _BLOCK)])[:shown]

    def job(self) -> TraceJob:
        """The job that makes the whole record."""
        return TraceJob("Modelling", self, range(0, self.earth.count, _BLOCK), self.earth.count)


def prepare(model: Model, versions: tuple[str, ...], runner: Runner) -> Synthesis:
    """Set the noise level: exactly up to 8192 traces, and from as many spread through more."""
    synthesis = Synthesis(EARTHS[model.model](model), versions)
    ratio = model.snr_rms if model.snr_db is None else 10 ** (model.snr_db / 20)
    if ratio is None:
        return synthesis
    firsts = range(0, synthesis.earth.count, _BLOCK)
    firsts = firsts[:: -(-len(firsts) // _LEVEL_BLOCKS)]
    signal, unscaled = np.sum(list(runner.map(synthesis.energies, firsts, "Setting noise")), axis=0)
    return replace(synthesis, noise_scale=float(np.sqrt(signal / max(unscaled, 1e-30)) / ratio))
