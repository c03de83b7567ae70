"""How far t* at each small place departs from that of the whole input.

The same window of time holds the same beds, and the same source, at a place and round it. So

    ln P_place(t, f) − ln P_whole(t, f) = g(t) − 2π f δt*(t)

and neither the beds' own spectrum nor any filter is left to be taken for loss. The gain g is free.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np

from qtool.model.attenuation import log_loss
from qtool.numerics.arrays import Array, smoothstep, triangle_matrix, triangle_sum
from qtool.spectra.noise import noise_power
from qtool.spectra.signal import SignalSpectrum
from qtool.spectra.spectrogram import Sums

_SMOOTHING = 2  # windows and bins to each side, over which a few traces show their coherence
_SIGNAL_RULES = (0.45, 0.8)  # of the best signal fraction: where a bin gains its weight
_FAINT = (1e-4, 1e-3)  # of a window's peak, where the taper's sidelobes take over
_EQUAL_VOTE = 0.02  # of the usual weight; a place with more counts as much as any
_COHERENT = 0.6  # the least signal fraction that the best bins of a place may have
_TINY = np.float32(1e-20)


@dataclass(frozen=True)
class Departures:
    """δt* and its weight, both (..., windows). A weight is 1 over the variance that δt* would have
    if each bin's ln P erred by 1."""

    tstar: Array
    weights: Array

    @property
    def votes(self) -> Array:
        """Each cell's vote in a mean, which is nearly 1 wherever there is signal. A dull place has
        a narrow band and so a small weight, and by weight the places round a pocket would outvote
        those inside it."""
        usual = np.percentile(self.weights, 99, axis=(0, 1)).astype(np.float32)
        return self.weights / (self.weights + _EQUAL_VOTE * usual + _TINY)

    def smoothed(self, radius: int) -> "Departures":
        """A (rows, columns) grid of departures, smoothed by a triangle both ways. Weights fall
        toward an edge."""
        return self.averaged(partial(grid_mean, radius=radius))

    def averaged(self, mean: Callable[[Array], Array]) -> "Departures":
        """The departures averaged by `mean`, which takes any grid to its mean round each place."""
        votes = self.votes
        total = mean(votes)
        variance = mean(votes**2 / (self.weights + _TINY))
        return Departures(mean(votes * self.tstar) / (total + _TINY), total**2 / (variance + _TINY))

    def without_low_fold(self) -> "Departures":
        """The grid with no weight where a mute cuts deeper than usual. The fold is low there, and
        ground roll and stretch dull the whole trace."""
        first = (self.weights > 0).argmax(axis=-1)
        usual = np.median(first[self.weights.any(axis=-1)]) if self.weights.any() else 0
        return Departures(self.tstar, np.where((first > usual + 1)[..., None], 0, self.weights))

    def from_median(self, among: Array | bool = True) -> "Departures":
        """The grid referred to its usual place, since pockets have pulled the whole aside."""
        medians = np.zeros(self.tstar.shape[-1], np.float32)
        for window, weights in enumerate(np.moveaxis(self.weights, -1, 0)):
            used = among & (weights > 0.1 * weights.max())
            if used.any():
                medians[window] = np.median(self.tstar[..., window][used])
        return Departures(self.tstar - medians, self.weights)


def grid_mean(values: Array, radius: int) -> Array:
    """The mean under a triangle along the first two axes, with zeros past their ends."""
    for axis in np.flatnonzero(np.array(values.shape[:2]) > 1):
        sums = triangle_sum(np.moveaxis(values, axis, 0), radius)
        values = np.moveaxis(sums, 0, axis) / np.float32(radius + 1)
    return values


def departures(sums: Sums, whole: SignalSpectrum, freqs: Array) -> Departures:
    """The departures of (places, windows, freqs) sums from the `whole` input's spectrum. `freqs`
    are what each bin really measures."""
    bins = np.flatnonzero(whole.weights.any(axis=0))
    band = slice(bins[0], bins[-1] + 1)
    power = sums.power[..., band] / np.maximum(sums.traces[..., None], 1) + _TINY
    level = _smoothed(power, in_time=False)
    if whole.coherent:
        cross = sums.cross[..., band] / np.maximum(sums.pairs[..., None], 1)
        live = np.broadcast_to(sums.pairs[..., None] > 0, power.shape).astype(np.float32)
        fraction = _smoothed(_smoothed((cross / power).clip(-1, 1.5), in_time=False)) / (
            _smoothed(live) + _TINY
        )
    else:
        fraction = 1 - noise_power(whole)[:, band].astype(np.float32) / level
    best = np.maximum(fraction.max(axis=-1, keepdims=True), _COHERENT)
    weights = whole.weights[:, band].astype(np.float32) * smoothstep(
        fraction / best, *_SIGNAL_RULES
    )
    weights *= smoothstep(level / level.max(axis=-1, keepdims=True), *_FAINT)
    weights *= sums.traces[..., None] > 0
    usual = np.where(whole.weights > 0, whole.log_signal + whole.log_filter, 0)[:, band]
    ratio = np.log(power * fraction.clip(0.1, 1)) - usual.astype(np.float32)

    loss = 2 * log_loss(1.0, freqs[band]).astype(np.float32)
    loss = loss - ((weights @ loss) / (weights.sum(axis=-1) + _TINY))[..., None]
    weights *= loss
    information = np.einsum("pwf,pwf->pw", weights, loss)
    slope = np.einsum("pwf,pwf->pw", weights, ratio) / (information + _TINY)
    enough = np.count_nonzero(weights, axis=-1) >= 4
    return Departures(np.where(enough, slope, 0), np.where(enough, information, 0))


def _smoothed(values: Array, in_time: bool = True) -> Array:
    """(places, windows, freqs) values, along one of the last two axes."""
    size = values.shape[1 if in_time else 2]
    matrix = triangle_matrix(size, _SMOOTHING).astype(np.float32)
    return matrix @ values if in_time else values @ matrix.T
