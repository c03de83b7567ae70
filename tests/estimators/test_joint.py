import numpy as np
import pytest

import qtool
from tests.helpers import quick_estimate


def strata(**model):
    return qtool.synth("strata", **({"traces": 2000} | model))


@pytest.mark.parametrize(("wavelet", "q"), [("ricker", 40), ("minimum-phase", 80), ("ormsby", 150)])
@pytest.mark.parametrize(
    ("spoiling", "tolerance"),
    [({}, 0.03), ({"snr_db": 10}, 0.06), ({"snr_db": 10, "agc": 0.5}, 0.08)],
)
def test_joint_recovers_q_of_random_strata_with_nothing_given(wavelet, q, spoiling, tolerance):
    table = quick_estimate(strata(wavelet=wavelet, q=q, **spoiling))
    assert table.q == pytest.approx([q], rel=tolerance)
    assert list(table.flag) == ["ok"]


def test_joint_finds_three_layers_and_their_boundaries():
    table = quick_estimate(qtool.synth("layers", traces=2000, snr_db=30))
    assert table.q == pytest.approx([120, 50, 100], rel=0.15)
    assert table.t_base[:2] == pytest.approx([1, 2], abs=0.11)
    assert table.q_average[1] == pytest.approx(2 / (1 / 120 + 1 / 50), rel=0.06)


@pytest.mark.parametrize(
    "model",
    [{"coherence": 1}, {"dip": 0.003}, {"noise_band": "5:80"}, {"dt": 0.002, "samples": 1001}],
)
@pytest.mark.slow
def test_joint_copes_with_unshared_or_dipping_strata_and_coloured_noise(model):
    table = quick_estimate(strata(snr_db=10, traces=1000, **model))
    assert table.q == pytest.approx([80], rel=0.06)


def test_a_single_trace_gives_an_answer_with_a_wide_error_bar():
    table = qtool.estimate(strata(traces=1), times=[0.2, 2.8])
    assert abs(table.inv_q[0] - 1 / 80) < 2 * table.inv_q_sd[0]
    assert 0.1 < 80 * table.inv_q_sd[0] < 0.4


def test_no_attenuation_is_flagged_and_its_value_kept():
    table = qtool.estimate(strata(q="inf", traces=300, snr_db=20))
    assert table.flag[0] in ("negative", "unresolved")
    assert abs(table.inv_q[0]) < 2 * table.inv_q_sd[0] < 0.001


def test_dead_data_give_a_flag_and_no_number():
    table = qtool.estimate(np.zeros((20, 500)), 0.004)
    assert list(table.flag) == ["dead"]
    assert np.isnan(table.inv_q).all()


def test_mutes_and_dead_traces_do_not_bias_q():
    data = strata(traces=1000, snr_db=25).data
    data[np.arange(751) < np.linspace(20, 200, 1000)[:, None]] = 0
    data[100:150] = 0
    assert quick_estimate(data, 0.004).q == pytest.approx([80], rel=0.05)


def test_a_section_follows_q_along_the_line():
    section = qtool.synth("lateral", traces=2001, snr_db=25)
    table = quick_estimate(section, radius=250, times=[0.2, 2.8])
    assert list(table.cdp) == list(range(1, 2002, 250))
    assert table.q[1:-1] == pytest.approx(np.linspace(50, 120, 9)[1:-1], rel=0.08)


@pytest.mark.parametrize("bottom", ["auto", "header"])
def test_q_is_measured_below_a_sloping_water_bottom(bottom):
    table = quick_estimate(qtool.synth("marine", traces=1000, snr_db=30), water_bottom=bottom)
    assert table.t_start == pytest.approx(0.4 + 0.5 * (table.trace - 1) / 999, abs=0.01)
    assert table.t_top == pytest.approx(table.t_start, abs=1e-12)
    assert table.q_average[-1] == pytest.approx(80, rel=0.05)


def further_loss(data, times):
    """The rise of 1/Q after a further Q = 200, as a share of 1/200."""
    weaker = qtool.compensate(data, 0.004, 200, forward=True)
    before, after = (quick_estimate(part, 0.004, times=times).inv_q[0] for part in (data, weaker))
    return 200 * (after - before)


@pytest.mark.slow
def test_alaska_has_a_plausible_q_that_rises_by_what_is_added(field):
    data = qtool.read(field / "alaska_31_81.sgy").data
    assert 70 < quick_estimate(data, 0.004, times=[0.6, 3]).q[0] < 130
    assert further_loss(data, [0.6, 3]) == pytest.approx(1, abs=0.1)
    for part in np.array_split(data, 4):
        assert further_loss(part, [0.6, 3]) == pytest.approx(1, abs=0.25)


def test_f3_responds_to_added_attenuation(field):
    data = qtool.read(field / "f3_cube.sgy").data
    assert further_loss(data, [0.3, 1.8]) == pytest.approx(1, abs=0.25)
