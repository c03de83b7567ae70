from dataclasses import replace

import numpy as np
import pytest

import qtool
from qtool.options.estimate import PAIRED
from tests.helpers import white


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
