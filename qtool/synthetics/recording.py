"""From an earth's traces to the delivered record: gain, noise and hum, then the last filters."""

from dataclasses import dataclass, replace

import numpy as np

from qtool.numerics.arrays import Array
from qtool.options.synth import Model
from qtool.synthetics import processing
from qtool.synthetics.source import Earth, Traces, through_record

_LEVEL_WINDOW = 0.4  # seconds round `snr_time` in which the signal's level is measured


@dataclass(frozen=True)
class Recording:
    """`signal_rms` and `noise_rms` are the levels that the S/N and the hum refer to."""

    earth: Earth
    signal_rms: float = 0.0
    noise_rms: float = 1.0

    @property
    def model(self) -> Model:
        """The model that is recorded."""
        return self.earth.model

    @property
    def _snr(self) -> float | None:
        return self.model.snr_rms if self.model.snr_db is None else 10 ** (self.model.snr_db / 20)

    @property
    def needs_levels(self) -> bool:
        """Whether anything is added to the signal."""
        return bool(self._snr or self.model.hum)

    def _signal(self, first: int, lossless: bool = False) -> Traces:
        index = np.arange(first, min(first + processing.BLOCK, self.earth.count))
        traces = self.earth.traces(index, lossless)
        return replace(traces, data=self._gained(traces.data, self.model.agc))

    def _gained(self, data: Array, window: float | None) -> Array:
        if window:
            data = data * processing.automatic_gain(data, round(window / self.model.dt))
        return data.astype(np.float32)

    def energies(self, first: int) -> tuple[float, float, int]:
        """One block's energy of signal and of unscaled noise, and the samples that hold them."""
        signal = self._signal(first).data
        time = self.model.snr_time
        noise = processing.noise(self.model, first, len(signal))
        if time is not None:
            near = np.abs(self.earth.times - time) <= max(_LEVEL_WINDOW / 2, self.model.dt)
            signal = signal[:, near]
            noise = noise[:, near]
        energy = [float(np.sum(part**2, dtype=float)) for part in (signal, noise)]
        return energy[0], energy[1], signal.size

    def versions(self, first: int, names: tuple[str, ...]) -> list[Traces]:
        """The block that begins at trace `first`, as each of noisy, clean or lossless."""
        model = self.model
        clean = self._signal(first)
        made = {"clean": clean.data, "noisy": clean.data}
        if self._snr and self.noise_rms:
            scale = np.float32(self.signal_rms / self.noise_rms / self._snr)
            made["noisy"] = clean.data + scale * processing.noise(model, first, len(clean.data))
        if model.hum:
            level = np.float32(model.hum * self.signal_rms)
            made["noisy"] = made["noisy"] + level * processing.hum(self.earth.times, model.mains)
        if "lossless" in names:
            made["lossless"] = self._signal(first, lossless=True).data
        return [replace(clean, data=self._delivered(made[name])) for name in names]

    def _delivered(self, data: Array) -> Array:
        model = self.model
        if model.high_cut:
            cuts = through_record(model.high_cut, model.samples, model.high_cut_times, model.dt)
            data = processing.high_cut(data, model.dt, cuts)
        return self._gained(data, model.final_agc)
