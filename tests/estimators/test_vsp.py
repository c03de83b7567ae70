import warnings
from dataclasses import replace

import numpy as np
import pytest

import qtool
from benchmarks import recorded
from qtool.options.estimate import PAIRED
from tests.helpers import assert_met, white
from tests.wells import made_up


@pytest.fixture(scope="module")
def well():
    return qtool.synth("vsp", snr_db=40)


def layers(table):
    return [
        1 / np.median(table.inv_q[rows]) for rows in (table.z_base <= 1000, table.z_top >= 1000)
    ]


@pytest.mark.parametrize("method", PAIRED)
def test_both_layers_of_a_vsp_with_upgoing_waves(well, method):
    table = qtool.estimate(well, vsp=True, method=method, gap=10)
    assert layers(table) == pytest.approx([50, 100], rel=0.08)
    assert (table.z_top[0], table.z_base[0]) == (300, 450)
    assert table.t_base[0] - table.t_top[0] == pytest.approx(150 / 2000, rel=0.02)


def test_no_attenuation_is_consistent_with_zero():
    table = qtool.estimate(qtool.synth("vsp", q="inf", snr_db=40), vsp=True)
    assert np.mean(np.abs(table.inv_q) < 2 * table.inv_q_sd) > 0.85
    assert abs(np.mean(table.inv_q)) < 1e-4


def test_the_order_and_sign_of_depths_and_a_dead_level_change_little(well):
    headers, data = well.headers[::-1].copy(), well.data[::-1].copy()
    headers[:, 40:44].view(">i4")[...] *= -1
    headers[::2, 40:44].view(">i4")[...] //= 10
    headers[::2, 68:70].view(">i2")[...] = -10
    data[-21] = 0
    table = qtool.estimate(replace(well, headers=headers, data=data), vsp=True, gap=10)
    assert list(np.flatnonzero(table.flag == "dead")) == [10, 20]
    assert table.z_top[0] == 300
    assert 1 / np.nanmedian(table.inv_q[:35]) == pytest.approx(50, rel=0.08)


def test_first_breaks_come_from_a_file_or_a_header_word(well):
    depths = 300 + 15 * np.arange(101)
    picks = 1000 * (np.minimum(depths, 1000) / 2000 + np.maximum(depths - 1000, 0) / 2800)
    np.savetxt("picks.txt", np.column_stack([depths, picks]), header="depth time")
    headers = well.headers.copy()
    headers[:, 232:236].view(">i4")[:, 0] = np.rint(picks)
    for stated in ("picks.txt", "header:233"):
        table = qtool.estimate(replace(well, headers=headers), vsp=True, first_breaks=stated)
        assert table.t_top[0] == pytest.approx(0.15)
        assert layers(table) == pytest.approx([50, 100], rel=0.08)


def test_depths_that_are_all_zero_are_refused():
    with pytest.raises(qtool.DataError, match=r"byte 41.*\n.*--key depth=BYTE"):
        qtool.estimate(white(20, 300), 0.002, vsp=True)


def test_the_layers_of_a_vsp_and_the_average_that_they_give(well):
    layered = qtool.estimate(well, vsp=True, layers=True)
    assert layered.q == pytest.approx([50, 100], rel=0.06)
    assert layered.z_base[0] == pytest.approx(1000, abs=45)
    pairs = qtool.estimate(well, vsp=True, gap=2)  # the first of these rows is poorly known
    assert pairs.q_average[:30] == pytest.approx(50, rel=0.04)


def test_one_q_is_one_layer():
    assert qtool.estimate(qtool.synth("vsp", q=70, snr_db=40), vsp=True, layers=True).q == (
        pytest.approx([70], rel=0.04)
    )


def test_picks_stay_on_the_direct_wave_when_its_echo_outgrows_it():
    direct, dull = (qtool.synth("vsp", q=60, wavelet="ricker", frequency=f) for f in (70, 25))
    section = replace(direct, data=direct.data + 0.4 * np.roll(dull.data, 40, axis=1))
    table = qtool.estimate(section, vsp=True)
    assert table.t_base == pytest.approx(qtool.estimate(direct, vsp=True).t_base, abs=0.004)
    assert 1 / np.median(table.inv_q) == pytest.approx(60, rel=0.1)


@pytest.mark.parametrize(("levels", "named"), [([10, 25], "11, 26"), (slice(40, 48), "41 to 48")])
def test_reversed_levels_are_named_and_mended(well, levels, named):
    data = well.data.copy()
    data[levels] *= -1
    with pytest.warns(qtool.QtoolWarning, match=f"traces {named}. are reversed"):
        table = qtool.estimate(replace(well, data=data), vsp=True)
    assert table.inv_q == pytest.approx(qtool.estimate(well, vsp=True).inv_q, rel=1e-3)


def test_clipped_levels_are_named_and_left_out(well):
    limit = np.abs(well.data[15]).max()
    with pytest.warns(qtool.QtoolWarning, match=r"traces 1 to 1\d. are clipped"):
        table = qtool.estimate(replace(well, data=well.data.clip(-limit, limit)), vsp=True)
    assert set(table.flag[:12]) == {"clipped"}
    assert 1 / np.nanmedian(table.inv_q[:35]) == pytest.approx(50, rel=0.08)


def test_a_pick_at_an_impossible_velocity_is_flagged(well):
    picks = qtool.estimate(well, vsp=True, gap=1).t_top
    picks = np.append(picks, 2 * picks[-1] - picks[-2])
    picks[30] += 0.035
    with pytest.warns(qtool.QtoolWarning, match="trace 31. is picked at an impossible velocity"):
        table = qtool.estimate(well, vsp=True, gap=10, first_breaks=picks)
    assert list(np.flatnonzero(table.flag == "bad-pick")) == [20, 30]


def test_compensate_takes_two_way_times_and_warns_of_one_way_ones(well):
    one, two = (qtool.estimate(well, vsp=True, two_way=way) for way in (False, True))
    assert two.t_base == pytest.approx(2 * one.t_base)
    line = qtool.synth(traces=4)
    with pytest.warns(qtool.QtoolWarning, match="--two-way"):
        qtool.compensate(line, q=one)
    with warnings.catch_warnings():
        warnings.filterwarnings("error", ".*one-way")
        qtool.compensate(line, q=two)


def test_a_log_takes_its_scattering_out_of_a_vsp():
    section = qtool.synth("vsp", well=made_up.las(), q=100, snr_db=50, dt=0.002, samples=500)
    apparent = qtool.estimate(section, vsp=True, layers=True)
    intrinsic = qtool.estimate(section, vsp=True, layers=True, well="well.las", intrinsic=True)
    assert intrinsic.q == pytest.approx([100], rel=0.1)
    assert np.average(apparent.inv_q, weights=apparent.t_base - apparent.t_top) > 0.012


def test_the_faulty_vsps_give_their_q(field):
    with pytest.warns(qtool.QtoolWarning):
        assert_met(recorded.faulty_vsps())
