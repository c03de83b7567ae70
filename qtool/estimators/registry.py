"""The table of estimators. A new one is a module, and a line here and in options/estimate.py."""

from collections.abc import Callable

from qtool.estimators.time_frequency import gabor, intervals
from qtool.estimators.two_window import centroid, complex_ratio, match_filter, peak_shift, ratio
from qtool.model.qtable import Measurement
from qtool.numerics.arrays import Array


def _joint(settings: object, data: intervals.Spectrogram, edges: Array) -> Measurement:
    return intervals.measure(data, edges)


# Each fits a time-frequency spectrum: (settings, data, edges) -> Measurement.
POOLED = {
    "joint": _joint,
    "gabor-attenuation": gabor.measure,
    "gabor-compensation": gabor.measure,
}

# Each compares the windows at an interval's two edges: (settings, pair) -> Measurement.
PAIRED = {
    "ratio": ratio.measure,
    "multichannel": ratio.measure,
    "complex-ratio": complex_ratio.measure,
    "centroid": centroid.measure,
    "peak-shift": peak_shift.measure,
    "match-filter": match_filter.measure,
}

# What some of those work out first, from a sample of the input: (settings, pair) -> anything.
CALIBRATIONS: dict[str, Callable[..., object]] = {
    "peak-shift": peak_shift.calibrate,
    "match-filter": match_filter.calibrate,
}
