"""The checks of benchmarks/stacks.py, on fewer draws."""

import pytest

import qtool
from benchmarks import stacks
from tests.helpers import assert_met, quick_estimate

pytestmark = pytest.mark.filterwarnings("ignore::qtool.QtoolWarning")


@pytest.fixture(scope="module")
def plain():
    return stacks.value_alone(qtool.synth(**stacks.STACK | {"seed": 3}).data, (1, 2.5))


@pytest.mark.parametrize("name", stacks.PROCESSING)
@pytest.mark.slow
def test_processing_moves_q_little_from_that_of_the_same_earth_unprocessed(name, plain):
    section = qtool.synth(**stacks.STACK | {"seed": 3} | stacks.PROCESSING[name])
    found, sd = stacks.inv_q(section.data, (1, 2.5))
    assert found == pytest.approx(plain, abs=0.0015)
    assert abs(found - 0.01) < 2 * sd < 0.004


@pytest.mark.parametrize(
    "check",
    [
        stacks.sloping_floor,
        pytest.param(stacks.pocket, marks=pytest.mark.slow),
        stacks.lossless_layer,
        stacks.shelf,
    ],
)
def test_known_earths(check):
    assert_met(check())


def test_a_high_cut_is_not_read_as_loss():
    assert_met(stacks.lossless_high_cut(seeds=1))


@pytest.mark.parametrize("name", ["Alaska", "Volve", "Penobscot", "F3"])
@pytest.mark.parametrize(
    "check", [stacks.further_loss, pytest.param(stacks.invariance, marks=pytest.mark.slow)]
)
def test_real_lines(field, check, name):
    assert_met(check(name))


@pytest.mark.parametrize("check", [stacks.volve_untuned, stacks.teapot])
def test_real_processing_is_not_read_as_q(field, check):
    assert_met(check())


@pytest.mark.parametrize("start", [0.05, 0.1, 0.15])
def test_volves_q_does_not_depend_on_where_the_windows_fall(field, start):
    table = quick_estimate(stacks.line("Volve"), 0.004, start=start, times=[0.9, 2.6])
    assert 65 < table.q[0] < 95


def test_an_interval_in_the_stretched_top_is_flagged(field):
    table = quick_estimate(stacks.line("Volve"), 0.004, times=[0.2, 0.7, 3])
    assert list(table.flag) == ["stretched", "ok"]


def test_an_intervals_loss_is_the_same_alone_or_among_others():
    section = qtool.synth("stack")
    alone = quick_estimate(section, times=[1, 2]).inv_q[0]
    assert quick_estimate(section, times=[0.4, 1, 2, 2.8]).inv_q[1] == pytest.approx(
        alone, rel=0.05
    )
