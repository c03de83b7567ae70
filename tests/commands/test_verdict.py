"""What `compensate` and `info` say of a result, a file's history and its samples."""

import re
from pathlib import Path

import numpy as np
import pytest

import qtool
from benchmarks import changes
from qtool.spectra.figures import mean_power
from qtool.steps.compensating.history import earlier_compensations
from tests.conftest import run

DT = 0.004


@pytest.fixture
def line():
    qtool.write("in.sgy", qtool.synth("marine", traces=128, snr_db=30))


def test_a_result_that_fails_its_figures_warns_and_the_report_has_the_same_numbers(line):
    command = "compensate in.sgy --q 20 --gain-limit 50 --verbose -o out.sgy --report qc.html"
    summary, page = run(command).stderr, Path("qc.html").read_text()
    assert "warning: in.sgy: the result fails" in summary
    assert "--scan gain-limit" in summary
    assert "No warnings" not in page
    assert page.count("<td class=odd>") == int(re.search(r"fails (\d) of", summary)[1])
    for centroid in re.search(r"Deep.*centroid (\S+) to (\S+) Hz", summary).groups():
        assert f"<td>{centroid} Hz</td>" in page
    assert "the result fails" in run(command, "--quiet").stderr


def test_a_sound_result_is_not_warned_of_and_estimate_agrees_with_it(line):
    summary = run("compensate in.sgy -o out.sgy --save-q applied.csv --report qc.html").stderr
    assert "warning" not in summary
    assert "The phase is kept" in summary
    turned = run("compensate in.sgy --mode both -o out.sgy").stderr
    assert re.search(r"turns the deep wavelet by \+\d\d°.*--mode amplitude", turned)
    assert '"floor":[0.4' in Path("qc.html").read_text()
    run("estimate in.sgy -o measured.csv")
    assert Path("measured.csv").read_text() == Path("applied.csv").read_text()


def test_a_second_compensation_is_warned_of_but_not_one_after_a_loss_or_the_phase_alone(line):
    for first, second, warned in [
        ("--q 80", "--q 200", True),
        ("--q 80 --forward", "--q 80", False),
        ("--q 80 --mode phase", "--q 80 --mode amplitude", False),
        ("--q 80 --mode phase", "--q 80", True),
    ]:
        run(f"compensate in.sgy {first} -o once.sgy")
        summary = run(f"compensate once.sgy {second} -o twice.sgy").stderr
        assert ("earlier Q compensation" in summary) == warned


@pytest.mark.parametrize(
    ("text", "found"),
    [
        ("C12 PHASE ONLY INVERSE Q, Q=136", True),
        ("C12 17. Q-COMPENSATION (AMPLITUDE)", True),
        ("C12 absorption compensation", True),
        ("C12 Q COMPENSATION: NONE", False),
        ("C12 SEQ FILTER, ACQ COMPANY, FREQ PHASE", False),
    ],
)
def test_a_contractors_history_is_read(text, found):
    assert bool(earlier_compensations([text])) == found


def test_balanced_adds_nothing_at_nyquist_to_a_trace_that_ends_abruptly():
    data = qtool.synth(traces=32, q=60, samples=1000).data[:, :700]
    after = qtool.compensate(data, DT, 60, method="balanced")
    old, new = (mean_power(d[:, 400:550].astype(float), DT)[1] for d in (data, after))
    assert new[-1] / new.max() < max(2 * old[-1] / old.max(), 1e-8)


def test_info_names_a_bias_and_clipping_in_floats():
    data = qtool.synth(traces=64, q="inf", snr_db=20).data
    limit = 2.5 * data.std()
    for traces, named in [
        (data, []),
        (changes.biased(data), ["bias"]),
        (data.clip(-limit, limit), ["clipped"]),
        (data.clip(-limit, limit) * np.linspace(1, 2, 64)[:, None], ["clipped"]),
        (qtool.synth("three-rickers").data, []),
    ]:
        qtool.write("in.sgy", qtool.Section(traces, DT))
        assert re.findall("bias|clipped", run("info in.sgy").stdout.decode()) == named


def test_penobscot_has_a_flat_floor_one_q_and_no_warning(field):
    summary = run("compensate -o out.sgy", field / "penobscot_xl1155.sgy").stderr
    assert re.search(r"Water bottom: 0\.2\d+ s", summary)
    assert "warning" not in summary
    assert "by place" not in summary
