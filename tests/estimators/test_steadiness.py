"""The checks of benchmarks/steadiness.py on fewer cases, and the self-check."""

import re
import warnings

import numpy as np
import pytest

import qtool
from benchmarks import changes, stacks, steadiness
from qtool.attenuation.self_check import SelfCheck
from qtool.steps.stacks import pooled
from tests.conftest import run

DT = 0.004


@pytest.fixture(scope="module")
def stack():
    data = qtool.synth("strata", traces=192, q=80, snr_db=25).data
    return data, qtool.estimate(data, DT, times=(0.5, 2), self_check=False).inv_q[0]


@pytest.mark.parametrize(
    "change",
    [changes.eight_bit, changes.biased, changes.drifting, changes.noisy_traces, changes.end_mutes],
)
def test_a_field_fault_does_not_move_q(stack, change):
    data, clean = stack
    table = qtool.estimate(change(data), DT, times=(0.5, 2), self_check=False)
    assert table.inv_q[0] == pytest.approx(clean, rel=0.1)


@pytest.mark.parametrize("method", ["ratio", "centroid"])
@pytest.mark.parametrize("change", [changes.biased, changes.drifting])
def test_nor_does_a_bias_move_that_of_two_windows(stack, change, method):
    options = {"times": (0.5, 1.6), "method": method, "radius": "all"}
    clean = qtool.estimate(stack[0], DT, **options).inv_q
    assert qtool.estimate(change(stack[0]), DT, **options).inv_q == pytest.approx(clean, rel=0.05)


def test_a_high_cut_with_smeared_noise_is_not_read_as_less_loss():
    model = stacks.STACK | {"high_cut": [70, 30], "noise_smear": 4, "flat": 0}
    inv_q, _ = steadiness.measured(qtool.synth("strata", **model).data, (1, 2.5), self_check=False)
    assert inv_q == pytest.approx(0.01, rel=0.2)


def test_volve_in_eight_bits_still_shows_its_loss(field):
    inv_q, sd = steadiness.measured(changes.eight_bit(stacks.line("Volve")), (0.9, 2.6))
    assert inv_q > 2 * sd


def test_the_self_check_finds_its_loss_on_a_clean_stack(stack):
    qtool.write("in.sgy", qtool.Section(stack[0], DT))
    summary = run("estimate in.sgy").stderr
    assert 90 <= int(re.search(r"Q = 200 was added, and (\d+)% of it", summary)[1]) <= 110
    assert "warning" not in summary
    assert "Self-check" not in run("estimate in.sgy --no-self-check").stderr


def test_a_missed_loss_widens_the_error_bar_and_warns(stack, monkeypatch):
    with warnings.catch_warnings(action="error"):
        sound = qtool.estimate(stack[0], DT, times=(0.5, 2))
    monkeypatch.setattr(pooled, "FurtherLoss", lambda *_: lambda data, lags: data)
    with pytest.warns(qtool.QtoolWarning, match="self-check failed.* 0% of it"):
        failed = qtool.estimate(stack[0], DT, times=(0.5, 2))
    assert failed.inv_q == sound.inv_q
    assert failed.inv_q_sd == pytest.approx(np.hypot(sound.inv_q_sd, 1 / 200), rel=0.01)


def test_the_doubt_grows_smoothly_with_the_miss():
    doubts = [SelfCheck(200, found / 200).doubt for found in np.linspace(1, 0, 101)]
    assert doubts[15] == 0
    assert 0 <= min(np.diff(doubts)) <= max(np.diff(doubts)) < 2e-4
