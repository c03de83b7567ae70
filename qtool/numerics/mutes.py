"""Find the muted ends of traces."""

import numpy as np

from qtool.numerics.arrays import Array

_ONSET = 32  # samples inspected beside a run of zeros


def live_span(data: Array) -> tuple[Array, Array]:
    """For each trace, its first live sample and the sample after its last. Dead traces get 0, 0.

    Zeros count as a mute only where they give way to continuous signal. The zeros round a spike
    or an isolated synthetic event are part of the record.

    >>> live_span(np.array([[0.0] * 10 + [1.0, -1.0] * 30, [0.0] * 10 + [1.0] + [0.0] * 59]))
    (array([10,  0]), array([70, 70]))
    """
    first = _muted_lead(data)
    stop = data.shape[1] - _muted_lead(data[:, ::-1])
    return np.where(stop > 0, first, 0), stop


def _muted_lead(data: Array) -> Array:
    samples = data.shape[1]
    lead = np.zeros(len(data), int)
    rows = np.flatnonzero(data[:, 0] == 0)
    if rows.size:
        live = (data if rows.size == len(data) else data[rows]) != 0
        first = live.argmax(axis=1)
        beside = np.minimum(first[:, None] + np.arange(_ONSET), samples - 1)
        onset = np.abs(data[rows[:, None], beside])
        continuous = (onset > 1e-3 * onset.max(axis=1, keepdims=True)).mean(axis=1) > 0.6
        lead[rows] = np.where(onset[:, 0] == 0, samples, np.where(continuous, first, 0))
    return lead


def restore_mutes(output: Array, original: Array) -> Array:
    """Zero `output`, in place, wherever `original` is muted or dead."""
    first, stop = live_span(original)
    samples = output.shape[1]
    head, tail = first.max(initial=0), stop.min(initial=samples)
    output[:, :head][np.arange(head) < first[:, None]] = 0
    output[:, tail:][np.arange(tail, samples) >= stop[:, None]] = 0
    return output
