"""CMP gathers over flat layers, before or after NMO."""

from functools import cached_property

import numpy as np

from qtool.filters.compensation.nonstationary import NonstationaryFilter
from qtool.filters.compensation.stabilized import Response
from qtool.model.attenuation import loss
from qtool.model.qtable import QTable
from qtool.model.velocity import moveout
from qtool.numerics import fftw
from qtool.numerics.arrays import Array, interpolate_rows
from qtool.numerics.interpolation import resampled
from qtool.synthetics.source import Earth, Traces, true_table

_OVERSAMPLING = 32
_MUTE = 2.0  # the stretch past which NMO zeroes a trace


class CmpGathers(Earth):
    """One reflection from the base of each layer, on the hyperbola of its rms velocity."""

    @property
    def count(self) -> int:
        return self.model.traces * self.model.gathers

    @cached_property
    def _thickness(self) -> Array:
        return np.diff(self.model.events, prepend=0)

    @cached_property
    def _squares(self) -> Array:
        """The mean squared velocity of each layer."""
        top = self.per_layer(self.model.velocities)
        rise = self.per_layer(self.model.gradients)
        return top**2 + top * rise + rise**2 / 3

    def velocities(self) -> dict[str, Array]:
        """The rms velocity, picked on the reflectors."""
        times = np.array(self.model.events)
        rms = np.sqrt(np.cumsum(self._squares * self._thickness) / np.maximum(times, 1e-9))
        return {"time": times, "velocity": np.where(times > 0, rms, np.sqrt(self._squares))}

    @cached_property
    def offsets(self) -> Array:
        """The offsets of one gather, in metres."""
        return np.rint(self.model.first + self.model.spacing * np.arange(self.model.traces))

    def inv_q(self, gathers: Array) -> Array:
        """The 1/Q of each of (gathers or 1, layers)."""
        along = gathers / max(self.model.gathers - 1, 1)
        return self.inv_q_at(along, np.full(len(along), 0.5), self.model.gathers)

    def arrivals(self, gather: int) -> tuple[Array, Array, Array]:
        """The time and the t* of each of (offsets, events), and the events' sizes."""
        t0, rms = self.velocities().values()
        offsets = self.offsets[:, None]
        times = moveout(t0, offsets, rms)
        # Snell's law shares each reflection's time among the layers above it.
        sines = (offsets / (np.maximum(times, 1e-9) * rms**2))[..., None] ** 2 * self._squares
        spent = np.tri(self.model.layers) * self._thickness / np.sqrt(np.maximum(1 - sines, 0.02))
        spent *= (times / np.maximum(spent.sum(axis=-1), 1e-12))[..., None]
        return times, spent @ self.inv_q(np.array([gather]))[0], np.array(self.model.amplitudes)

    @cached_property
    def _earth_filter(self) -> NonstationaryFilter:
        response = Response(loss, self.f_ref, "both", forward=True)
        return NonstationaryFilter(response, len(self._long_times), self.model.dt)

    @cached_property
    def _long_times(self) -> Array:
        """The far offsets record for longer than the gather lasts after NMO."""
        return np.arange(self.model.samples * 3 // 2) * self.model.dt

    def _moved_out(self, times: Array) -> Array:
        """When the reflection from each zero-offset time arrives at each offset."""
        t0, rms = self.velocities().values()
        return moveout(times, self.offsets[:, None], np.interp(times, t0, rms))

    def _bed_spectra(self, gather: int, event_times: Array, event_tstar: Array) -> Array:
        """The thin beds' reflections. Each has the t* that the events round it give its time."""
        model = self.model
        times = self._long_times
        beds = model.beds * self.changing_beds(np.zeros(1, int), np.array([gather]), len(times))
        arrivals = np.maximum.accumulate(self._moved_out(times), axis=1)
        depths = interpolate_rows(times[None], arrivals, np.arange(len(times), dtype=float))
        series = resampled(beds.repeat(model.traces, axis=0), depths) * (times >= arrivals[:, :1])
        if event_tstar.any():
            from_zero = ((0, 0), (1, 0))
            known_times = np.pad(np.maximum.accumulate(event_times, axis=1), from_zero)
            tstar = interpolate_rows(times[None], known_times, np.pad(event_tstar, from_zero))
            below_last = np.maximum(times - known_times[:, -1:], 0)
            tstar = tstar + below_last * self.inv_q(np.array([gather]))[0, -1]
            series = self._earth_filter(series.astype(np.float32), tstar)
        return fftw.rfft(series, 2 * len(self.freqs) - 2) * self.wavelet

    def _gather(self, gather: int, lossless: bool) -> Array:
        model = self.model
        times, tstar, sizes = self.arrivals(gather)
        if lossless:
            tstar = np.zeros(tstar.shape)
        spectra = self.event_spectra(times, tstar, sizes)
        if model.beds:
            spectra = spectra + self._bed_spectra(gather, times, tstar)
        if not model.nmo_applied:
            return fftw.irfft(spectra)[:, : model.samples]
        length = _OVERSAMPLING * 2 * (len(self.freqs) - 1)
        true = self._moved_out(self.times)
        fine = np.arange(length * 3 // 4) * model.dt / _OVERSAMPLING
        data = [
            np.interp(arrivals, fine, fftw.irfft(spectrum, length)[: len(fine)], right=0)
            for arrivals, spectrum in zip(true, spectra, strict=True)
        ]
        usable = np.gradient(true, model.dt, axis=1) > 1 / _MUTE
        return _OVERSAMPLING * np.array(data) * np.maximum.accumulate(usable, axis=1)

    @property
    def _varies(self) -> bool:
        return bool(self.model.q_end or self.model.pocket_q)

    @cached_property
    def _made(self) -> dict[bool, Array]:
        return {}

    def traces(self, index: Array, lossless: bool) -> Traces:
        gather, within = np.divmod(index, self.model.traces)
        if self._varies or self.model.beds:
            numbers, which = np.unique(gather, return_inverse=True)
            gathers = [self._gather(number, lossless) for number in numbers.tolist()]
            data = np.array(gathers, np.float32)[which, within]
        else:  # every gather is the same before its noise
            if lossless not in self._made:
                self._made[lossless] = self._gather(0, lossless).astype(np.float32)
            data = self._made[lossless][within]
        keys = {
            "cdp": gather + 1,
            "offset": self.offsets[within],
            "x": gather * self.model.spacing / 2,
        }
        return Traces(data, keys)

    def truth(self) -> QTable:
        edges = np.array([[0, *self.model.events]])
        if not self._varies:
            return true_table(self.inv_q(np.zeros(1)), edges)
        gathers = np.arange(self.model.gathers)
        first_traces = gathers * self.model.traces + 1.0
        edges = edges.repeat(len(gathers), axis=0)
        return true_table(self.inv_q(gathers), edges, trace=first_traces, cdp=gathers + 1.0)
