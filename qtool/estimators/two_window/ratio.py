"""The spectral ratio (Båth, 1974).

Between an early window's amplitude spectrum A₁ and a late one's A₂, the earth has taken

    ln(A₂/A₁) = b − π f t*        with t* = Δt/Q

so the slope of a line through the log ratio gives Q. The constant b takes up spreading and the
reflectors' strengths. It assumes that both windows hold the same source, that their beds have the
same spectrum, and that Q does not depend on frequency.
"""

import numpy as np

from qtool.estimators.two_window.pairs import Pair
from qtool.model.attenuation import log_loss
from qtool.model.qtable import Measurement
from qtool.numerics.fitting import Line, fit_line, fit_line_l1


def line_of(pair: Pair, *, intercept: bool) -> Line:
    """The least-squares line. With no intercept, the two reflectors must be equally strong."""
    if intercept:
        return pair.line
    return fit_line(log_loss(1.0, pair.f_eff), pair.log_ratio, pair.weights, intercept=False)


def measure(pair: Pair, *, norm: str, intercept: bool) -> Measurement:
    """The slope of the line through the log ratio."""
    line = line_of(pair, intercept=intercept)
    sd = pair.sd(line.sensitivity)
    if norm == "l2":
        return pair.measurement(line.slope, sd)
    robust = fit_line_l1(log_loss(1.0, pair.f_eff), pair.log_ratio, pair.weights, intercept)
    return pair.measurement(robust.slope, np.sqrt(np.pi / 2) * sd)  # as a median is to a mean
