import numpy as np
import pytest

import qtool
from qtool.spectra.sea_floor import pick_sea_floor

DT = 0.004


def floor_of(data):
    return pick_sea_floor(data, np.zeros(len(data)), DT, np.zeros(len(data)))


def test_the_floor_is_found_behind_a_direct_wave_above_a_stronger_event_and_across_a_gap():
    data = qtool.synth(traces=100, water_bottom=0.6, snr_db=30).data
    wavelet = qtool.synth("events", traces=1, samples=751, q="inf", events=[0.06]).data
    data += 3 * wavelet + 10 * np.roll(wavelet, 300)
    data[40:55, 100:180] *= 0.01
    picks = floor_of(data)
    assert picks.marine
    assert picks.times == pytest.approx(0.6, abs=0.006)


def test_a_land_mute_is_not_water_and_an_unclear_floor_is_warned_of():
    data = qtool.synth(traces=200, snr_db=20).data
    with pytest.warns(qtool.QtoolWarning, match="water bottom is unclear"):
        qtool.estimate(data, DT, water_bottom="auto")
    data[np.arange(751) < np.linspace(30, 90, 200)[:, None]] = 0
    assert not floor_of(data).marine
