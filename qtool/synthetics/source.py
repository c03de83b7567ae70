"""What all synthetic records share: the source, the Q of the layers, events, AGC and noise."""

from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from qtool.model.attenuation import earth_response
from qtool.model.qtable import Measurement, QTable, tabulate
from qtool.model.wavelets import minimum_phase, ormsby, ricker
from qtool.numerics.arrays import Array, divide, fast_length, smoothstep
from qtool.options.synth import Model

_SOURCE_FLOOR = 1e-4  # a minimum-phase wavelet needs some amplitude at every frequency


@dataclass(frozen=True)
class Traces:
    """Modelled samples, and the header keys that go with them."""

    data: Array
    keys: dict[str, Array] = field(default_factory=dict)


@dataclass(frozen=True)
class Earth:
    """The base of every model. Traces are a function of their index alone, so any part of a
    record can be made without the rest."""

    model: Model

    @property
    def count(self) -> int:
        """Traces in the record."""
        return self.model.traces

    def traces(self, index: Array, lossless: bool) -> Traces:
        """The noise-free traces at `index`."""
        raise NotImplementedError

    def truth(self) -> QTable:
        """The true Q."""
        raise NotImplementedError

    @cached_property
    def times(self) -> Array:
        """The record's times."""
        return np.arange(self.model.samples) * self.model.dt

    @cached_property
    def freqs(self) -> Array:
        """Frequencies of a transform long enough that nothing wraps round."""
        return np.fft.rfftfreq(fast_length(2 * self.model.samples), self.model.dt)

    @property
    def f_ref(self) -> float:
        """The frequency that arrives on time."""
        return self.model.f_ref or 0.5 / self.model.dt

    @cached_property
    def wavelet(self) -> Array:
        """The source's spectrum, scaled so that the wavelet peaks at 1."""
        model = self.model
        if model.wavelet.endswith("ormsby"):
            spectrum = ormsby(self.freqs, model.corners)
        else:
            spectrum = ricker(self.freqs, model.frequency)
        if model.wavelet.startswith("minimum"):
            spectrum = np.hypot(spectrum, _SOURCE_FLOOR)
            spectrum = spectrum * np.exp(1j * minimum_phase(np.log(spectrum)))
        return (spectrum / np.abs(np.fft.irfft(spectrum)).max()).astype(np.complex64)

    def per_layer(self, values: tuple[float, ...]) -> Array:
        """A value for each layer, from one for each or one for all."""
        return np.broadcast_to(np.array(values, float), self.model.layers)

    def events(self, times: Array, tstar: Array, amplitudes: Array) -> Array:
        """Traces of (traces, events) arrivals, each with its own t*."""
        return np.fft.irfft(self.event_spectra(times, tstar, amplitudes))[:, : self.model.samples]

    def event_spectra(self, times: Array, tstar: Array, amplitudes: Array) -> Array:
        """Their spectra."""
        spectra = np.zeros((len(times), len(self.freqs)), np.complex64)
        end = self.times[-1]
        amplitudes = np.broadcast_to(amplitudes, times.shape) * (np.abs(times - end / 2) < end)
        for time, loss, size in zip(times.T, tstar.T, amplitudes.T, strict=True):
            delay = np.exp(-2j * np.pi * time[:, None] * self.freqs)
            spectra += size[:, None] * delay * earth_response(loss[:, None], self.freqs, self.f_ref)
        return spectra * self.wavelet


def true_table(inv_q: Array, edges: Array, start: Array | float = 0, **extra: Array) -> QTable:
    """Rows for a known Q."""
    unknown = np.array(np.nan)
    table = tabulate(
        "truth", Measurement(inv_q, np.array(0.0), unknown, unknown), edges, start, extra
    )
    return QTable({**table.columns, "flag": np.full(len(table), "ok", object)})


def automatic_gain(data: Array, length: int) -> Array:
    """The gain that brings the rms in a sliding window of `length` samples to 1."""
    total = np.cumsum(np.pad(data.astype(float) ** 2, ((0, 0), (1, 0))), axis=1)
    index = np.arange(data.shape[1])
    low, high = np.maximum(index - length // 2, 0), np.minimum(index + length // 2 + 1, len(index))
    power = (total[:, high] - total[:, low]) / (high - low)
    return divide(1, np.sqrt(np.maximum(power, 1e-12 * power.max(axis=1, keepdims=True))))


def noise(model: Model, first: int, count: int) -> Array:
    """Noise of about unit power for the block of traces that begins at `first`."""
    generator = np.random.default_rng([model.seed, 1, first])
    white = generator.standard_normal((count, model.samples), np.float32)
    if not model.noise_band:
        return white
    (low, high), freqs = model.noise_band, np.fft.rfftfreq(model.samples, model.dt)
    edge = 0.05 * (high - low)
    shape = smoothstep(freqs, low - edge, low + edge) - smoothstep(freqs, high - edge, high + edge)
    return np.fft.irfft(np.fft.rfft(white) * shape.astype(np.float32), model.samples)
