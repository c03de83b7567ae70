"""A stack, gathers or a VSP over the flat beds of a real log.

The stack and the VSP hold every internal multiple, so their true Q is the intrinsic one. The
gathers hold the primaries, each on the hyperbola of the log's rms velocity.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from qtool.model.qmodel import layered_tstar
from qtool.model.qtable import QTable
from qtool.model.velocity import moveout, moveout_inv_q
from qtool.model.well import Layers
from qtool.numerics import fftw
from qtool.numerics.arrays import Array, spike_series
from qtool.synthetics.gathers import CmpGathers
from qtool.synthetics.sections import Section
from qtool.synthetics.source import Earth, Traces, true_table
from qtool.synthetics.vsp import Vsp
from qtool.wells.responses import full_wave, times_at

_PICK_STEP = 0.2  # seconds between velocity picks
_EVENT_STEP = 0.5  # samples; reflections closer than this are merged into one
_SLOWEST_OVERBURDEN = 1500.0  # m/s


@dataclass(frozen=True)
class Logged(Earth):
    """An earth whose beds are those of a well."""

    layers: Layers


class LoggedStack(Logged, Section):
    """Every trace is the same before its noise."""

    @cached_property
    def _made(self) -> dict[bool, Array]:
        """The traces with and without loss, once they have been asked for."""
        return {}

    def traces(self, index: Array, lossless: bool) -> Traces:
        if lossless not in self._made:
            tstar = self.tstar(index[:1], self.layers.times[None], lossless)[0].astype(float)
            wave = full_wave(
                _within(self.layers, 1.2 * self.times[-1]),
                tstar,
                self.freqs,
                self.f_ref,
                dispersion=self.model.dispersion,
            )
            self._made[lossless] = fftw.irfft(wave.reflected * self.wavelet)[: self.model.samples]
        return Traces(np.tile(self._made[lossless], (len(index), 1)), self.keys(index))


def _within(layers: Layers, end: float) -> Layers:
    """The layers without those that lie so far below the record that they would wrap round into
    it."""
    count = max(int(np.searchsorted(layers.times, end)), 3)
    return Layers(layers.depths[:count], layers.times[:count], layers.impedance[: count - 1])


class LoggedGathers(Logged, CmpGathers):
    """The Q of each layer holds down to its event's time, and the last one's for ever."""

    def velocities(self) -> dict[str, Array]:
        layers = self.layers
        top = max(layers.times[0], 1e-9)
        depth = layers.depths[0]
        overburden = np.clip(2 * depth / top, _SLOWEST_OVERBURDEN, layers.velocity.max())
        dix = np.cumsum(np.append(overburden**2 * top, layers.velocity**2 * np.diff(layers.times)))
        times = np.arange(0, self.times[-1] + _PICK_STEP / 2, _PICK_STEP)
        rms = np.sqrt(dix / np.maximum(layers.times, top))
        return {"time": times, "velocity": np.interp(times, layers.times, rms)}

    def arrivals(self, gather: int) -> tuple[Array, Array, Array]:
        coefficients = self.layers.reflection_coefficients
        times = self.layers.times[1:-1]
        step = _EVENT_STEP * self.model.dt
        shown = (times > 0) & (times < self.times[-1])
        sizes = spike_series(times[shown] / step, coefficients[shown])
        t0 = np.flatnonzero(sizes) * step

        picks = self.velocities()
        velocity = np.interp(t0, picks["time"], picks["velocity"])
        true = moveout(t0, self.offsets[:, None], velocity)
        cuts = np.array([self.model.events[:-1]])
        vertical = layered_tstar(1 / self.per_layer(self.model.q)[None], cuts, t0[None])
        inv_q = moveout_inv_q(vertical, t0[None], velocity[None])
        return true, vertical + (true - t0) * inv_q, sizes[sizes != 0]

    def truth(self) -> QTable:
        edges = np.array([[0, *self.model.events[:-1], self.times[-1]]])
        return true_table(1 / self.per_layer(self.model.q)[None], edges)


class LoggedVsp(Logged, Vsp):
    """The whole wave at each level, with no spreading."""

    def down_to(self, depths: Array, lossless: bool = False) -> tuple[Array, Array]:
        times = times_at(self.layers, depths) / 2
        cuts = times_at(self.layers, np.array(self.model.depths or ())) / 2
        tstar = layered_tstar(1 / self.per_layer(self.model.q)[None], cuts[None], times[None])[0]
        return times, np.zeros(len(times)) if lossless else tstar.astype(float)

    def traces(self, index: Array, lossless: bool) -> Traces:
        depths = self.receiver_depths(index)
        tstar = 2 * self.down_to(self.layers.depths, lossless)[1]
        wave = full_wave(self.layers, tstar, self.freqs, self.f_ref, depths)
        data = fftw.irfft(wave.recorded * self.wavelet)[:, : self.model.samples]
        return Traces(data, self.keys(depths))


LOGGED_EARTHS: dict[str, type[Logged]] = {
    "strata": LoggedStack,
    "cmp": LoggedGathers,
    "vsp": LoggedVsp,
}
