"""What all synthetic records share: the source, the Q of the layers, and events."""

from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from qtool.model.attenuation import earth_response
from qtool.model.qtable import Measurement, QTable, tabulate
from qtool.model.wavelets import broad, minimum_phase, ormsby, ricker
from qtool.numerics import fftw
from qtool.numerics.arrays import Array, fast_length, smoothstep
from qtool.options.synth import Model

_POCKET_RADIUS, _POCKET_EDGE = 0.22, 0.05  # as fractions of the line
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

    def inv_q_at(self, along: Array, across: Array, places: int) -> Array:
        """The 1/Q of each of (places or 1, layers), at those fractions of a line of so many
        places."""
        model = self.model
        q = self.per_layer(model.q)[None]
        if model.q_end:
            part = along[:, None].clip(1e-12, 1 - 1e-12)
            return 1 / (q * (1 - part) + self.per_layer(model.q_end) * part)
        if model.pocket_q:
            radius = _POCKET_RADIUS
            edge = _POCKET_EDGE
            if model.pocket_width:
                edge = edge * (model.pocket_width / 2 / places) / radius / 2
                radius = model.pocket_width / 2 / places
            distance = np.hypot(along - 0.5, across - 0.5)
            inside = 1 - smoothstep(distance, radius - edge, radius + edge)
            return 1 / q + inside[:, None] * (1 / self.per_layer(model.pocket_q) - 1 / q)
        return 1 / q

    def changing_beds(self, row: Array, col: Array, samples: int) -> Array:
        """White series at some places. Independent ones stand `coherence` places apart, and are
        blended at constant power."""
        model = self.model
        cells, parts = np.divmod(np.array([row, col]), model.coherence)
        angles = parts * np.pi / 2 / model.coherence
        series: dict[tuple[int, int], Array] = {}
        weights: dict[tuple[int, int], Array] = {}
        for down in (0, 1):
            for right in (0, 1):
                part = np.cos(angles[0] - down * np.pi / 2) * np.cos(angles[1] - right * np.pi / 2)
                for at in np.flatnonzero(part > 1e-9):
                    node = (int(cells[0, at]) + down, int(cells[1, at]) + right)
                    if node not in series:
                        generator = np.random.default_rng([model.seed, 0, *node])
                        series[node] = generator.standard_normal(samples, np.float32)
                        weights[node] = np.zeros(len(row), np.float32)
                    weights[node][at] = part[at]
        return np.array(list(weights.values())).T @ np.array(list(series.values()))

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
