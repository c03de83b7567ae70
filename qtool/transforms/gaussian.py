"""The S-transform (Stockwell, Mansinha and Lowe, 1996) and the Gabor transform (1946).

Both are  S(τ, f) = ∫ s(t) g(t − τ) exp(−2πi f t) dt  for a Gaussian g of unit area. Its standard
deviation is width/f in the first and fixed in the second.
"""

from functools import cached_property

import numpy as np

from qtool.numerics import fftw
from qtool.numerics.arrays import Array, divide, fast_length
from qtool.transforms.bank import Batch, Transform, batch_rows, sample_voices, sampling_kernels

_REACH = 5.5  # standard deviations, beyond which a window is below float32's precision


class GaussianTransform(Transform):
    """`sigma` fixes the window, in seconds. With `wrap` the trace is periodic, as the exact
    inverse needs; without, it is zero beyond its ends."""

    def __init__(
        self,
        samples: int,
        dt: float,
        freqs: Array | None = None,
        width: float = 1.0,
        sigma: float | None = None,
        wrap: bool = True,
    ) -> None:
        self.samples = samples
        self.dt = dt
        self.wrap = wrap
        self.freqs = np.fft.rfftfreq(samples, dt) if freqs is None else np.asarray(freqs, float)
        # At zero frequency the S-transform's window is endless, and gives the mean.
        endless = 1e3 * samples * dt
        self.sigmas = (
            np.full(len(self.freqs), sigma) if sigma else divide(width, self.freqs, endless)
        )
        self.check_size()

    def _responses(self, rows: slice, length: int) -> Array:
        offsets = np.fft.fftfreq(length, self.dt) - self.freqs[rows, None]
        offsets = (offsets + 0.5 / self.dt) % (1 / self.dt) - 0.5 / self.dt
        return np.exp(-2 * np.minimum((np.pi * offsets * self.sigmas[rows, None]) ** 2, 30))

    def _length(self, rows: slice) -> int:
        """A fast length with room for these voices' windows, where one exists."""
        reach = int(_REACH * self.sigmas[rows].max() / self.dt) + 1
        reach = 1 << max(reach - 1, self.samples // 32).bit_length()  # few lengths, so few plans
        if not self.wrap:
            return fast_length(self.samples + min(reach, 8 * self.samples))
        padded = fast_length(self.samples + 2 * reach)
        return self.samples if _is_fast(self.samples) or padded > 3 * self.samples else padded

    @cached_property
    def _batches(self) -> list[tuple[slice, Batch, Array]]:
        """Each batch, with its rows and the factor that refers its phases to the first sample."""
        sample = np.arange(self.samples)
        return [
            (rows, Batch.of(self._responses(rows, self._length(rows))), self._carrier(rows, sample))
            for rows in batch_rows(len(self.freqs))
        ]

    def _carrier(self, rows: slice, sample: Array) -> Array:
        return np.exp(-2j * np.pi * self.dt * np.outer(self.freqs[rows], sample)).astype("c8")

    def _extended(self, data: Array, length: int) -> Array:
        """Traces continued to `length`; the padding's second half stands before their start."""
        spare = length - self.samples
        index = np.arange(length)
        index[length - spare // 2 :] -= length
        return data[:, index % self.samples] if self.wrap else np.pad(data, ((0, 0), (0, spare)))

    def _forward(self, data: Array, out: Array) -> None:
        lengths = {batch.length for _, batch, _ in self._batches}
        spectra = {
            length: np.ascontiguousarray(fftw.fft(self._extended(data, length)))
            for length in lengths
        }
        for rows, batch, carrier in self._batches:
            for trace, voices in enumerate(batch.filtered(spectra[batch.length], self.samples)):
                np.multiply(voices, carrier, out=out[trace, rows])

    @cached_property
    def _kernels(self) -> Array:
        length = self.samples if self.wrap else fast_length(3 * self.samples)
        return sampling_kernels(self._responses(slice(None), length))

    def at(self, data: Array, sample: Array) -> Array:
        return sample_voices(data, sample, self._kernels) * self._carrier(slice(None), sample).T


def _is_fast(length: int) -> bool:
    """Whether FFTW has a fast kernel for every prime factor."""
    for prime in (2, 3, 5, 7, 11, 13):
        while length % prime == 0:
            length //= prime
    return length == 1


def inverse(spectrum: Array) -> Array:
    """Traces from a whole, wrapped transform: its sum over time is their Fourier spectrum."""
    total = spectrum.sum(axis=-1, dtype=np.complex128)
    return fftw.irfft(total, spectrum.shape[-1]).astype(np.float32)
