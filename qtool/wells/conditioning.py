"""Clean a well's logs, and average them into layers a metre thick.

Spikes are found with Hampel's filter: a sample is replaced by the running median if it lies far
outside the scatter round it. Where the density is missing, it follows the velocity by the rule of
Gardner, Gardner and Gregory (1974), ρ = 310 v^0.25 in kg/m³ and m/s.
"""

from dataclasses import dataclass

import numpy as np

from qtool.model.well import Layers, Logs
from qtool.numerics.arrays import Array
from qtool.numerics.fitting import MEDIAN_TO_SD

_THICKNESS = 1.0  # metres: a twentieth of the shortest seismic wavelength
_SPIKE_WIDTH = 1.0  # metres; what is thicker is a bed
_SCATTER_WIDTH = 20.0  # metres
_MOST_FILTERED = 201  # samples in a running median
_SPIKE_SDS = 5.0
_LEAST_SPIKE = {"sonic": 0.25, "density": 0.15}  # of the logarithm; real thin beds reach this
_GARDNER_FACTOR = 310.0
_GARDNER_POWER = 0.25


@dataclass(frozen=True)
class Conditioned:
    """The layers, timed by the sonic alone from 0 at their top; the number of spikes that were
    removed; and the metres in which the sonic and the density were missing."""

    layers: Layers
    spikes: int
    sonic_gaps: float
    density_gaps: float


def condition(logs: Logs) -> Conditioned:
    """Layers from the first sample of the sonic to its last."""
    logged = np.flatnonzero(np.isfinite(logs.slowness))
    rows = slice(logged[0], logged[-1] + 1)
    depth = logs.depth[rows]
    slowness, sonic_spikes = despiked(depth, logs.slowness[rows], _LEAST_SPIKE["sonic"])
    density, density_spikes = despiked(depth, logs.density[rows], _LEAST_SPIKE["density"])
    thickness = np.gradient(depth)
    sonic_gaps = float(thickness[np.isnan(slowness)].sum())
    density_gaps = float(thickness[np.isnan(density)].sum())

    slowness = _filled(depth, slowness)
    gardner = _GARDNER_FACTOR * slowness**-_GARDNER_POWER
    # The rule is scaled to meet the log, or each end of a gap would be a reflector.
    density = gardner * _filled(depth, density / gardner)

    count = max(round((depth[-1] - depth[0]) / _THICKNESS), 2)
    boundaries = np.linspace(depth[0], depth[-1], count + 1)
    slowness = _layer_means(depth, slowness, boundaries)
    times = np.append(0, 2 * np.cumsum(slowness * np.diff(boundaries)))
    layers = Layers(boundaries, times, _layer_means(depth, density, boundaries) / slowness)
    return Conditioned(layers, sonic_spikes + density_spikes, sonic_gaps, density_gaps)


def despiked(depth: Array, values: Array, least: float) -> tuple[Array, int]:
    """A curve without its spikes, and their number. A spike changes ln(value) by `least` or more.

    >>> despiked(np.arange(6.0), np.array([2, 2, 9, 2, 2, 2.0]), 0.25)[0].round(1)
    array([2., 2., 2., 2., 2., 2.])
    """
    from scipy.ndimage import median_filter  # it takes longer to load than a small job

    known = np.flatnonzero(np.isfinite(values))
    if len(known) < 3:
        return values, 0
    step = np.median(np.diff(depth))

    def running_median(series: Array, width: float) -> Array:
        size = min(2 * max(round(width / step), 1) + 1, _MOST_FILTERED)
        return median_filter(series, size, mode="nearest")

    level = np.log(values[known])
    trend = running_median(level, _SPIKE_WIDTH)
    departure = np.abs(level - trend)
    scatter = MEDIAN_TO_SD * running_median(departure, _SCATTER_WIDTH / 2)
    is_spike = departure > np.maximum(_SPIKE_SDS * scatter, least)
    cleaned = values.copy()
    cleaned[known[is_spike]] = np.exp(trend[is_spike])
    return cleaned, int(is_spike.sum())


def _filled(depth: Array, values: Array) -> Array:
    """The curve interpolated across its gaps; or ones, if it has no values."""
    known = np.isfinite(values)
    if not known.any():
        return np.ones(len(depth))
    return np.interp(depth, depth[known], values[known])


def _layer_means(depth: Array, values: Array, boundaries: Array) -> Array:
    """Each sample holds from its own depth to the next."""
    integral = np.append(0, np.cumsum(values[:-1] * np.diff(depth)))
    return np.diff(np.interp(boundaries, depth, integral)) / np.diff(boundaries)
