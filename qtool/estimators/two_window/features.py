"""What the two-window methods need of each trace, in a form that adds up over neighbours."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from qtool.estimators.two_window.refinement import event_offsets
from qtool.numerics.arrays import Array, divide, triangle_sum
from qtool.spectra.dips import dip_rotation
from qtool.spectra.frames import Frames
from qtool.spectra.tapers import Analyser

NOISE_RADIUS = 16  # the noise is measured over this many neighbours at the least
DIP_RADIUS = 8


def noise_radius(radius: int, axes: int = 1) -> int:
    """The pool's own radius if that holds enough traces to measure noise on."""
    return radius if (radius + 1) ** axes >= NOISE_RADIUS else NOISE_RADIUS


@dataclass(frozen=True)
class Features:
    """After the leading axes, spectra are (intervals, 2, freqs): the early and the late window.

    `noise` is the part of the power `paired` that neighbours do not share. `cross` is the late
    spectrum times the early one's conjugate. `counts`, `pairs`
    and the two `times` are for each interval. `extra` is whatever a method adds.
    """

    power: Array
    frequency_offset: Array
    cross: Array
    counts: Array
    times: Array
    extra: Array
    noise: Array
    paired: Array
    pairs: Array

    def map(self, change: Callable[[Array], Array]) -> Self:
        """The features with one change made to every array."""
        return type(self)(*map(change, vars(self).values()))

    @classmethod
    def combine(cls, how: Callable[..., Array], parts: list[Self]) -> Self:
        """Join several sets of features by `np.stack`, `np.concatenate` or `sum`."""
        return cls(*map(how, zip(*(vars(part).values() for part in parts), strict=True)))

    def total(self) -> Self:
        """The sum over the first axis, which is kept."""
        return self.map(lambda array: array.sum(axis=0, keepdims=True, dtype=_precise(array)))

    def pooled(self, radius: int, noise_radius: int) -> Self:
        """Triangular sums along the first axis."""
        wide = ("noise", "paired", "pairs")
        return replace(
            self,
            **{
                name: triangle_sum(values, noise_radius if name in wide else radius)
                for name, values in vars(self).items()
            },
        )


def _precise(array: Array) -> np.dtype:
    return np.result_type(array, np.float64)


def both_windows(frames: Frames, analyser: Analyser, reference_tstar: Array) -> Array:
    """(traces, intervals, 2, frame): each early window attenuated by `reference_tstar`, and the
    late one."""
    early = analyser.centred(frames.samples[:, :-1], frames.offsets[:, :-1], reference_tstar)
    late = analyser.centred(frames.samples[:, 1:], frames.offsets[:, 1:])
    return np.stack([early, late], axis=2) * (frames.problems == 0)[..., None, None]


def features_of(
    frames: Frames,
    analyser: Analyser,
    reference_tstar: Array,
    method_spectra: Callable[[Array], Array] | None = None,
    groups: Array | None = None,
    refines: Array | bool = False,
) -> Features:
    """The features of each of a row of traces, which are neighbours within their `groups`.

    The windows of the intervals where `refines` holds are first moved onto their events.
    """
    live = frames.problems == 0
    windows = both_windows(frames, analyser, reference_tstar)
    times = np.stack([frames.times[:, :-1], frames.times[:, 1:]], axis=-1)
    if np.any(refines):
        offsets = event_offsets(windows, analyser, groups) * np.reshape(refines, (-1, 1))
        windows = analyser.centred(windows, offsets)
        times = times + offsets
    spectra, frequency_offset = analyser(windows)
    power = (spectra.real**2 + spectra.imag**2).sum(axis=-2)

    pairs = live & np.roll(live, -1, axis=0)
    pairs[-1] = False
    if groups is not None:
        pairs[:-1] &= (np.diff(groups) == 0)[:, None]
    paired = (power + np.roll(power, -1, axis=0)) / 2 * pairs[..., None, None]
    shared = (np.roll(spectra, -1, axis=0) * spectra.conj()).sum(axis=-2) * pairs[..., None, None]
    if analyser.dipping:
        shared *= _undipping(shared, paired, analyser)

    return Features(
        power=power,
        frequency_offset=frequency_offset,
        cross=(spectra[:, :, 1] * spectra[:, :, 0].conj()).sum(axis=-2),
        counts=live.astype(np.float32),
        times=np.where(live[..., None], times, 0),
        extra=method_spectra(windows) if method_spectra else power[..., :0],
        noise=paired - shared.real,
        paired=paired,
        pairs=pairs.astype(np.float32),
    )


def _undipping(shared: Array, paired: Array, analyser: Analyser) -> Array:
    """The phase factors that take the local dip out of neighbours' cross-spectra."""
    # Weak frequencies are mostly noise, and no single strong one should rule.
    level = triangle_sum(paired, DIP_RADIUS)
    weight = divide(level, (level + level.mean(axis=-1, keepdims=True)) ** 2)
    # The pair's own weight makes its noise look coherent, about as much as the dip's error costs.
    guide = ((triangle_sum(shared, DIP_RADIUS) - shared / 3) * weight).astype(np.complex64)
    return dip_rotation(guide, analyser.freqs, analyser.dt, 2 * analyser.duration)
