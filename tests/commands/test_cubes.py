from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

import qtool
from tests.conftest import ROOT, run
from tests.helpers import quick_estimate, relative_error, snr_db


def some(section, rows):
    return replace(section, data=section.data[rows], headers=section.headers[rows])


@pytest.fixture(scope="module")
def pocket():
    cube = qtool.synth("pocket")
    inline, crossline = cube.header("inline"), cube.header("crossline")
    kept = (inline + crossline > 25) & (np.random.default_rng(0).random(len(inline)) > 0.03)
    return some(cube, np.flatnonzero(kept))


@pytest.mark.parametrize("by_crossline", [False, True])
@pytest.mark.parametrize("method", ["joint", "multichannel"])
def test_the_q_map_finds_the_pocket_in_a_ragged_cube(pocket, method, by_crossline):
    cube = (
        some(pocket, np.argsort(pocket.header("crossline"), kind="stable"))
        if by_crossline
        else pocket
    )
    table = quick_estimate(cube, method=method, radius=6, times=[0.25, 1.75])
    distance = np.hypot(table.inline - 32.5, table.crossline - 32.5)
    assert 1 / np.median(table.inv_q[distance < 8]) == pytest.approx(40, rel=0.2)
    assert 1 / np.median(table.inv_q[distance > 24]) == pytest.approx(120, rel=0.2)
    assert (np.diff(table.trace) > 0).all()


def test_a_q_volume_has_the_cubes_headers_and_acts_as_its_table_does(pocket):
    qtool.write("cube.sgy", pocket)
    for name in ("q.sgy --plot q.png", "q.csv"):
        run(f"estimate cube.sgy --radius 10 --times 0.25,1.75 --no-self-check -o {name}")
    assert (qtool.read("q.sgy").headers == pocket.headers).all()
    volume, table = (qtool.compensate(pocket, q=name).data for name in ("q.sgy", "q.csv"))
    assert relative_error(volume, table) < 1e-3


def test_fx_uses_both_directions_in_either_sort_order():
    noisy, clean = (
        qtool.synth("structure", lines=50, traces=110, samples=200, snr_db=0, version=v)
        for v in ("noisy", "clean")
    )
    result, order = qtool.denoise(noisy).data, np.argsort(noisy.header("crossline"), kind="stable")
    assert (
        snr_db(result, clean.data)
        > snr_db(qtool.denoise(noisy.data[:110], 0.004), clean.data[:110]) + 1
    )
    assert relative_error(qtool.denoise(some(noisy, order)).data, result[order]) < 1e-5


def test_nothing_is_pooled_from_the_end_of_one_line_into_the_next():
    cube = qtool.synth("two-events", lines=6, traces=60, q=30, q_end=200)
    table = qtool.estimate(cube, method="ratio", radius=3, times=[0.3, 0.7])
    assert table.q[table.crossline == 1] == pytest.approx([33] * 6, rel=0.05)  # a one-sided pool
    assert table.q[table.crossline == 60] == pytest.approx([197] * 6, rel=0.03)


def test_horizons_are_interpolated_over_both_directions():
    Path("base.txt").write_text("1 1 700\n1 5 740\n5 1 620\n5 5 660\n")
    cube = qtool.synth("strata", lines=5, traces=5)
    table = qtool.estimate(cube, method="ratio", horizons=[np.full(25, 0.3), "base.txt"])
    assert table.t_base == pytest.approx(
        0.7 + 0.01 * (table.crossline - 1) - 0.02 * (table.inline - 1)
    )


@pytest.mark.parametrize(
    "command",
    [
        "info",
        "stransform --attribute centroid",
        "estimate --radius 3 --output-format segy",
        "denoise",
        "compensate",
        f"run {ROOT}/configs/marine.yaml",
    ],
)
@pytest.mark.slow
def test_f3_runs_through_every_command(field, command):
    result = run(command, field / "f3_cube.sgy", "--plot", "qc.png").stdout
    assert b"a cube sorted by inline" in result if command == "info" else len(result) == 256_732
