"""Q from the decay of the collapsed Gabor spectrum (Wang, 2004)."""

from functools import partial

import numpy as np

from qtool.estimators.time_frequency import gabor
from qtool.numerics.fitting import fit_line

PUBLISHED_LAYERS = gabor.PUBLISHED_LAYERS


def fit(curve: gabor.Curve, floor: float) -> float:
    """Least squares on ln A² = −χ/Q, as far as the threshold."""
    weights = curve.weights * (curve.level > np.log(floor))
    return float(fit_line(-curve.chi, curve.level, weights, intercept=False).slope)


measure = partial(gabor.measure_by, fit)
describe = partial(gabor.describe_by, fit)
