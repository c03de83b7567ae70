"""Interpolate between samples by a windowed sinc."""

import numpy as np

from qtool.numerics.arrays import Array

TAPS = 8
PHASES = 512  # steps between two samples
_KAISER_SHAPE = 6


def _sinc_table() -> Array:
    lags = np.arange(1 - TAPS // 2, TAPS // 2 + 1) - np.arange(PHASES + 1)[:, None] / PHASES
    window = np.i0(_KAISER_SHAPE * np.sqrt(np.maximum(1 - (2 * lags / TAPS) ** 2, 0)))
    taps = np.sinc(lags) * window
    return (taps / taps.sum(axis=1, keepdims=True)).astype(np.float32)


SINC = _sinc_table()  # (PHASES + 1, TAPS)


def resampled(data: Array, position: Array) -> Array:
    """Each trace at its own fractional samples.

    >>> resampled(np.arange(20.0)[None], np.array([[9.5]])).round(3)
    array([[9.5]])
    """
    lower, part = np.divmod(position.clip(0, data.shape[1] - 1), 1)
    padded = np.pad(data, ((0, 0), (TAPS // 2, TAPS // 2)))
    phase = np.rint(part * PHASES).astype(int)
    flat = lower.astype(int) + 1 + np.arange(len(data))[:, None] * padded.shape[1]
    return np.sum([taps[phase] * padded.take(flat + at) for at, taps in enumerate(SINC.T)], 0)
