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


@dataclass(frozen=True)
class Batch:
    """Some voices' frequency responses, kept only on the runs of bins where they matter.

    Each value stands twice, so that it multiplies a complex spectrum as plain floats.
    """

    rows: slice
    length: int
    pieces: list[tuple[slice, Array]]

    @classmethod
    def of(cls, rows: slice, responses: Array) -> "Batch":
        """The batch of real (voices, length) responses."""
        length, matters = responses.shape[1], np.abs(responses) > 1e-7
        table = (np.where(matters, responses, 0) / length).astype(np.float32).repeat(2, axis=1)
        limits = 2 * np.flatnonzero(np.diff(matters.any(axis=0), prepend=False, append=False))
        runs = [slice(*pair) for pair in limits.reshape(-1, 2).tolist()]
        return cls(rows, length, [(run, table[:, run].copy()) for run in runs])

    def filtered(self, spectra: Array, slot: int = 0, out: Array | None = None) -> Iterator[Array]:
        """The voices of each trace in turn, in one reused buffer or in their rows of `out`.

        `spectra` is (traces, length), or (traces, voices, length).
        """
        plan = fftw.plan("ifft", self.rows.stop - self.rows.start, self.length, slot=slot)
        plan.given[...] = 0
        floats = plan.given.view(np.float32)
        for trace, spectrum in enumerate(spectra.view(np.float32)):
            with np.errstate():  # restores the buffer size; a small one spares numpy a copy
                np.setbufsize(16)
                for run, table in self.pieces:
                    np.multiply(spectrum[..., run], table, out=floats[:, run])
            yield plan.run(None if out is None else out[trace, self.rows])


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
        """(traces, freqs, samples) complex coefficients of (traces, samples) `data`."""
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


def batch_rows(voices: int, size: int) -> list[slice]:
    """The voices, `size` at a time. Fewer fit the cache better, but leave threads waiting for the
    GIL between calls."""
    return [slice(first, min(first + size, voices)) for first in range(0, voices, size)]


def sampling_kernels(responses: Array) -> Array:
    """The real matrix that gives the voices' output at sample 0 of a periodic trace."""
    kernels = fftw.fft(responses) / responses.shape[1]
    return np.ascontiguousarray(kernels.T, np.complex64).view(np.float32)


def sample_voices(data: Array, sample: Array, kernels: Array) -> Array:
    """(traces, voices) at each trace's `sample`. Traces are zero-padded to the kernels' period."""
    length = len(kernels)
    padded = np.pad(np.asarray(data, np.float32), ((0, 0), (0, length - data.shape[1])))
    rolled = np.take_along_axis(padded, (np.arange(length) + sample[:, None]) % length, axis=1)
    return (rolled @ kernels).view(np.complex64)
