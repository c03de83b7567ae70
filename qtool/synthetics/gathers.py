"""CMP gathers over flat layers, before or after NMO."""

from functools import cached_property

import numpy as np

from qtool.model.qtable import QTable
from qtool.model.velocity import moveout
from qtool.numerics import fftw
from qtool.numerics.arrays import Array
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

    def arrivals(self) -> tuple[Array, Array, Array]:
        """The time and the t* of each of (offsets, events), and the events' sizes."""
        t0, rms = self.velocities().values()
        offsets = self.offsets[:, None]
        times = moveout(t0, offsets, rms)
        # Snell's law shares each reflection's time among the layers above it.
        sines = (offsets / (np.maximum(times, 1e-9) * rms**2))[..., None] ** 2 * self._squares
        spent = np.tri(self.model.layers) * self._thickness / np.sqrt(np.maximum(1 - sines, 0.02))
        spent *= (times / np.maximum(spent.sum(axis=-1), 1e-12))[..., None]
        return times, spent @ (1 / self.per_layer(self.model.q)), np.array(self.model.amplitudes)

    def _gather(self, lossless: bool) -> Array:
        model = self.model
        offsets = self.offsets[:, None]
        t0, rms = self.velocities().values()
        times, tstar, sizes = self.arrivals()
        if lossless:
            tstar = np.zeros(tstar.shape)
        if not model.nmo_applied:
            return self.events(times, tstar, sizes)
        spectra = self.event_spectra(times, tstar, sizes)
        length = _OVERSAMPLING * 2 * (len(self.freqs) - 1)
        true = moveout(self.times, offsets, np.interp(self.times, t0, rms))
        fine = np.arange(length * 3 // 4) * model.dt / _OVERSAMPLING
        data = [
            np.interp(arrivals, fine, fftw.irfft(spectrum, length)[: len(fine)], right=0)
            for arrivals, spectrum in zip(true, spectra, strict=True)
        ]
        usable = np.gradient(true, model.dt, axis=1) > 1 / _MUTE
        return _OVERSAMPLING * np.array(data) * np.maximum.accumulate(usable, axis=1)

    @cached_property
    def _made(self) -> dict[bool, Array]:
        return {}

    def traces(self, index: Array, lossless: bool) -> Traces:
        if lossless not in self._made:  # every gather is the same before its noise
            self._made[lossless] = self._gather(lossless).astype(np.float32)
        gather, within = np.divmod(index, self.model.traces)
        keys = {
            "cdp": gather + 1,
            "offset": self.offsets[within],
            "x": gather * self.model.spacing / 2,
        }
        return Traces(self._made[lossless][within], keys)

    def truth(self) -> QTable:
        return true_table(
            1 / self.per_layer(self.model.q)[None], np.array([[0, *self.model.events]])
        )
