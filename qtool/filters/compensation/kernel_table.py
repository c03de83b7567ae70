"""The filter for t* that differs from trace to trace.

The response depends on t* alone, so its kernels are tabulated at fixed values of t* and
interpolated sample by sample. The values do not depend on the data, so neither does the result
on how the traces are cut into blocks.
"""

import threading

import numpy as np

from qtool.errors import DataError
from qtool.filters.compensation.convolution import CORE, gather, scatter
from qtool.filters.compensation.stabilized import Response
from qtool.numerics import fftw
from qtool.numerics.arrays import Array, divide_up, fast_length

_NODES_PER_SAMPLE = 40  # steps of t* in one sample interval
_TOLERANCE = 4e-4  # of a kernel's norm may be cut from its tails
_BATCH = 128
_MAX_FLOATS = 100_000_000


class KernelTable:
    """Kernels at even steps of t*, each cut to the length that it needs. Grows on demand."""

    def __init__(self, response: Response, samples: int, dt: float) -> None:
        self.response = response
        self.samples = samples
        self.dt = dt
        self.length = fast_length(2 * max(samples, 4 * CORE))
        self.freqs = np.fft.rfftfreq(self.length, dt)
        # A phase at Nyquist makes tails that never end. They are one ramp filter, applied by FFT.
        self.ramp = (1j * self.freqs / self.freqs[-1]).astype(np.complex64)
        self.table = np.empty(0, np.float32), np.empty(0, int), np.empty(0, int), np.empty(0)
        self._lock = threading.Lock()

    def _grown(self, nodes: int) -> tuple[Array, Array, Array, Array]:
        """All taps; and for each node its central tap, its reach, and its share of the ramp."""
        with self._lock:
            parts = [self.table]
            stored = len(self.table[0])
            for first in range(len(self.table[1]), nodes, _BATCH):
                parts.append(self._batch(first, stored))
                stored += len(parts[-1][0])
                if stored > _MAX_FLOATS:
                    raise DataError(
                        f"t* reaches {nodes * self.dt / _NODES_PER_SAMPLE:.3g} s, which is too "
                        "much attenuation to filter; at this sampling the limit is "
                        f"{first * self.dt / _NODES_PER_SAMPLE:.3g} s. Check Q."
                    )
            if len(parts) > 1:
                taps, centres, reaches, ramps = map(np.concatenate, zip(*parts, strict=True))
                self.table = taps, centres, reaches, ramps
            return self.table

    def _batch(self, first: int, stored: int) -> tuple[Array, Array, Array, Array]:
        tstar = np.arange(first, first + _BATCH)[:, None] * self.dt / _NODES_PER_SAMPLE
        spectra = self.response(tstar.astype(np.float32), self.freqs.astype(np.float32))
        ramps = np.where(np.abs(spectra[:, -1].imag) > 1e-6, spectra[:, -1].imag, 0)
        spectra -= ramps[:, None] * self.ramp
        kernels = fftw.irfft(spectra if self.response.forward else spectra.conj(), self.length)
        middle = self.length // 2
        kernels = np.roll(kernels, middle, axis=1)
        energy = kernels.astype(float) ** 2
        beyond = np.cumsum(energy[:, 1:middle] + energy[:, :middle:-1], axis=1)
        total = energy.sum(axis=1, keepdims=True)
        allowed = _TOLERANCE**2 * total
        needed = middle - 1 - (beyond <= allowed).sum(axis=1)
        reaches = np.minimum(np.maximum(divide_up(needed, CORE), 1) * CORE, middle // CORE * CORE)
        taps = [row[middle - n : middle + n] for row, n in zip(kernels, reaches, strict=True)]
        centres = stored + np.cumsum(2 * reaches) - reaches
        return np.concatenate(taps).astype(np.float32), centres, reaches, ramps

    def __call__(self, data: Array, tstar: Array) -> Array:
        position = np.ascontiguousarray(tstar * np.float32(_NODES_PER_SAMPLE / self.dt), np.float32)
        taps, centres, reaches, ramps = self._grown(int(position.max()) + 2)
        pad = int(reaches.max())
        padded = np.zeros((len(data), self.samples + 2 * pad), np.float32)
        if self.response.forward:
            scatter(
                np.ascontiguousarray(data, np.float32), position, taps, centres, reaches, padded
            )
            result = padded[:, pad:-pad]
        else:
            padded[:, pad:-pad] = data
            result = np.empty(data.shape, np.float32)
            gather(padded, position, taps, centres, reaches, result)
        if ramps.any():
            share = np.interp(position, np.arange(len(ramps)), ramps).astype(np.float32)
            source = data * share if self.response.forward else data
            ramped = fftw.irfft(fftw.rfft(source, self.length) * self.ramp)[:, : self.samples]
            result += ramped if self.response.forward else ramped * share
        return result
