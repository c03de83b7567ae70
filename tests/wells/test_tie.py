import csv
from pathlib import Path

import numpy as np
import pytest

import qtool
from benchmarks import wells
from qtool.io.tables.wavelets import read_wavelet
from tests.conftest import run
from tests.helpers import assert_met, segy_bytes, white
from tests.wells.made_up import START, las, trace

WELL = {"well": "well.las", "log_start": START}


@pytest.mark.parametrize(("shift", "degrees"), [(0.014, 50), (-0.031, -120), (0, 180)])
def test_tie_recovers_shift_and_phase_at_10_db(shift, degrees):
    clean = trace(shift, degrees)
    table = qtool.tie(clean + white(420) * clean.std() / 10**0.5, 0.004, las(), log_start=START)
    assert table.shift[0] == pytest.approx(shift, abs=0.002)
    assert abs((table.phase[0] - degrees + 180) % 360 - 180) <= 12
    assert (table.t_top[0], table.t_base[0]) == (table.t_top[1], table.t_base[-1])
    assert set(table.flag) == {"ok"}


def test_wrong_traces_tie_poorly_and_say_so():
    others = qtool.synth(traces=60, coherence=1, samples=420, snr_db=20).data
    with pytest.warns(qtool.QtoolWarning, match="no better than a wrong well"):
        flags = [qtool.tie(other, 0.004, las(), log_start=START).flag[0] for other in others]
    assert flags.count("poor") >= 54


@pytest.fixture
def cube():
    data, number = 1e-3 * white(30, 420), np.arange(30)
    data[16] = trace()
    words = {(189, "i"): 10 + number // 6, (193, "i"): 50 + 2 * (number % 6)}
    words |= {(181, "i"): 5000 + 25 * (number % 6), (185, "i"): 7000 + 25 * (number // 6)}
    Path("cube.sgy").write_bytes(segy_bytes(data, words=words))
    las(well="LOC. X = 5103.0 Y = 7048.0 :\n")


@pytest.mark.parametrize(
    "at", ["", "--at cdp=116", "--at trace=17", "--at inline=12,crossline=58", "--at x=5100,y=7050"]
)
def test_the_well_is_found_by_any_key(cube, at):
    done = run(f"tie cube.sgy --well well.las --log-start 200ms {at}")
    assert float(next(csv.DictReader(done.stdout.decode().splitlines()))["correlation"]) > 0.97


@pytest.mark.parametrize(
    ("flags", "message", "status"),
    [
        ("--log-start 0.2 --at x=9000,y=7000", "off the survey", 2),
        ("--log-start 0.2 --at cdp=500", "off the survey", 2),
        ("--log-start 200", "miss the live part", 1),
        ("", "--checkshots FILE", 2),
    ],
)
def test_a_well_that_misses_the_traces_is_refused(cube, flags, message, status):
    assert message in run(f"tie cube.sgy --well well.las {flags}", status=status).stderr


def test_the_saved_wavelet_is_the_source():
    qtool.tie(trace(0.01), 0.004, las(), log_start=START, save_wavelet="w.csv")
    samples, step = read_wavelet("w.csv", 0.004)
    phase = (np.pi * 30 * step * (np.arange(len(samples)) - len(samples) // 2)) ** 2
    assert samples == pytest.approx((1 - 2 * phase) * np.exp(-phase), abs=0.08)


def stack(**model):
    las()
    usual = {"traces": 32, "samples": 800, "dt": 0.002, "frequency": 40, "snr_db": 25}
    return qtool.synth(**WELL, **usual | model)


@pytest.mark.parametrize("dispersion", [False, True])
def test_the_well_decides_whether_dispersion_is_undone(dispersion):
    section, options = stack(q=60, dispersion=dispersion), WELL | {"at": "trace=9"}
    result = qtool.compensate(section, start=0, self_check=False, **options)
    before, after = (qtool.tie(one, **options).phase[-1] for one in (section, result))
    if dispersion:
        assert before < -50
        assert abs(after) < abs(before) / 3
    else:
        assert after == pytest.approx(before, abs=5)


def test_a_result_that_ties_worse_warns_and_a_scan_gives_each_tie():
    qtool.write("line.sgy", stack(q=60, dispersion=False, snr_db=10))
    command = "compensate line.sgy --well well.las --log-start 0.2 --at trace=9 --q 60"
    done = run(f"{command} --mode both -o out.sgy --report qc.html --plot qc.png")
    assert "ties the well worse" in done.stderr
    assert "try --mode amplitude" in done.stderr
    assert "Tie to the well" in Path("qc.html").read_text()
    scan = run(f"{command} --scan gain-limit=3,30 --plot scan.png").stderr
    _, gentle, harsh = map(float, scan.split("Tie to the well")[1].split()[:3])
    assert gentle > harsh + 0.1


def test_the_log_narrows_the_error_bar_and_gives_the_intrinsic_q():
    section, options = stack(q=100), WELL | {"at": "trace=9", "self_check": False}
    plain = qtool.estimate(section, self_check=False)
    apparent = qtool.estimate(section, **options)
    intrinsic = qtool.estimate(section, intrinsic=True, **options)
    assert apparent.inv_q_sd[0] < 0.5 * plain.inv_q_sd[0]
    assert intrinsic.q == pytest.approx([100], rel=0.12)
    assert apparent.inv_q[0] > intrinsic.inv_q[0] + 0.001
    qtool.write("q.csv", intrinsic)
    with pytest.warns(qtool.QtoolWarning, match="its Q is intrinsic"):
        qtool.compensate(section, q="q.csv")


def test_a_log_counts_for_nothing_where_the_beds_change_along_the_line():
    line = qtool.synth(traces=200, samples=420, q=80, snr_db=25, coherence=5)
    line.data[100] = trace() * line.data.std() / trace().std()
    plain = qtool.estimate(line, self_check=False)
    with_well = qtool.estimate(line, well=las(), log_start=START, at="trace=101", self_check=False)
    assert with_well.inv_q == pytest.approx(plain.inv_q, rel=0.03)


def test_torosa_ties_and_keeps_its_phase(field):
    assert_met(wells.torosa())


@pytest.mark.parametrize(
    ("traces", "name", "at"),
    [("wells/boreas1.sgy", "boreas1", None), ("f3_inline_362.sgy", "f02-1", "crossline=336")],
)
def test_the_other_public_wells_tie_at_their_base(field, traces, name, at):
    shots = field / f"wells/{name}_checkshots.txt"
    table = qtool.tie(
        qtool.read(field / traces), well=field / f"wells/{name}.las", checkshots=shots, at=at
    )
    assert table.correlation[-1] > 0.5
    assert abs(table.shift[-1]) < 0.01
