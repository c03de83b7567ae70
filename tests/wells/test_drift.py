"""Stretching a tie, and following a deviated hole through a cube."""

import warnings
from pathlib import Path

import numpy as np
import pytest

import qtool
from tests.conftest import run
from tests.helpers import segy_bytes
from tests.wells.made_up import DEPTH, START, TIMES, las, trace

CLOCK = 0.004 * np.arange(420)
DRIFTS = {
    "steady": 0.005 + 0.02 * (TIMES[1:] - START) / np.ptp(TIMES),
    "bowed": 0.02 * np.sin(np.pi * (TIMES[1:] - START) / np.ptp(TIMES)),
}


def tie(data, **options):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", qtool.QtoolWarning)
        return qtool.tie(data, 0.004, las(), **({"log_start": START} | options))


@pytest.mark.parametrize("drift", DRIFTS)
def test_a_drift_of_20_ms_is_taken_out_and_the_saved_times_repeat_the_tie(drift):
    clean = trace(DRIFTS[drift], degrees=30)
    data = clean + 0.2 * clean.std() * np.random.default_rng(1).standard_normal(420)
    assert tie(data).correlation[0] < 0.8
    stretched = tie(data, stretch=True, save_time_depth="shots.csv")
    assert stretched.correlation[0] > 0.93
    assert stretched.phase[0] == pytest.approx(30, abs=20)
    saved = np.genfromtxt("shots.csv", delimiter=",", names=True)
    true = np.interp(saved["md_m"], DEPTH[1:], TIMES[1:] + DRIFTS[drift])
    assert np.median(np.abs(saved["twt_s"] - true)) < 0.002
    again = tie(data, log_start=None, checkshots="shots.csv")
    assert again.correlation[0] > 0.93
    assert abs(again.shift[0]) < 0.001


def wrong_trace(seed):
    freqs = np.fft.rfftfreq(420, 0.004)
    beds = np.fft.rfft(np.random.default_rng(seed).standard_normal(420))
    return np.fft.irfft(beds * (freqs / 30) ** 2 * np.exp(-((freqs / 30) ** 2)))


@pytest.mark.parametrize("times", [None, (0.4, 1.0)])
def test_a_wrong_well_does_not_become_good_by_stretching(times):
    flags = [tie(wrong_trace(seed), stretch=True, times=times).flag[0] for seed in range(40)]
    assert flags.count("poor") >= 38


def cube_with_a_slanted_well():
    """The well's beds lie only at the traces that its hole passes: 0.2 m east for each m down."""
    row, column = np.indices((3, 24)).reshape(2, -1)
    east = 0.2 * np.interp(CLOCK, TIMES, DEPTH)
    passed = (np.rint(east / 25) == column[:, None] - 2) & (row[:, None] == 1)
    data = np.array([wrong_trace(seed) for seed in range(72)])
    data = np.where(passed, trace() / trace().std(), data / data.std())
    lines = {(189, "i"): row + 1, (193, "i"): column + 1}
    return data, lines, 500_000 + 25 * column, 6_000_000 + 25 * row


@pytest.mark.parametrize("has_line_numbers_at_181", [False, True])
def test_in_a_cube_the_trace_is_taken_along_the_hole(has_line_numbers_at_181):
    data, words, x, y = cube_with_a_slanted_well()
    words |= {(181, "i"): x, (185, "i"): y}
    if has_line_numbers_at_181:
        words |= {(181, "i"): words[189, "i"], (185, "i"): words[193, "i"]}
        words |= {(73, "i"): x, (77, "i"): y}
    Path("cube.sgy").write_bytes(segy_bytes(data, words=words))
    Path("hole.csv").write_text("md,inclination,azimuth\n0,11.31,90\n2100,11.31,90\n")
    las(well="X.FT 1640584.0 :\nY.FT 19685121.4 :\n")
    Path("well.las").write_text(Path("well.las").read_text().replace("DEPT.M", "TVD.M"))
    command = f"tie cube.sgy --well well.las --log-start {START}"

    def correlation(options):
        return float(run(f"{command} {options}").stdout.split()[1].split(b",")[2])

    assert correlation("--deviation hole.csv") > 0.9
    assert correlation("--at x=500050,y=6000025") < 0.5
    assert "off the survey" in run(f"{command} --at x=2,y=3", status=2).stderr
