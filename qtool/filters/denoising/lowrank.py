"""Low-rank denoising of a trace's synchrosqueezed transform (Yang et al., 2018), by semi-soft
GoDec (Zhou and Tao, 2011)."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from qtool.numerics.arrays import Array, divide
from qtool.options.kinds import Band
from qtool.transforms.squeezed import SqueezedTransform

_BINS = 6
_ROUNDS = 4


def godec(matrices: Array, rank: int, threshold: float, least: Array, seed: int) -> Array:
    """The low-rank part L of each matrix T = L + S + the rest, where S is sparse.

    Singular values are shrunk to nothing as they fall to `least`. `threshold` is a share of each
    matrix's peak.
    """
    rank = min(rank, *matrices.shape[-2:])
    guess = np.random.default_rng(seed).standard_normal((matrices.shape[-2], rank)).astype("c8")
    limit, target = threshold * np.abs(matrices).max(axis=(-2, -1), keepdims=True), matrices
    for remaining in range(_ROUNDS - 1, -1, -1):
        # Bilateral projection: each round multiplies the last basis from both sides.
        gram = target @ target.conj().swapaxes(-2, -1)
        guess = np.linalg.qr(gram @ np.linalg.qr(gram @ guess)[0])[0]
        energy, turn = np.linalg.eigh(guess.conj().swapaxes(-2, -1) @ gram @ guess)
        kept = np.maximum(1 - divide(least[..., None] ** 2, np.abs(energy), 1) ** 2, 0).astype("f4")
        guess = guess @ turn
        low = ((guess * kept[..., None, :]) @ guess.conj().swapaxes(-2, -1)) @ target
        if remaining:
            misfit = matrices - low
            target = low + misfit * np.minimum(divide(limit, np.abs(misfit), 1), 1)
    return low


@dataclass(frozen=True)
class LowRankFilter:
    """Works on even bins within `band`, since wide high ones would fill with noise and take the
    rank; and in windows of `length` samples, since no one rank serves a long trace."""

    samples: int
    dt: float
    band: Band
    length: int
    rank: int | None = None
    threshold: float = 0.5
    seed: int = 0

    @cached_property
    def transform(self) -> SqueezedTransform:
        """The whole transform, whose bins are then gathered."""
        return SqueezedTransform(self.samples, self.dt, voices=16)

    @cached_property
    def _gathering(self) -> Array:
        """(bins, the transform's own)."""
        (low, high), count = self.band, max(_BINS, 3 * (self.rank or 0))
        place = np.floor((self.transform.freqs - low) / (high - low + 1e-9) * count)
        return (place == np.arange(count)[:, None]).astype(np.float32)

    def _windows(self, trace: Array) -> Array:
        """(windows, bins, length), overlapping by half."""
        half = self.length // 2
        bins = (self._gathering @ self.transform(trace[None])[0].view("f4")).view("c8")
        padded = np.pad(bins, ((0, 0), (half, half + -self.samples % half)))
        cut = sliding_window_view(padded, self.length, axis=1)[:, ::half].swapaxes(0, 1)
        return cut * self._taper

    @cached_property
    def _taper(self) -> Array:
        return np.sin(np.pi * (np.arange(self.length) + 0.5) / self.length).astype(np.float32)

    @cached_property
    def _noise_level(self) -> float:
        """The largest singular value that white noise of unit variance usually gives."""
        noise = np.random.default_rng(0).standard_normal(
            (max(1, 40 * self.length // self.samples), self.samples)
        )
        windows = np.concatenate([self._windows(trace)[1:-1] for trace in noise.astype("f4")])
        return float(np.median(np.linalg.svd(windows, compute_uv=False)[:, 0]))

    def __call__(self, data: Array, noise: Array) -> Array:
        """The signal of traces of about unit size, whose noise has the (traces, samples) rms."""
        half, result = self.length // 2, np.zeros(data.shape, np.float32)
        for row in np.flatnonzero(data.any(axis=1)):
            windows = self._windows(data[row])
            centres = np.minimum(np.arange(len(windows)) * half, self.samples - 1)
            least = self._noise_level * noise[row, centres] * (self.rank is None)
            low = godec(windows, self.rank or _BINS, self.threshold, least, self.seed)
            parts = low.real.sum(axis=1) * self._taper
            result[row] = (parts[:-1, half:] + parts[1:, :half]).ravel()[: self.samples]
        return result
