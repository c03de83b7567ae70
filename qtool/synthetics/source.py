"""What all synthetic records share: the source, the Q of the layers, and events."""

from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from qtool.model.attenuation import earth_response
from qtool.model.qtable import Measurement, QTable, tabulate
from qtool.model.wavelets import broad, minimum_phase, ormsby, ricker
from qtool.numerics import fftw
from qtool.numerics.arrays import Array, fast_length
from qtool.options.synth import Model

_BROAD_FLOOR = 1e-3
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
        """The true Q of the record, as a table."""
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
        elif model.wavelet == "broad":
            spectrum = np.maximum(broad(self.freqs, model.frequency), _BROAD_FLOOR)
        else:
            spectrum = ricker(self.freqs, model.frequency)
        if model.wavelet.startswith(("minimum", "broad")):
            spectrum = np.hypot(spectrum, _SOURCE_FLOOR)
            spectrum = spectrum * np.exp(1j * minimum_phase(np.log(spectrum)))
        return (spectrum / np.abs(fftw.irfft(spectrum)).max()).astype(np.complex64)

    def per_layer(self, values: tuple[float, ...]) -> Array:
        """A value for each layer, from one for each or one for all."""
        return np.broadcast_to(np.array(values, float), self.model.layers)

    def events(self, times: Array, tstar: Array, amplitudes: Array) -> Array:
        """Traces of (traces, events) arrivals, each with its own t*."""
        return fftw.irfft(self.event_spectra(times, tstar, amplitudes))[:, : self.model.samples]

    def event_spectra(self, times: Array, tstar: Array, amplitudes: Array) -> Array:
        """The spectra of traces of (traces, events) arrivals."""
        spectra = np.zeros((len(times), len(self.freqs)), np.complex64)
        end = self.times[-1]
        amplitudes = np.where(
            np.abs(times - end / 2) < end, amplitudes, 0
        )  # or they would wrap round
        for time, loss, size in zip(times.T, tstar.T, amplitudes.T, strict=True):
            delay = np.exp(-2j * np.pi * time[:, None] * self.freqs)
            earth = earth_response(loss[:, None], self.freqs, self.f_ref)
            spectra += size[:, None] * delay * (earth if self.model.dispersion else np.abs(earth))
        return spectra * self.wavelet


def true_table(inv_q: Array, edges: Array, start: Array | float = 0, **extra: Array) -> QTable:
    """Rows for a known Q."""
    unknown = np.array(np.nan)
    table = tabulate(
        "truth", Measurement(inv_q, np.array(0.0), unknown, unknown), edges, start, extra
    )
    return QTable({**table.columns, "flag": np.full(len(table), "ok", object)})


def through_record(
    values: tuple[float, ...], samples: int, times: tuple[float, ...] | None = None, dt: float = 1
) -> Array:
    """A value for each sample, from values at `times` or else at even steps through the record."""
    known = np.array(times) / dt if times else np.linspace(0, samples - 1, len(values))
    return np.interp(np.arange(samples), known, values)
