"""Which layers of a VSP can be believed.

A second downgoing arrival, such as an echo from the side, changes the spectrum with depth as no
loss does. The spectral ratios are then crooked, and Q moves with the window and the band.
"""

from itertools import pairwise

import numpy as np

from qtool.estimators.vsp.profile import Layering, LevelSpectra
from qtool.numerics.arrays import Array

_CROOKED = 0.8  # dB; full waves in real logs give about 0.2, and echoes 1.4 or more
_MOVED = 0.4  # of 1/Q
_BEYOND_CHANCE = 3.0  # standard deviations


def doubts(layering: Layering, spectra: LevelSpectra, others: list[Layering]) -> Array:
    """The flag of each layer that is in doubt, or "". `others` are the same layers from another
    window or band."""
    spans = [slice(top, base + 1) for top, base in pairwise(layering.edges.tolist())]
    is_crooked = np.array([spectra.crookedness(span) > _CROOKED for span in spans])
    has_moved = np.zeros(len(spans), bool)
    for other in others:
        allowed = np.maximum(_MOVED * np.abs(layering.inv_q), _BEYOND_CHANCE * other.inv_q_sd)
        has_moved |= np.abs(other.inv_q - layering.inv_q) > allowed
    return np.select([is_crooked, has_moved], ["crooked", "unsteady"], "")
