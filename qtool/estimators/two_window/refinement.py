"""Move windows onto their events. Picks are never exact, and dispersion moves an event's energy.

A flat window hardly minds. The voices of an S-transform do, since the high ones are short.
"""

import numpy as np

from qtool.numerics.arrays import (
    Array,
    divide,
    refined_argmax,
    smoothstep,
    times_matrix,
    triangle,
    triangle_matrix,
    triangle_sum,
)
from qtool.spectra.picking import quadrature
from qtool.spectra.tapers import Analyser

PICK_RADIUS = 8  # neighbours whose envelopes stand in where a trace's own is noisy
_REACH = (0.2, 0.3)  # of the window's length: how far an event is sought
# The peak of the squared envelope over its median in the window. Random strata seldom pass 15 on
# one trace, or 5 in a typical pool.
_CLEAR = (20, 40)
_ISOLATED = 6.0
_SMOOTHING = 0.08  # of the window's length
_APART = (2.0, 3.0)  # a peak errs by about half its width over the root of that ratio


def _energy(windows: Array, analyser: Analyser) -> Array:
    """The squared envelope within the window, over its median there."""
    half = analyser.length // 2
    within = slice(analyser.length - half, analyser.length + half)
    energy = windows[..., within] ** 2 + quadrature(windows)[..., within] ** 2
    ranked = np.sort(energy, axis=-1)  # several times as fast as np.median, on short rows
    floor = (ranked[..., [half - 1]] + ranked[..., [half]]) / 2 + 1e-6 * ranked[..., -1:]
    return divide(energy, floor).astype(np.float32)


def _pooled(energy: Array, groups: Array | None) -> Array:
    if groups is None:
        return triangle_sum(energy, PICK_RADIUS)
    index = np.arange(len(energy))
    weights = np.where(groups[:, None] == groups, triangle(index[:, None] - index, PICK_RADIUS), 0)
    return np.tensordot(weights.astype(np.float32), energy, 1)


def _nearness(analyser: Analyser) -> Array:
    return 1 - smoothstep(np.abs(np.arange(analyser.length) / analyser.length - 0.5), *_REACH)


def holds_isolated_events(rows: list[Array], analyser: Analyser) -> Array:
    """For each interval of rows of (traces, intervals, 2, frame) windows: whether both windows
    usually hold one event that stands clear."""
    pooled = np.concatenate([_pooled(_energy(row, analyser), None) for row in rows])
    contrast = divide((pooled * _nearness(analyser)).max(axis=-1), np.median(pooled, axis=-1))
    live = np.asarray(np.concatenate(rows).any(axis=-1).all(axis=-1))
    return np.array(
        [
            used.any() and np.median(interval_contrast[used], axis=0).min() > _ISOLATED
            for interval_contrast, used in zip(contrast.swapaxes(0, 1), live.T, strict=True)
        ]
    )


def event_offsets(windows: Array, analyser: Analyser, groups: Array | None = None) -> Array:
    """Seconds from the middle of each window to the peak of its event's envelope."""
    trace_energy = _energy(windows, analyser)
    near = _nearness(analyser)
    contrast = (trace_energy * near).max(axis=-1)
    # Noise ripples the broad top of an envelope, and would throw its maximum about.
    smoothing = triangle_matrix(trace_energy.shape[-1], _SMOOTHING * analyser.length)
    smooth = times_matrix(trace_energy, smoothing.T.astype(np.float32))
    alone, pooled = (refined_argmax(energy * near) for energy in (smooth, _pooled(smooth, groups)))
    # Picks that follow each trace's noise would make neighbours look unlike, so a trace leaves
    # its neighbours only for a difference that its noise cannot explain.
    width = (trace_energy * near > contrast[..., None] / 2).sum(axis=-1)
    apart = divide(np.abs(alone - pooled) * np.sqrt(contrast), width)
    peak = pooled + (alone - pooled) * smoothstep(contrast, *_CLEAR) * smoothstep(apart, *_APART)
    return (peak - analyser.length // 2) * analyser.dt * windows.any(axis=-1)
