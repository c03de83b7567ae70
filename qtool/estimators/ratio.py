"""The spectral ratio (Båth, 1974): ln(A₂/A₁) = b − π f t*."""

import numpy as np

from qtool.attenuation import log_loss
from qtool.estimators.fitting import fit_line_l1
from qtool.estimators.pairs import Pair
from qtool.options.estimate import EstimateSettings
from qtool.qtable import Measurement


def measure(settings: EstimateSettings, pair: Pair) -> Measurement:
    """The slope of the line through the log ratio."""
    sd = pair.sd(pair.line.lever)
    if settings.norm == "l2":
        return pair.measurement(pair.line.slope, sd)
    robust = fit_line_l1(log_loss(1.0, pair.f_eff), pair.log_ratio, pair.weights)
    return pair.measurement(robust.slope, np.sqrt(np.pi / 2) * sd)  # as a median is to a mean
