"""Find mains hum: narrow lines of a spectrum that last through many windows."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from qtool.numerics.arrays import Array, parabola_peak, smoothstep
from qtool.spectra.signal import TINY

_MIN_WINDOWS = 6
_RISE = (0.5, 0.9)  # ln power by which a line stands above both its sides: from tuning to hum
_REACH = 2.3  # bins; the main lobe of a Hann window
_LOWEST_BIN = 6  # below it, the peak of a deep spectrum is as narrow as a line


def find_hum(power: Array, freqs: Array) -> tuple[tuple[float, ...], Array]:
    """The frequencies of hum in (windows, freqs) power, and how free of it each frequency is."""
    level = np.log(power[power.any(axis=1)] + TINY)
    if len(level) < _MIN_WINDOWS or len(freqs) < 2 * _LOWEST_BIN:
        return (), np.ones(len(freqs))
    sides = np.maximum(np.roll(level, 3, axis=1), np.roll(level, -3, axis=1))
    sides = np.maximum(sides, (np.roll(level, 2, axis=1) + np.roll(level, -2, axis=1)) / 2)
    run = min(len(level), max(12, len(level) // 3))
    runs = sliding_window_view(level - sides, run, axis=0)
    rise = np.percentile(runs, 20, axis=-1).max(axis=0)
    rise[:_LOWEST_BIN] = rise[-3:] = 0
    peaks = np.flatnonzero(
        (rise > _RISE[0]) & (rise >= np.roll(rise, 1)) & (rise > np.roll(rise, -1))
    )
    mean = level.mean(axis=0)
    lines = peaks + parabola_peak(mean[peaks - 1], mean[peaks], mean[peaks + 1]).clip(-0.5, 0.5)
    belief = smoothstep(rise[peaks], *_RISE)
    near = np.abs(np.arange(len(freqs))[:, None] - lines) <= _REACH
    free = 1 - np.where(near, belief, 0).max(axis=1, initial=0)
    return tuple((lines[belief > 0.5] * freqs[1]).tolist()), free
