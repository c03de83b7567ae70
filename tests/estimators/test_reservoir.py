"""The checks of benchmarks/reservoir.py; and Q as an average, and by depth."""

from pathlib import Path

import pytest

import qtool
from benchmarks import reservoir
from tests.conftest import ROOT, run
from tests.helpers import assert_met, relative_error

pytestmark = pytest.mark.filterwarnings("ignore::qtool.QtoolWarning")
slow = pytest.mark.slow


@pytest.mark.parametrize(
    "check",
    [
        reservoir.thin_sand,
        reservoir.average_q,
        pytest.param(reservoir.dipping_sand, marks=slow),
        pytest.param(reservoir.in_a_cube, marks=slow),
    ],
)
def test_the_figures(check):
    assert_met(check())


def test_a_bright_tuned_bed_does_not_read_as_a_loss():
    (plain, bright), _ = reservoir.bright_spot_draws(3).T
    assert bright == pytest.approx(plain, abs=0.001)


@slow
def test_the_shipped_workflow_finds_the_sand_in_gathers():
    workflow = ROOT / "configs/reservoir.yaml"
    run("synth -o gathers.sgy -c", workflow)
    run("estimate gathers.sgy -o q.csv --plot q.png -c", workflow)
    inside, outside = reservoir.on_gathers(qtool.read_q("q.csv"))
    extra = inside.mean() - outside.mean()
    assert extra == pytest.approx(reservoir.EXTRA, rel=0.25)


def test_a_volume_of_average_q_acts_as_that_by_interval():
    run("synth layers --traces 128 --snr-db 30 -o in.sgy")
    for kind in ("interval", "average"):
        run(f"estimate in.sgy --times 0,1,2,3 --q-kind {kind} -o {kind}.sgy")
        run(f"compensate in.sgy --q {kind}.sgy --q-kind {kind} -o by_{kind}.sgy")
    assert qtool.read("average.sgy").data[0, 500] == pytest.approx(2 / (1 / 120 + 1 / 50), rel=0.1)
    results = (qtool.read(f"by_{kind}.sgy").data for kind in ("average", "interval"))
    assert relative_error(*results) < 0.01


def test_an_average_that_implies_a_negative_loss_is_named():
    run("synth --traces 8 -o in.sgy")
    Path("q.csv").write_text("time,q_average\n1,50\n2,200\n")
    assert "negative" in run("compensate in.sgy --q q.csv -o out.sgy").stderr


def test_q_by_depth_goes_out_and_comes_back():
    section = qtool.synth("layers", traces=128, snr_db=30)
    Path("shots.csv").write_text("depth_m,twt_s\n0,0\n1000,1\n2500,2\n4500,3\n")
    table = qtool.estimate(section, times=(0, 1, 2, 3), time_depth="shots.csv", self_check=False)
    assert table.z_base == pytest.approx([1000, 2500, 4500], abs=1)
    Path("depth.csv").write_text("z_top,z_base,q\n0,1000,120\n1000,2500,50\n2500,4500,100\n")
    Path("time.csv").write_text("t_top,t_base,q\n0,1,120\n1,2,50\n2,3,100\n")
    by_depth = qtool.compensate(section, q="depth.csv", time_depth="shots.csv").data
    assert relative_error(by_depth, qtool.compensate(section, q="time.csv").data) < 1e-3
