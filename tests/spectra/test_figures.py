import numpy as np
import pytest

import qtool
from benchmarks.changes import rotated
from qtool.spectra.figures import Figures, continuity
from tests.helpers import white

DT = 0.004


def test_the_figures_of_known_changes():
    data = qtool.synth(traces=64, q="inf").data
    changed = np.roll(data, 1, axis=1) * np.where(np.arange(751) > 400, 2, 1)
    found = Figures.of(data, changed, np.zeros(64), DT, [(0.3, 0.9), (2.0, 2.6)])
    assert (found.tilt, found.deep.shift) == pytest.approx((6.02, DT), rel=0.02)
    assert found.deep.centroid == pytest.approx([31.9, 31.9], rel=0.07)  # a 30 Hz Ricker's
    assert continuity(data) > 0.95 > 0.1 > continuity(white(64, 300))


def test_a_rotation_is_told_from_a_shift():
    data = qtool.synth(traces=16, q="inf").data
    turned = np.roll(rotated(data), 2, axis=1)
    found = Figures.of(data, turned, np.zeros(16), DT, [(0.3, 0.9), (2.0, 2.6)])
    assert found.deep.rotation == pytest.approx(60, abs=5)
