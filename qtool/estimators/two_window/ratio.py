"""The spectral ratio (Båth, 1974): ln(A₂/A₁) = b − π f t*."""

import numpy as np

from qtool.estimators.two_window.pairs import Pair
from qtool.model.attenuation import log_loss
from qtool.model.qtable import Measurement
from qtool.numerics.fitting import fit_line_l1


def measure(pair: Pair, *, norm: str) -> Measurement:
    """The slope of the line through the log ratio."""
    sd = pair.sd(pair.line.sensitivity)
    if norm == "l2":
        return pair.measurement(pair.line.slope, sd)
    robust = fit_line_l1(log_loss(1.0, pair.f_eff), pair.log_ratio, pair.weights)
    return pair.measurement(robust.slope, np.sqrt(np.pi / 2) * sd)  # as a median is to a mean
