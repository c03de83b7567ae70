"""The checks of benchmarks/broadband.py on one draw, and guiding at the edges of things."""

from pathlib import Path

import numpy as np
import pytest

import qtool
from benchmarks import broadband, known_earth, stacks
from qtool.engine import tiles
from tests.conftest import run
from tests.helpers import assert_met, relative_error, segy_bytes

pytestmark = pytest.mark.filterwarnings("ignore::qtool.QtoolWarning")
DT = 0.004
EARTH = known_earth.earth(12, 0, traces=160)


@pytest.mark.parametrize(
    "check",
    [
        pytest.param(broadband.known_earths, marks=pytest.mark.slow),
        broadband.signal_that_ends,
        broadband.narrow_things,
        broadband.guided_denoising,
    ],
)
def test_known_earths(check):
    assert_met(check(seeds=[100]))


@pytest.mark.parametrize("name", stacks.LINES)
def test_each_real_line_gains_band_and_keeps_its_strong_events(field, name):
    assert_met(broadband.real_line(name))


def test_neighbours_take_the_band_past_the_noise_of_one_trace():
    guided, alone = (qtool.compensate(EARTH.data, DT, neighbours=reach) for reach in ("auto", 0))
    assert (
        known_earth.correlations(guided, EARTH)[0]
        > known_earth.correlations(alone, EARTH)[0] + 0.04
    )


def test_with_no_neighbours_it_is_linear_and_lowers_nothing():
    qtool.compensate(EARTH.data, DT, neighbours=0, save_operator="one.json")
    operator = qtool.read_operator("one.json")
    first, second = EARTH.data[:20], EARTH.data[100:120]
    assert (
        relative_error(
            operator.apply(first + second), operator.apply(first) + operator.apply(second)
        )
        < 1e-4
    )
    phases = 2 * np.pi * DT * np.arange(3, 120, 4)[:, None] * np.arange(751)
    gain = np.hypot(operator.apply(np.cos(phases)), operator.apply(np.sin(phases)))
    assert gain[:, 100:650].min() > 0.97


def test_dead_traces_and_mutes_leave_no_mark():
    qtool.compensate(EARTH.data, DT, save_operator="one.json")
    holed = EARTH.data.copy()
    holed[[40, 90, 91, 92]] = 0
    holed[120:, :450] = 0
    whole, result = (
        qtool.compensate(data, DT, operator="one.json", start=0) for data in (EARTH.data, holed)
    )
    assert not result[holed == 0].any()
    beside = [0, 39, 41, 89, 93, 119, 120, 159]
    levels = result[beside, 480:650].std(axis=1) / whole[beside, 480:650].std(axis=1)
    assert levels == pytest.approx(1, abs=0.15)


@pytest.mark.parametrize("lines", [1, 14])
def test_tiles_threads_and_a_pipe_change_nothing(lines, monkeypatch):
    data = known_earth.earth(12, 1, lines=lines, traces=300 if lines == 1 else 40).data
    whole = qtool.compensate(data, DT, jobs=1, save_operator="one.json")
    qtool.write("in.sgy", qtool.Section(data, DT))
    Path("out.sgy").write_bytes(
        run("compensate --jobs 2", stdin=Path("in.sgy").read_bytes()).stdout
    )
    assert relative_error(qtool.read("out.sgy").data.reshape(data.shape), whole) < 1e-4
    monkeypatch.setattr(tiles, "_LINE_SAMPLES", 751 * 40)
    monkeypatch.setattr(tiles, "_CUBE_SAMPLES", 751 * 200)
    monkeypatch.setattr(tiles, "_LEAST_HALOS", 1)
    assert relative_error(qtool.compensate(data, DT, jobs=3), whole) < 1e-4


def test_gathers_and_unsorted_traces_get_no_neighbours():
    order = np.random.default_rng(0).permutation(160)
    Path("in.sgy").write_bytes(segy_bytes(EARTH.data[order], words={(21, "i"): order + 1}))
    assert "to each side" not in run("compensate in.sgy -o out.sgy").stderr
    qtool.write("in.sgy", qtool.Section(EARTH.data, DT))
    assert "neighbours to each side" in run("compensate in.sgy -o out.sgy").stderr
