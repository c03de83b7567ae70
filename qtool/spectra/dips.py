"""Find and remove the time shift between neighbouring traces."""

import numpy as np

from qtool.numerics.arrays import Array, refined_argmax, times_matrix

_MAX_DIP = 0.012  # seconds a trace


def dip_rotation(
    cross: Array, freqs: Array, dt: float, duration: float, overlapping: bool = False
) -> Array:
    """The phase factors that make complex64 cross-spectra as nearly real as a time shift can.

    With `overlapping`, the windows along the last axis but one are judged together.
    """
    step = dt / 2
    reach = max(2, round(min(_MAX_DIP, duration / 25) / step))
    angles = (2 * np.pi * freqs * step).astype(np.float32)
    trials = np.outer(angles, np.arange(-reach, reach + 1, dtype=np.float32))
    basis = np.stack([np.cos(trials), -np.sin(trials)], axis=1).reshape(-1, 2 * reach + 1)
    score = times_matrix(cross.view(np.float32), basis)
    if overlapping:
        half = score / 2
        score[..., 1:, :] += half[..., :-1, :]
        score[..., :-1, :] += half[..., 1:, :]
    phase = (refined_argmax(score) - reach).astype(np.float32)[..., None] * angles
    rotation = np.empty(phase.shape, np.complex64)
    rotation.real = np.cos(phase)
    rotation.imag = np.sin(phase)
    return rotation
