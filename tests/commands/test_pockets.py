"""Q by place: the checks of benchmarks/pockets.py on fewer draws, and what goes with them."""

from pathlib import Path

import numpy as np
import pytest

import qtool
from benchmarks import pockets
from qtool.steps.stacks import cells
from qtool.synthetics.processing import automatic_gain
from tests.conftest import run
from tests.helpers import assert_met, relative_error

DT = 0.004
LINE = {"traces": 480, "q": 150, "boundaries": [0.4, 0.7], "pocket_q": [150, 25, 150]}
LINE |= {"pocket_width": 100, "coherence": 4, "samples": 501, "snr_db": 40}


def shadow_db(data):
    return 20 * np.log10(data[210:270, 230:400].std() / data[:150, 230:400].std())


def test_the_centre_of_the_preset_pocket_reads_its_q():
    assert_met(pockets.preset(seeds=[0]))


def test_noise_mutes_and_an_outline_are_no_pockets():
    assert [row[1] for row in pockets.false_pockets(seeds=[0])] == ["a pocket in 0 of 1 draws"] * 3


def test_the_shadow_is_lit_and_the_rest_is_as_it_would_be():
    data = qtool.synth("strata", **LINE).data
    result = qtool.compensate(data, DT)
    assert shadow_db(data) < -6
    assert abs(shadow_db(result)) < 2
    with_one_q = qtool.compensate(data, DT, radius="all")
    assert result[:150].std() == pytest.approx(with_one_q[:150].std(), rel=0.05)
    assert shadow_db(with_one_q) < -5


def test_a_shadow_that_an_agc_has_lit_already_is_not_made_bright():
    data = qtool.synth("strata", **LINE).data
    assert abs(shadow_db(qtool.compensate(data * automatic_gain(data, 150), DT))) < 1.5


def test_a_thin_first_look_finds_a_pocket_and_then_reads_all_of_it(monkeypatch):
    model = LINE | {"lines": 72, "traces": 80, "pocket_width": 28}
    cube = qtool.synth("strata", **model)
    monkeypatch.setattr(cells, "_LOOK_SAMPLES", 1000)
    table = qtool.estimate(cube, radius="auto", self_check=False)
    gathered = table.inv_q * (table.t_base - table.t_top)
    distance = np.hypot(table.inline - 36.5, table.crossline - 40.5)
    layers = np.sum(table.trace == table.trace[0])
    inside, outside = (layers * gathered[near].mean() for near in (distance < 8, distance > 24))
    assert inside - outside == pytest.approx(0.010, rel=0.2)


def test_estimate_gives_the_saved_table_and_the_user_can_name_what_is_shown():
    run("synth pocket --lines 32 --traces 48 -o in.sgy")
    shown = "--qc-lines crossline=7 --qc-windows 0.2:0.6,1:1.4 --report qc.html --plot qc.png"
    summary = run(f"compensate in.sgy -o out.sgy --save-q saved.csv {shown}").stderr
    assert "At 1.00 to 1.40 s" in summary
    assert Path("qc.html").read_text().count('"label":"Crossline 7"') == 1
    run("estimate in.sgy --radius auto -o q.csv")
    assert Path("q.csv").read_text() == Path("saved.csv").read_text()
    run("compensate in.sgy --q q.csv --method broadband -o again.sgy")
    assert relative_error(qtool.read("again.sgy").data, qtool.read("out.sgy").data) < 1e-3
    refusal = run("compensate in.sgy --q 80 -o o.sgy --plot a.png --qc-lines inline=99", status=2)
    assert "no inline 99" in refusal.stderr
