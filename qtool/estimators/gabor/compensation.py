"""Q from the stabilised gain that the collapsed Gabor spectrum asks for (Wang, 2004).

The data ask for the gain Λ(χ) = (A + σ²)/(A² + σ²). The Q is that whose own gain, with
A = exp(−χ/2Q), is nearest to it. See `collapse` for χ and the assumptions.
"""

from functools import partial

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from qtool.estimators.gabor import attenuation, collapse
from qtool.numerics.arrays import Array
from qtool.numerics.fitting import minimise

PUBLISHED_LAYERS = collapse.PUBLISHED_LAYERS


def fit(curve: collapse.Curve, floor: float) -> float:
    """The 1/Q whose stabilised gain is nearest, in L1, to the gain that the data ask for."""
    padded = np.pad(curve.level, 2, mode="reflect", reflect_type="odd")
    wanted = collapse.gain(np.median(sliding_window_view(padded, 5), axis=1), floor)
    start = attenuation.fit(curve, floor)

    def misfit(inv_q: Array) -> Array:
        return np.abs(collapse.gain(-inv_q * curve.chi, floor) - wanted) @ curve.weights

    return float(minimise(misfit, np.array(start), 0.1 * abs(start) + 0.01 / curve.chi.max()))


measure = partial(collapse.measure_by, fit)
describe = partial(collapse.describe_by, fit)
