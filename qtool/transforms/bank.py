"""What the four transforms share: each is a bank of filters, one for each voice."""

from abc import ABC, abstractmethod
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from qtool.errors import UsageError
from qtool.numerics import fftw
from qtool.numerics.arrays import Array
from qtool.transforms.recycling import empty_complex

MAX_CELLS = 2**25  # frequencies times samples, for one trace
_NEGLIGIBLE = 1e-6  # of a response: what a basis may leave out
BATCH = 64


@dataclass(frozen=True)
class Batch:
    """Some voices that are computed together. Neighbours overlap so much that a few filters serve
    for them all: `mix` turns the outputs of those into the voices, which spares most of the FFTs.

    The filters are kept only on the runs of bins where they matter. Each value stands twice, so
    that it multiplies a complex spectrum as plain floats.
    """

    length: int
    mix: Array
    pieces: list[tuple[slice, Array]]

    @classmethod
    def of(cls, responses: Array) -> "Batch":
        """The batch of real (voices, length) responses."""
        peaks = np.abs(responses).max(axis=1, keepdims=True) + 1e-30
        scaled = responses / peaks
        length = responses.shape[1]
        energy, vectors = np.linalg.eigh(scaled @ scaled.T)
        needed = vectors[:, -max(np.sum(energy > _NEGLIGIBLE**2 * energy[-1]), 1) :]
        table = (needed.T @ scaled / length).astype(np.float32)
        matters = (np.abs(scaled) > _NEGLIGIBLE / 10).any(axis=0)
        limits = np.flatnonzero(np.diff(matters, prepend=False, append=False)).reshape(-1, 2)
        pieces = [
            (slice(2 * low, 2 * high), table[:, low:high].repeat(2, axis=1))
            for low, high in limits.tolist()
        ]
        return cls(length, (peaks * needed).astype(np.float32), pieces)

    def filtered(self, spectra: Array, samples: int) -> Iterator[Array]:
        """The first `samples` of the voices of each of (traces, length) `spectra` in turn, in one
        reused buffer."""
        plan = fftw.inverse_plan(self.mix.shape[1], self.length)
        plan.given.view(np.uint8).fill(0)  # several times as fast as complex zeros
        given = plan.given.view(np.float32)
        basis = plan.result[:, :samples].view(np.float32)
        voices = np.empty((len(self.mix), samples), np.complex64)
        for spectrum in spectra.view(np.float32):
            for run, table in self.pieces:
                np.multiply(spectrum[run], table, out=given[:, run])
            plan.run()
            np.matmul(self.mix, basis, out=voices.view(np.float32))
            yield voices


class Transform(ABC):
    """Built once for a sampling and a set of frequencies, and applied to many traces."""

    samples: int
    dt: float
    freqs: Array

    def check_size(self) -> None:
        """Refuse a transform too large to hold for even one trace."""
        if len(self.freqs) * self.samples > MAX_CELLS:
            raise UsageError(
                f"{len(self.freqs):,} frequencies of {self.samples:,} samples are past the limit "
                f"of {MAX_CELLS:,} values a trace; choose fewer with --freqs, or --band and --df."
            )

    def __call__(self, data: Array, out: Array | None = None) -> Array:
        """The (traces, freqs, samples) complex coefficients of (traces, samples) `data`."""
        if out is None:
            out = self.allocate(len(data))
        self._forward(np.asarray(data, np.float32), out)
        return out

    def allocate(self, traces: int) -> Array:
        """Room for the coefficients of that many traces."""
        return empty_complex((traces, len(self.freqs), self.samples))

    @abstractmethod
    def _forward(self, data: Array, out: Array) -> None: ...

    @abstractmethod
    def at(self, data: Array, sample: Array) -> Array:
        """(traces, freqs) coefficients at one sample of each trace, by a matrix product."""

    @cached_property
    def bandwidths(self) -> Array:
        """The weight of each frequency in a sum of power over frequency."""
        return np.gradient(self.freqs) if len(self.freqs) > 1 else np.ones(1)

    def __getstate__(self) -> dict[str, object]:
        """Tables are rebuilt where they are needed rather than sent to a worker."""
        return {name: value for name, value in vars(self).items() if not name.startswith("_")}


def batch_rows(voices: int, size: int = BATCH) -> list[slice]:
    """The voices, `size` at a time. Fewer fit the cache better, but leave threads waiting for the
    GIL between calls."""
    return [slice(first, min(first + size, voices)) for first in range(0, voices, size)]


def sampling_kernels(responses: Array) -> Array:
    """The real matrix that gives the voices' output at sample 0 of a periodic trace."""
    kernels = fftw.fft(responses) / responses.shape[1]
    return np.ascontiguousarray(kernels.T, np.complex64).view(np.float32)


def sample_voices(data: Array, sample: Array, kernels: Array) -> Array:
    """The (traces, voices) coefficients at each trace's `sample`. Traces are zero-padded to the
    kernels' period."""
    length = len(kernels)
    padded = np.pad(np.asarray(data, np.float32), ((0, 0), (0, length - data.shape[1])))
    rolled = np.take_along_axis(padded, (np.arange(length) + sample[:, None]) % length, axis=1)
    return (rolled @ kernels).view(np.complex64)
