import re
from pathlib import Path

import numpy as np
import pytest

import qtool
from benchmarks.changes import biased, end_mutes
from qtool.attenuation.sea_floor import pick_sea_floor
from tests.conftest import run
from tests.helpers import segy_bytes, white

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


@pytest.mark.parametrize("in_the_mute", [0, 1e-12, "a bias"])
def test_a_floor_is_carried_across_the_wedges_at_a_lines_ends(in_the_mute):
    data = end_mutes(qtool.synth(traces=240, water_bottom=0.3, snr_db=30).data)
    data = biased(data) if in_the_mute == "a bias" else data + in_the_mute * white(*data.shape)
    picks = floor_of(data.astype("f4"))
    assert picks.marine
    assert picks.times == pytest.approx(0.3, abs=0.008)


@pytest.mark.parametrize("in_the_mute", [0, 1e-12])
def test_a_mute_that_follows_the_ground_is_not_water(in_the_mute):
    data = qtool.synth(traces=300, flat=0.7, snr_db=25).data
    ground = 70 + 45 * np.sin(np.arange(300) / 50)
    muted = np.arange(751) < ground[:, None]
    assert not floor_of(np.where(muted, in_the_mute * white(300, 751), data)).marine


def test_the_floor_of_gathers_is_that_of_their_nearest_offsets():
    line = qtool.synth(traces=12, water_bottom=0.4, snr_db=30).data
    offsets = np.tile(np.arange(1, 11) * 200, 12)
    data = line.repeat(10, axis=0) * (np.arange(751) * DT > offsets[:, None] / 2000)
    words = {(21, "i"): np.arange(12).repeat(10) + 1, (37, "i"): offsets}
    Path("in.sgy").write_bytes(segy_bytes(data, words=words))
    summary = run("compensate in.sgy --q 80 --water-bottom auto -o out.sgy").stderr
    assert float(re.search(r"Water bottom: (\S+) s", summary)[1]) == pytest.approx(0.4, abs=0.004)
