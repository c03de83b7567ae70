"""Find the muted ends of traces."""

import numpy as np

from qtool.numerics.arrays import Array

_ONSET = 32  # samples inspected beside a mute
_NEARLY_ZERO = 1e-6  # of the signal beside it; rounding and tapers leave about this much in a mute
_PROBES = 16  # samples that show how loud a trace is


def live_span(data: Array) -> tuple[Array, Array]:
    """For each trace, its first live sample and the sample after its last. Dead traces get 0, 0.

    A mute is a run of one value at either end: zero, nearly zero, or a bias. It counts only where
    it gives way to continuous signal. The zeros round a spike or an isolated synthetic event are
    part of the record.

    >>> live_span(np.array([[0.0] * 10 + [1.0, -1.0] * 30, [0.0] * 10 + [1.0] + [0.0] * 59]))
    (array([10,  0]), array([70, 70]))
    """
    # numpy reduces short rows slowly, so the few samples of each trace are laid down columns.
    probes = np.array(data[:, :: max(data.shape[1] // _PROBES, 1)].T, order="C")
    tolerance = _NEARLY_ZERO * np.abs(probes).max(axis=0)
    first = _muted_lead(data, tolerance)
    stop = data.shape[1] - _muted_lead(data[:, ::-1], tolerance)
    return np.where(stop > 0, first, 0), stop


def _muted_lead(data: Array, tolerance: Array) -> Array:
    """How many samples at the start of each trace are muted."""
    samples = data.shape[1]
    lead = np.zeros(len(data), int)
    halves = np.array(data[:, :3].T, order="C") / 2  # so that their differences cannot overflow
    is_level = np.ptp(halves, axis=0) <= tolerance
    rows = np.flatnonzero((data[:, 0] == 0) | (is_level & (samples > _ONSET)))
    if not rows.size:
        return lead
    traces = data if rows.size == len(data) else data[rows]
    level = np.where(is_level[rows], traces[:, 0], 0)[:, None]
    margin = tolerance[rows, None]
    live = (traces > level + margin) | (traces < level - margin)
    first = live.argmax(axis=1)
    is_dead = ~live[np.arange(len(rows)), first]
    exact = traces[np.arange(len(rows)), np.maximum(first - 1, 0)] == 0
    beside = np.minimum(first[:, None] + np.arange(4 * _ONSET), samples - 1)
    after = np.abs(np.take_along_axis(traces, beside, axis=1).astype(float) - level)
    # Rounding leaves as little before an isolated event, so more must follow an inexact mute.
    is_mute = np.where(exact, _is_continuous(after[:, :_ONSET], 1e-3), _is_continuous(after, 2e-2))
    is_mute &= exact | (after[:, :3].max(axis=1) > 100 * margin[:, 0])
    lead[rows] = np.where(is_dead, samples, np.where(is_mute, first, 0))
    return lead


def _is_continuous(size: Array, least: float) -> Array:
    """Whether most of each row is above the part `least` of its peak."""
    return (size > least * size.max(axis=1, keepdims=True)).mean(axis=1) > 0.6


def live_mask(data: Array) -> Array:
    """Which samples lie between the mutes."""
    first, stop = live_span(data)
    index = np.arange(data.shape[1])
    return (index >= first[:, None]) & (index < stop[:, None])


def centred(data: Array) -> Array:
    """The traces with exact zeros in their mutes, and with no bias between them."""
    live = live_mask(data)
    count = np.maximum(live.sum(axis=1, keepdims=True), 1)
    bias = np.sum(data, axis=1, where=live, keepdims=True, dtype=float) / count
    return np.where(live, data - bias.astype(data.dtype), 0)


def restore_mutes(
    output: Array,
    original: Array,
    fill: float | None = None,
    span: tuple[Array, Array] | None = None,
) -> Array:
    """Put the mutes and dead traces of `original` back into `output`, in place; or put a `fill`
    where they are. `span` is the original's `live_span`, if that is at hand."""
    first, stop = span or live_span(original)
    samples = output.shape[1]
    head = first.max(initial=0)
    tail = stop.min(initial=samples)
    muted = original if fill is None else np.broadcast_to(np.float32(fill), original.shape)
    np.copyto(output[:, :head], muted[:, :head], where=np.arange(head) < first[:, None])
    np.copyto(output[:, tail:], muted[:, tail:], where=np.arange(tail, samples) >= stop[:, None])
    return output
