"""The synchrosqueezed wavelet transform (Daubechies, Lu and Wu, 2011).

Each wavelet coefficient W is moved to the bin of its own frequency, Im(∂W/∂t ÷ W)/2π. The bins
sum to the analytic trace, so a cosine of amplitude A gives a ridge of A.
"""

from collections.abc import Iterator
from functools import cached_property

import numpy as np

from qtool.numerics.arrays import Array, unit_scale
from qtool.transforms.bank import (
    BATCH,
    Batch,
    Transform,
    batch_rows,
    sample_voices,
    sampling_kernels,
)
from qtool.transforms.reassignment import squeeze, weigh
from qtool.transforms.wavelet import WaveletTransform, inverse_scale, voice_ladder

_LOOKUP = 1 << 15  # steps from 0 to Nyquist in the table of bins
_CACHED_CELLS = 250_000  # of the results that are filled together
_LONE_BIN = 0.06  # half-width of a bin that stands apart, as a share of its frequency


class SqueezedTransform(Transform):
    """The synchrosqueezed transform. By default the bins are the wavelet's voices, and the
    transform is invertible.

    Evenly spaced `freqs` give bins that touch; others give narrow bins round each.
    """

    def __init__(
        self,
        samples: int,
        dt: float,
        freqs: Array | None = None,
        width: float = 1.0,
        voices: int = 32,
        lowest: float = 0.0,
    ) -> None:
        self.samples = samples
        self.dt = dt
        self.whole = freqs is None
        wanted = None
        if freqs is not None:  # only voices that can reach these bins are computed
            ladder = voice_ladder(samples, dt, voices)
            reach = min(0.6 / width, 0.9)
            low, high = _bin_limits(np.asarray(freqs, float))
            near = (ladder[:, None] * (1 + reach) >= low) & (ladder[:, None] * (1 - reach) <= high)
            wanted = ladder[near.any(axis=1)] if near.any() else ladder[:1]
        self.wavelet = WaveletTransform(samples, dt, wanted, width, voices, lowest)
        self.freqs = self.wavelet.freqs if freqs is None else np.asarray(freqs, float)
        self.gain = inverse_scale(voices, width)
        self.check_size()

    @cached_property
    def _lookup(self) -> Array:
        """The bin of each step of frequency, or −1."""
        steps = (np.arange(_LOOKUP) + 0.5) / _LOOKUP * 0.5 / self.dt
        low, high = _bin_limits(self.freqs, self.whole)
        nearest = np.clip(np.searchsorted(low, steps, "right") - 1, 0, None)
        return np.where((steps >= low[nearest]) & (steps <= high[nearest]), nearest, -1).astype(
            "i2"
        )

    @cached_property
    def _steps(self) -> Array:
        """Multiplying a spectrum by this makes Re(result ÷ W) the frequency, in lookup steps."""
        return (self.wavelet.bins * 2 * self.dt * _LOOKUP).astype(np.float32)

    @cached_property
    def bandwidths(self) -> Array:
        """A bin holds all that falls in it, so it needs no weight for its width."""
        return np.ones(len(self.freqs))

    def gathered(self, data: Array, rows: Array, count: int) -> Array:
        """(traces, `count`, samples), with each bin added into its one of `rows`, or −1 for
        none."""
        out = np.empty((len(data), count, self.samples), np.complex64)
        self._squeezed(data, out, np.append(rows, -1).astype("i2")[self._lookup])
        return out

    def _forward(self, data: Array, out: Array) -> None:
        self._squeezed(data, out, self._lookup)

    def _squeezed(self, data: Array, out: Array, lookup: Array) -> None:
        step = max(1, _CACHED_CELLS // (out.shape[1] * self.samples))
        for first in range(0, len(data), step):
            part = out[first : first + step].view(np.float32)
            part.view(np.uint8).fill(0)
            for trace, voices, rates, gain in self._voices(data[first : first + step]):
                squeeze(voices, rates, lookup, gain, part[trace])

    @cached_property
    def _batches(self) -> list[Batch]:
        """The batches, each of some voices and then their rates."""
        responses = self.wavelet.responses()
        return [
            Batch.of(np.concatenate([responses[rows], responses[rows] * self._steps]))
            for rows in batch_rows(len(responses), BATCH // 2)
        ]

    def _voices(self, data: Array) -> Iterator[tuple[int, Array, Array, Array]]:
        """For each trace and batch: the coefficients and their rates as floats, and their gain."""
        scales = unit_scale(data)
        spectra = self.wavelet.spectra(data * scales)
        gains = (self.gain / scales).astype(np.float32)
        for batch in self._batches:
            for trace, both in enumerate(batch.filtered(spectra, self.samples)):
                voices, rates = both.view(np.float32).reshape(2, -1, 2 * self.samples)
                yield trace, voices, rates, gains[trace]

    def weighted_sum(self, data: Array, weights: Array) -> Array:
        """The traces that result if the (freqs, samples) `weights` multiply their transforms, which
        are never built."""
        out = np.zeros(data.shape, np.float32)
        for trace, voices, rates, gain in self._voices(data):
            weigh(voices, rates, self._lookup, gain, weights, out[trace])
        return out

    @cached_property
    def _kernels(self) -> Array:
        responses = self.wavelet.responses()
        return sampling_kernels(np.concatenate([responses, responses * self._steps]))

    def at(self, data: Array, sample: Array) -> Array:
        scales = unit_scale(data)
        both = sample_voices(data * scales, sample, self._kernels).T
        voices, rates = (np.ascontiguousarray(half) for half in np.split(both, 2))
        out = np.zeros((len(self.freqs), len(data)), np.complex64)
        gain = np.array([self.gain], "f4")
        squeeze(voices.view("f4"), rates.view("f4"), self._lookup, gain, out.view("f4"))
        return out.T / scales


def _bin_limits(freqs: Array, touching: bool = False) -> tuple[Array, Array]:
    gaps = np.diff(freqs)
    below = np.append(gaps[:1], gaps) / 2
    above = np.append(gaps, gaps[-1:]) / 2
    if len(freqs) == 1:
        below = above = freqs * _LONE_BIN
    elif not touching and (len(freqs) < 6 or np.ptp(gaps) > 1e-6 * gaps.max()):
        below = np.minimum(below, freqs * _LONE_BIN)
        above = np.minimum(above, freqs * _LONE_BIN)
    return freqs - below, freqs + above
