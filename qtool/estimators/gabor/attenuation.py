"""Q from the decay of the collapsed Gabor spectrum (Wang, 2004).

It is the least-squares slope of ln A²(χ) = −χ/Q, as far as the spectrum stays above a threshold.
See `collapse` for χ and the assumptions.
"""

from functools import partial

import numpy as np

from qtool.estimators.gabor import collapse
from qtool.numerics.fitting import fit_line

PUBLISHED_LAYERS = collapse.PUBLISHED_LAYERS


def fit(curve: collapse.Curve, floor: float) -> float:
    """Least squares on ln A² = −χ/Q, as far as the threshold."""
    weights = np.where(curve.level > np.log(floor), curve.weights, 0)
    return float(fit_line(-curve.chi, curve.level, weights, intercept=False).slope)


measure = partial(collapse.measure_by, fit)
describe = partial(collapse.describe_by, fit)
