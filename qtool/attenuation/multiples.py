"""Look for water-layer multiples.

Each round trip in the water repeats the record one floor's time later, upside down, and no duller.
So they pass for less loss. They show as a trough in the whitened autocorrelation at that lag.
"""

import numpy as np

from qtool.numerics import fftw
from qtool.numerics.arrays import Array, divide, fast_length, triangle_sum, unit_scale
from qtool.numerics.fitting import MEDIAN_TO_SD
from qtool.numerics.mutes import centred
from qtool.spectra.figures import dominant_frequency

PLAIN_ECHO = 0.16  # clean lines stay within 0.1; with multiples it is 0.2 to 0.7
_LEAST_PERIODS = 3.0  # of water; in less, the trough cannot be told from the wavelet's own
_SMOOTHING = 2.0  # over the water's time, in hertz: the ripple that is sought must not be whitened
_LEAST_SDS = 3.5  # of the autocorrelation at the lags round about
_FAINT = 0.01  # of the peak power, below which nothing is whitened
_EARLIER, _LATER = 1.0, 0.3  # periods round the pick; a causal wavelet peaks after the floor's time


def water_echo(data: Array, dt: float, floors: Array) -> float:
    """The depth of that trough, for traces whose sea floors lie at the times `floors`; or 0, if
    chance explains it."""
    data = centred(data * unit_scale(data))
    period = 1 / max(dominant_frequency(data, dt), 1 / (data.shape[1] * dt))
    is_usable = (floors > _LEAST_PERIODS * period) & (floors < data.shape[1] * dt / 2)
    if not is_usable.any():
        return 0.0
    data = data[is_usable]
    floors = floors[is_usable]
    usual_floor = float(np.median(floors))

    length = fast_length(2 * data.shape[1])
    power = np.abs(fftw.rfft(data, length)).astype(float) ** 2
    power = divide(power, power.sum(axis=1, keepdims=True))
    smooth = triangle_sum(power.mean(axis=0), round(_SMOOTHING / usual_floor * length * dt))
    correlation = fftw.irfft(divide(power, smooth + _FAINT * smooth.max()), length)
    correlation = divide(correlation, correlation[:, :1])

    floor_lags = np.rint(floors / dt).astype(int)[:, None]
    offsets = np.arange(-round(_EARLIER * period / dt), round(_LATER * period / dt) + 1)
    depth = float(-np.take_along_axis(correlation, floor_lags + offsets, axis=1).mean(axis=0).min())
    # The beds have an autocorrelation of their own, which few traces do not average away.
    nearby = np.arange(round(0.6 * usual_floor / dt), round(1.8 * usual_floor / dt))
    nearby = nearby - round(usual_floor / dt) + floor_lags
    chance = np.take_along_axis(correlation, nearby.clip(0, length - 1), axis=1).mean(axis=0)
    return depth if depth > _LEAST_SDS * MEDIAN_TO_SD * np.median(np.abs(chance)) else 0.0
