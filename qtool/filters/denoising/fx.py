"""f-x prediction filtering (Canales, 1984; Gulunay, 1986): what neighbours predict is signal.

At one frequency, a straight event is a complex sinusoid across the traces x. So a sum of p events
obeys S[x] = Σ a[k] S[x − k] for k from 1 to p, and random noise does not. The filter a is fitted in
small windows of time and traces, within which events are assumed to be straight.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from qtool.filters.denoising.prediction import LANES, predicted
from qtool.numerics.arrays import Array, divide_up, unit_scale
from qtool.options.kinds import Band

_GAP = 3  # dead traces in a row that part a window; fewer are closed up
_JUDGES = 4  # neighbours to each side, of which half must be far quieter than a burst
_BURST = 6.0  # times their energy; a window of noise alone all but never reaches 4


def _mend_bursts(frames: Array, halves: Array, live: Array) -> None:
    """Replace each of (traces, frames, samples) that is far louder than its neighbours by the mean
    of the nearest quiet ones. Least squares would give a spike the whole filter."""
    rows = np.flatnonzero(live)
    if len(rows) <= _JUDGES + 1:
        return
    energy = np.einsum("tfs,tfs->tf", halves, halves)[rows]
    frame_energy = energy[:, :-1] + energy[:, 1:]
    # A steep event lies in another frame on the next trace.
    padded = np.pad(frame_energy, ((_JUDGES, _JUDGES), (1, 1)), "reflect")
    around = _BURST * np.maximum(np.maximum(padded[:, :-2], padded[:, 2:]), padded[:, 1:-1])
    as_loud = sum(
        (around[at : at + len(frame_energy)] >= frame_energy).view(np.int8)
        for at in range(2 * _JUDGES + 1)
    )
    burst = np.asarray(as_loud) <= _JUDGES
    if not burst.any():
        return
    index = np.arange(len(frame_energy))[:, None]
    before = np.maximum.accumulate(np.where(burst, -1, index))[burst]
    after = np.minimum.accumulate(np.where(burst, len(frame_energy), index)[::-1])[::-1][burst]
    before, after = (
        np.where(before < 0, after, before),
        np.where(after == len(frame_energy), before, after),
    )
    trace, frame = np.nonzero(burst)
    before, after = (rows[side.clip(0, len(rows) - 1)] for side in (before, after))
    frames[rows[trace], frame] = (frames[before, frame] + frames[after, frame]) / 2


@dataclass(frozen=True)
class FxFilter:
    """Windows of `length` samples and `width` traces, both even and overlapping by half."""

    dt: float
    length: int
    width: int
    order: int
    band: Band | None = None

    @property
    def hop(self) -> int:
        """Traces from one window to the next."""
        return self.width // 2

    @cached_property
    def _bases(self) -> tuple[Array, Array]:
        """Tapered cosines and sines. At odd half steps, 0 and Nyquist need no special case."""
        lags = np.arange(self.length) + 0.5
        freqs = (np.arange(self.length // 2) + 0.5) / self.length
        low, high = self.band or (0, np.inf)
        kept = (freqs >= low * self.dt - freqs[0]) & (freqs <= high * self.dt + freqs[0])
        taper = np.sin(np.pi * lags / self.length) * np.sqrt(2 / self.length)
        basis = taper[:, None] * np.exp(-2j * np.pi * np.outer(lags, freqs[kept]))
        return basis.real.astype(np.float32), basis.imag.astype(np.float32)

    def needs(self, wanted: range, size: int) -> range:
        """The traces that `wanted` depend on, in a row of `size`."""
        windows = self._windows(wanted, size)
        return range(
            max(windows[0][1].start - _JUDGES, 0), min(windows[-1][1].stop + _JUDGES, size)
        )

    def _windows(self, wanted: range, size: int) -> list[tuple[int, range]]:
        """Centres and traces. They are fixed on the whole row, so no cut of it changes them."""
        centres = range(wanted.start // self.hop * self.hop, wanted.stop - 1 + self.hop, self.hop)
        firsts = (max(min(centre - self.hop, size - self.width), 0) for centre in centres)
        return [
            (c, range(first, min(first + self.width, size)))
            for c, first in zip(centres, firsts, strict=True)
        ]

    def __call__(self, data: Array, wanted: range | None = None, size: int | None = None) -> Array:
        """The signal of the traces `wanted`, from `data` that holds those that they need."""
        wanted = wanted or range(len(data))
        size = size or len(data)
        first = self.needs(wanted, size).start
        scale = unit_scale(data, None)
        live = np.asarray(data.any(axis=1))
        spectra = self._spectra(data, scale, live)
        signal = predicted(spectra, list(self._runs(wanted, size, live, first)), self.order)
        wanted_signal = signal[:, wanted.start - first : wanted.stop - first]
        return self._traces(wanted_signal, data.shape[1]) / scale

    def _runs(
        self, wanted: range, size: int, live: Array, first: int
    ) -> Iterator[tuple[Array, Array]]:
        """The rows of each run of live traces in each window, and their weights in the result."""
        for centre, traces in self._windows(wanted, size):
            held = traces.start + np.flatnonzero(live[traces.start - first : traces.stop - first])
            runs = [held]
            if len(held) < len(traces):
                runs = np.split(held, np.flatnonzero(np.diff(held) > _GAP) + 1)
            for run in runs:
                weights = np.maximum(1 - np.abs(run - centre) / self.hop, 0).astype(np.float32)
                weights[(run < wanted.start) | (run >= wanted.stop)] = 0
                if weights.any():
                    yield run - first, weights

    def _spectra(self, data: Array, scale: Array, live: Array) -> Array:
        """The spectra of all frames, as (real or imaginary, traces, lanes)."""
        half = self.length // 2
        count, samples = data.shape
        frames = divide_up(samples, half) + 1
        padded = np.zeros((count, (frames + 1) * half), np.float32)
        np.multiply(data, scale, out=padded[:, half : half + samples])
        cut = sliding_window_view(padded, self.length, axis=1)[:, ::half].copy()
        _mend_bursts(cut, padded.reshape(count, -1, half), live)
        lanes = frames * self._bases[0].shape[1]
        spectra = np.empty((2, count, divide_up(lanes, LANES) * LANES), np.float32)
        spectra[:, :, lanes:] = 0
        for part, basis in zip(spectra, self._bases, strict=True):
            np.matmul(cut, basis, out=part[:, :lanes].reshape(count, frames, -1))
        return spectra

    def _traces(self, spectra: Array, samples: int) -> Array:
        half = self.length // 2
        count = spectra.shape[1]
        frames = divide_up(samples, half) + 1
        freqs = self._bases[0].shape[1]
        real, imag = (
            part.reshape(count, -1)[:, : frames * freqs].reshape(count, frames, -1)
            for part in spectra
        )
        cut = real @ self._bases[0].T.copy()
        cut += imag @ self._bases[1].T.copy()
        return (cut[:, :-1, half:] + cut[:, 1:, :half]).reshape(count, -1)[:, :samples]
