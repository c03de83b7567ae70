"""Stacked lines and cubes: random strata, isolated events, and a faulted structure."""

from functools import cached_property

import numpy as np

from qtool.filters.compensation.nonstationary import NonstationaryFilter
from qtool.filters.compensation.stabilized import Response
from qtool.model.attenuation import loss
from qtool.model.qmodel import layered_tstar
from qtool.model.qtable import QTable
from qtool.numerics import fftw
from qtool.numerics.arrays import Array
from qtool.numerics.sampling import end_to_end
from qtool.synthetics.processing import (
    blued,
    reverberation,
    stacked_with_stretch,
    stacked_with_wrong_velocity,
)
from qtool.synthetics.source import Earth, Traces, through_record, true_table

_WATER_VELOCITY = 1500
_TRUTH_PLACES = 101  # along each axis, at the most


class Section(Earth):
    """A line or cube over layers whose Q may change from place to place."""

    @property
    def count(self) -> int:
        return self.model.traces * self.model.lines

    def _fractions(self, index: Array) -> tuple[Array, Array]:
        """How far along and across the survey each trace lies, from 0 to 1."""
        row, col = np.divmod(index, self.model.traces)
        across = row / (self.model.lines - 1) if self.model.lines > 1 else np.full(len(row), 0.5)
        return col / max(self.model.traces - 1, 1), across

    def inv_q(self, index: Array) -> Array:
        """The 1/Q of each of (traces or 1, layers)."""
        return self.inv_q_at(*self._fractions(index), self.model.traces)

    def water_bottom(self, index: Array) -> Array:
        """The sea floor's time on each trace, on a sample; 0 on land."""
        ends = self.model.water_bottom or (0.0,)
        times = np.interp(self._fractions(index)[0], np.linspace(0, 1, len(ends)), ends)
        return np.rint(times / self.model.dt) * self.model.dt

    def tstar(self, index: Array, times: Array, lossless: bool) -> Array:
        """t* at (traces or 1, any) `times`."""
        inv_q = np.zeros((1, self.model.layers)) if lossless else self.inv_q(index)
        bottom = self.water_bottom(index)[:, None]
        cuts = np.array([self.model.boundaries or ()])
        total = layered_tstar(inv_q, cuts, times) - layered_tstar(inv_q, cuts, bottom)
        return np.maximum(total[:1] if (total == total[0]).all() else total, 0)

    def keys(self, index: Array) -> dict[str, Array]:
        """The header keys of some traces."""
        row, col = np.divmod(index, self.model.traces)
        keys = {"x": col * self.model.spacing, "y": row * self.model.spacing}
        if self.model.lines > 1:
            keys |= {"inline": row + 1, "crossline": col + 1}
        if self.model.water_bottom:
            keys["water_depth"] = self.water_bottom(index) * _WATER_VELOCITY / 2
        return keys

    def truth(self) -> QTable:
        model = self.model
        edges = np.array([[0, *(model.boundaries or ()), self.times[-1]]])
        if not (model.q_end or model.pocket_q or len(set(model.water_bottom or ())) > 1):
            return true_table(self.inv_q(np.array([0])), edges, self.water_bottom(np.array([0])))
        most = _TRUTH_PLACES if model.lines > 1 else 100_000
        rows, cols = (end_to_end(most, size) for size in (model.lines, model.traces))
        index = (rows[:, None] * model.traces + cols).ravel()
        keys = {name: 1.0 * key for name, key in self.keys(index).items() if name != "water_depth"}
        edges = edges.repeat(len(index), axis=0)
        start = self.water_bottom(index)
        return true_table(
            self.inv_q(index), edges, start, trace=index + 1.0, cdp=index + 1.0, **keys
        )


class Strata(Section):
    """Random reflectivity that changes gradually from trace to trace, or in part not at all."""

    @cached_property
    def _depths(self) -> Array:
        """The strata go on below the record, so that its end is no edge in the earth."""
        return np.arange(self.model.samples + self.model.samples // 10) * self.model.dt

    @cached_property
    def _earth_filter(self) -> NonstationaryFilter:
        mode = "both" if self.model.dispersion else "amplitude"
        response = Response(loss, self.f_ref, mode, forward=True)
        return NonstationaryFilter(response, len(self._depths), self.model.dt)

    def _reflectivity(self, index: Array) -> Array:
        model = self.model
        changing = self.changing_beds(*np.divmod(index, model.traces), len(self._depths))
        if model.flat:
            flat = np.random.default_rng([model.seed, 3]).standard_normal(len(self._depths), "f4")
            changing = (1 - model.flat) ** 0.5 * changing + model.flat**0.5 * flat
        if any(model.blueness):
            exponents = through_record(model.blueness, model.samples)
            changing = blued(changing, np.pad(exponents, (0, model.samples // 10), "edge"))
        return changing / 10

    def traces(self, index: Array, lossless: bool) -> Traces:
        model = self.model
        times = self._depths
        series = self._reflectivity(index)
        if model.dip:
            shifts = (index % model.traces * model.dip)[:, None]
            delay = np.exp(-2j * np.pi * shifts * np.fft.rfftfreq(len(times), model.dt))
            series = fftw.irfft(fftw.rfft(series) * delay, len(times)).astype(np.float32)
        if model.water_bottom:
            bottom = self.water_bottom(index)[:, None]
            series *= times > bottom + 0.02
            series[np.isclose(times, bottom)] = 1
        if not lossless:
            series = self._earth_filter(series, self.tstar(index, times[None], lossless))
        spectra = fftw.rfft(series, 2 * len(self.freqs) - 2)
        if model.multiples:
            spectra = spectra * reverberation(self.freqs, self.water_bottom(index), model.multiples)
        mute = model.stretch_mute / 100
        if model.stretch:
            data = stacked_with_stretch(spectra, self.wavelet, self.times, model.stretch, mute)
        else:
            data = fftw.irfft(spectra * self.wavelet)[:, : model.samples]
        if model.moveout_error:
            data = stacked_with_wrong_velocity(data, self.times, model.moveout_error / 100, mute)
        return Traces(data, self.keys(index))


class Events(Section):
    """A few isolated reflections."""

    def arrivals(self, index: Array) -> tuple[Array, Array]:
        """The (traces, events) times, and the events' sizes."""
        shifts = (index % self.model.traces * self.model.dip)[:, None]
        return np.array(self.model.events) + shifts, np.array(self.model.amplitudes)

    def traces(self, index: Array, lossless: bool) -> Traces:
        times, amplitudes = self.arrivals(index)
        tstar = np.broadcast_to(self.tstar(index, times, lossless), times.shape)
        if (times == times[0]).all() and (tstar == tstar[0]).all():
            data = self.events(times[:1], tstar[:1], amplitudes).repeat(len(index), axis=0)
        else:
            data = self.events(times, tstar, amplitudes)
        return Traces(data, self.keys(index))


class Structure(Events):
    """Five events that try a denoiser: flat, dipping each way, curved and faulted."""

    def arrivals(self, index: Array) -> tuple[Array, Array]:
        along, across = self._fractions(index)
        shapes = [
            np.full(len(index), 0.12),
            0.2 + 0.25 * along,
            0.62 - 0.2 * along,
            np.hypot(0.6, 0.9 * (along - 0.5)),
            0.84 + 0.03 * along + np.where(along > 0.55, 0.04, 0),
        ]
        times = (np.stack(shapes, axis=1) + 0.02 * (across[:, None] - 0.5)) * self.times[-1]
        return times, np.array([1, -0.8, 0.7, 0.9, -1])
