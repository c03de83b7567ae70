"""The checks of benchmarks/misleading.py, and the same faults in synthetics."""

import numpy as np
import pytest

import qtool
from benchmarks import changes, misleading, stacks
from tests.conftest import run
from tests.helpers import assert_met, quick_estimate

pytestmark = pytest.mark.filterwarnings("ignore::qtool.QtoolWarning")
DT = 0.004


@pytest.mark.parametrize(
    "check",
    [
        misleading.stacks_and_gathers,
        misleading.flat_pocket,
        misleading.vsps,
        misleading.other_edges,
    ],
)
def test_the_public_cases(field, check):
    assert_met(check())


@pytest.mark.slow
def test_narrow_pockets_are_found_in_a_long_line():
    assert_met(misleading.many_pockets(count=30))


@pytest.mark.parametrize("multiples", [0, 0.4])
def test_multiples_are_named_and_then_nothing_is_called_good(multiples):
    run(f"synth strata --water-bottom 0.3 --multiples {multiples} --traces 128 -o in.sgy")
    summary = run("compensate in.sgy -o out.sgy").stderr
    assert ("water-layer multiples" in summary) == bool(multiples)
    assert ("Good" in summary) == (not multiples)
    assert "wrong moveout" in summary


def test_a_moveout_error_passes_for_loss():
    plain, wrong = (
        quick_estimate(qtool.synth("strata", q=70, traces=128, moveout_error=error), times=(0.5, 2))
        for error in (0, -2)
    )
    assert abs(wrong.inv_q[0] / plain.inv_q[0] - 1) > 0.1


def test_fine_sampling_uses_the_whole_record_and_checks_itself():
    run("synth strata --dt 0.2ms --samples 15000 --traces 64 --snr-db 25 -o in.sgy")
    summary = run("estimate in.sgy -o q.csv").stderr
    assert 85 <= int(summary.split("was added, and ")[1].split("%")[0]) <= 115
    assert qtool.read_q("q.csv").t_base[-1] > 2.7


@pytest.mark.parametrize("name", ["Alaska", "Gundih", "FreeUSP", "Salt dome"])
@pytest.mark.parametrize("change", [np.copy, changes.end_mutes])
def test_a_land_line_gets_no_sea_floor(field, name, change):
    assert not quick_estimate(change(stacks.line(name)), DT).t_start.any()


@pytest.mark.parametrize("name", ["Volve", "Penobscot"])
def test_end_mutes_leave_a_sea_floor_where_it_is(field, name):
    plain, muted = (
        np.median(quick_estimate(change(stacks.line(name)), DT).t_start)
        for change in (np.copy, changes.end_mutes)
    )
    assert plain > 0.1
    assert muted == pytest.approx(plain, abs=0.05)
