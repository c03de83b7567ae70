"""Low-rank denoising of a trace's synchrosqueezed transform (Yang et al., 2018).

The transform T is split as T = L + S + N, where L has a low rank, S is sparse, and N is the rest,
by semi-soft GoDec (Zhou and Tao, 2011). L is the signal. That assumes that the reflections in a
window share a few spectral shapes, and that noise does not.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from qtool.numerics.arrays import Array, divide, triangle_sum
from qtool.options.kinds import Band
from qtool.transforms.squeezed import SqueezedTransform

_BINS = 6  # in a window; more would each hold too little of a wavelet
# Of GoDec, in a window and in a whole matrix. Later ones change the result by under 0.05 dB.
_ROUNDS = 2
_WHOLE_ROUNDS = 4
_WHOLE_BINS = 256  # at most, in a whole matrix
_GIVE_BACK = 2.5  # windows to each side, over which signal is sought in what was removed
# The signal-to-noise power at which half is given back: less lets noise in, far more leaks.
_HALF_BACK = 3.0
PUBLISHED_RANK = 6
PUBLISHED_ETA = 1e-5


def godec(
    matrices: Array, rank: int, threshold: float, least: Array, seed: int, rounds: int = _ROUNDS
) -> Array:
    """The low-rank part L of each matrix T = L + S + the rest, where S is sparse.

    Singular values are shrunk to nothing as they fall to `least`. `threshold` is a share of each
    matrix's peak.
    """
    rank = min(rank, *matrices.shape[-2:])
    guess = np.random.default_rng(seed).standard_normal((matrices.shape[-2], rank)).astype("c8")
    limit = threshold * np.abs(matrices).max(axis=(-2, -1), keepdims=True)
    result = np.empty_like(matrices)
    active = np.arange(len(matrices))
    target = matrices
    guess = np.broadcast_to(guess, (len(matrices), *guess.shape))
    for rounds_left in reversed(range(rounds)):
        gram = target @ target.conj().swapaxes(-2, -1)
        if rank < len(gram[0]):
            # Bilateral projection: the last basis is multiplied from both sides.
            guess = np.linalg.qr(gram @ np.linalg.qr(gram @ guess)[0])[0]
            energy, turn = np.linalg.eigh(guess.conj().swapaxes(-2, -1) @ gram @ guess)
            guess = guess @ turn
        else:
            energy, guess = np.linalg.eigh(gram)
        noise_share = divide(least[active, None] ** 2, np.abs(energy), 1)
        kept = np.maximum(1 - noise_share**2, 0).astype(np.float32)
        shrinking = (guess * kept[..., None, :]) @ guess.conj().swapaxes(-2, -1)
        low = shrinking @ target
        result[active] = low
        if not rounds_left:
            break
        misfit = matrices[active] - low
        size = np.abs(misfit)
        # Where S is empty, or L is, the next round would be this one again.
        again = np.flatnonzero((size.max(axis=(-2, -1)) > limit[active, 0, 0]) & kept.any(axis=-1))
        if not again.size:
            break
        active = active[again]
        guess = guess[again]
        target = low[again] + misfit[again] * np.minimum(divide(limit[active], size[again], 1), 1)
    return result


@dataclass(frozen=True)
class Decomposition:
    """The parts of one trace's transform: (freqs, samples) matrices, and the singular values of the
    first."""

    freqs: Array
    whole: Array
    low: Array
    singular_values: Array


@dataclass(frozen=True)
class WholeMatrixFilter:
    """The published filter, with one rank for a trace's whole matrix. `eta` is a share of the
    matrix's peak."""

    samples: int
    dt: float
    band: Band
    rank: int = PUBLISHED_RANK
    eta: float = PUBLISHED_ETA
    seed: int = 0

    @cached_property
    def transform(self) -> SqueezedTransform:
        """The transform on even bins, whose sum is the analytic trace within the band."""
        count = int(np.clip(np.ptp(self.band) * self.samples * self.dt / 2, _BINS, _WHOLE_BINS))
        edges = np.linspace(*self.band, count + 1)
        return SqueezedTransform(self.samples, self.dt, (edges[:-1] + edges[1:]) / 2)

    def _parts(self, trace: Array) -> tuple[Array, Array]:
        whole = self.transform(trace[None])
        return whole[0], godec(whole, self.rank, self.eta, np.zeros(1), self.seed, _WHOLE_ROUNDS)[0]

    def decompose(self, trace: Array, noise: Array) -> Decomposition:
        """Split a trace's transform T, to give both it and its low-rank part L."""
        whole, low = self._parts(trace)
        return Decomposition(
            self.transform.freqs, whole, low, np.linalg.svd(whole, compute_uv=False)
        )

    def __call__(self, data: Array, noise: Array) -> Array:
        """The signal of traces of about unit size."""
        return np.array([self._parts(trace)[1].real.sum(axis=0) for trace in data])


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
        """The whole transform, whose bins are then gathered. Voices far below the first edge of
        an even bin all end on one side of it, so one voice serves for them."""
        low, high = self.band
        edge = low or high / self._bins
        return SqueezedTransform(self.samples, self.dt, voices=16, lowest=edge / 3)

    @property
    def _bins(self) -> int:
        return max(_BINS, 3 * (self.rank or 0))

    @cached_property
    def _rows(self) -> Array:
        """For each bin of the transform, its even bin, or −1."""
        low, high = self.band
        place = np.floor((self.transform.freqs - low) / (high - low + 1e-9) * self._bins)
        return np.where((place >= 0) & (place < self._bins), place, -1).astype(int)

    def _windows(self, data: Array) -> Array:
        """The transform cut into (traces, windows, bins, length), overlapping by half."""
        half = self.length // 2
        bins = self.transform.gathered(data, self._rows, self._bins)
        padded = np.pad(bins, ((0, 0), (0, 0), (half, half + -self.samples % half)))
        return (
            sliding_window_view(padded, self.length, axis=2)[:, :, ::half].swapaxes(1, 2)
            * self._taper
        )

    @cached_property
    def _taper(self) -> Array:
        return np.sin(np.pi * (np.arange(self.length) + 0.5) / self.length).astype(np.float32)

    @cached_property
    def _noise_level(self) -> float:
        """The largest singular value that white noise of unit variance usually gives."""
        shape = (max(1, 40 * self.length // self.samples), self.samples)
        windows = self._windows(np.random.default_rng(0).standard_normal(shape).astype("f4"))
        return float(np.median(np.linalg.svd(windows[:, 1:-1], compute_uv=False)[..., 0]))

    def _low_rank(self, windows: Array, noise: Array) -> Array:
        centres = np.minimum(np.arange(windows.shape[1]) * (self.length // 2), self.samples - 1)
        least = self._noise_level * noise[:, centres]
        if self.rank is not None:  # the user's rank is kept whatever the noise
            least = np.zeros(least.shape)
        flat = windows.reshape(-1, *windows.shape[2:])
        low = godec(flat, self.rank or _BINS, self.threshold, least.ravel(), self.seed)
        return low.reshape(windows.shape)

    def _joined(self, windows: Array) -> Array:
        """Tapered (..., windows, length) pieces, added up into (..., samples)."""
        half = self.length // 2
        parts = windows * self._taper
        whole = parts[..., :-1, half:] + parts[..., 1:, :half]
        return whole.reshape(*whole.shape[:-2], -1)[..., : self.samples]

    def decompose(self, trace: Array, noise: Array) -> Decomposition:
        """T and L, with the singular values of the strongest window."""
        windows = self._windows(trace[None])
        whole, low = (
            self._joined(part[0].swapaxes(0, 1))
            for part in (windows, self._low_rank(windows, noise[None]))
        )
        values = np.linalg.svd(windows[0], compute_uv=False)
        freqs = np.interp((np.arange(len(whole)) + 0.5) / len(whole), [0, 1], self.band)
        return Decomposition(freqs, whole, low, values[values[:, 0].argmax()])

    def __call__(self, data: Array, noise: Array) -> Array:
        """The signal of traces of about unit size, whose noise has the (traces, samples) rms."""
        signal = self._joined(self._low_rank(self._windows(data), noise).real.sum(axis=2))
        # Shrinking leaves a faint copy of each reflector in what is removed. Local
        # orthogonalisation (Chen and Fomel, 2015) gives it back.
        radius = round(_GIVE_BACK * self.length)
        copy, energy = (
            triangle_sum((signal * other).T, radius).T for other in (data - signal, signal)
        )
        share = divide(copy, energy + _HALF_BACK * radius * noise**2).clip(0, 1)
        return signal * (1 + share).astype(np.float32)
