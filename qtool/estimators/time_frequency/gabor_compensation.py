"""Q from the stabilised gain that the collapsed Gabor spectrum asks for (Wang, 2004).

The data ask for the gain Λ(χ) = (A + σ²)/(A² + σ²). The Q is that whose own gain, with
A = exp(−χ/2Q), is nearest to it. See `gabor` for χ and the assumptions.
"""

from functools import partial

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from qtool.estimators.time_frequency import gabor, gabor_attenuation
from qtool.numerics.arrays import Array
from qtool.numerics.fitting import minimise

PUBLISHED_LAYERS = gabor.PUBLISHED_LAYERS


def fit(curve: gabor.Curve, floor: float) -> float:
    """The 1/Q whose stabilised gain is nearest, in L1, to the gain that the data ask for."""
    padded = np.pad(curve.level, 2, mode="reflect", reflect_type="odd")
    wanted = gabor.gain(np.median(sliding_window_view(padded, 5), axis=1), floor)
    start = gabor_attenuation.fit(curve, floor)

    def misfit(inv_q: Array) -> Array:
        return np.abs(gabor.gain(-inv_q * curve.chi, floor) - wanted) @ curve.weights

    return float(minimise(misfit, np.array(start), 0.1 * abs(start) + 0.01 / curve.chi.max()))


measure = partial(gabor.measure_by, fit)
describe = partial(gabor.describe_by, fit)
