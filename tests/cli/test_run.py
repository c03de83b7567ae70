import os
from pathlib import Path

import numpy as np
import pytest

import qtool
from tests.conftest import ROOT, run
from tests.helpers import snr_db

JOB = """\
steps:
  - denoise
  - estimate: {times: [0.3, 2.7], output: '{name}.csv'}
  - compensate:
      gain-limit: 25
"""


@pytest.fixture(autouse=True)
def job(in_a_scratch_folder):
    qtool.write("in.sgy", qtool.synth("strata", traces=60, snr_db=20))
    Path("job.yaml").write_text(JOB)


@pytest.mark.parametrize("piped", [False, True])
def test_run_gives_what_the_same_commands_give_in_a_pipe(piped):
    clean = run("denoise in.sgy").stdout
    Path("q.csv").write_bytes(run("estimate --times 0.3,2.7", stdin=clean).stdout)
    expected = run("compensate --q q.csv --gain-limit 25", stdin=clean).stdout
    if piped:
        result = run("run job.yaml", stdin=Path("in.sgy").read_bytes()).stdout
    else:
        run("run job.yaml in.sgy -o out.sgy")
        result = Path("out.sgy").read_bytes()
    assert result[3200:] == expected[3200:]
    assert Path("stdin.csv" if piped else "in.csv").read_bytes() == Path("q.csv").read_bytes()
    assert not [name for name in os.listdir() if "qtool" in name]


@pytest.mark.parametrize(
    ("last", "message"),
    [
        ("compensate: {gain_limt: 3}", "line 6: unknown key 'gain_limt'"),
        ("compensat:", "Did you mean 'compensate'"),
        ("compensate: {q: absent.csv}", "no such file"),
        ("compensate: {plot: qc.gif}", ".png"),
        ("denoise: {rank: 3}", "--rank is not used"),
        ("denoise: {band: '5:400'}", "Nyquist"),
    ],
)
def test_a_mistake_in_the_last_step_stops_the_job_before_the_first(last, message):
    Path("job.yaml").write_text(f"{JOB}  - {last}\n")
    errors = run("run job.yaml in.sgy -o out.sgy", status=2).stderr
    assert message in errors
    assert "Step 1" not in errors
    assert sorted(os.listdir()) == ["in.sgy", "job.yaml"]


def test_a_bad_input_among_many_is_listed_and_the_rest_are_done():
    Path("bad.sgy").write_bytes(Path("in.sgy").read_bytes()[:-7])
    os.link("in.sgy", "last.sgy")
    errors = run(
        "run job.yaml in.sgy bad.sgy absent.sgy last.sgy -o {name}_sharp.su", status=1
    ).stderr
    assert "2 of 4 inputs failed: bad.sgy, absent.sgy" in errors
    assert sorted(map(str, Path().glob("*_sharp*"))) == ["in_sharp.su", "last_sharp.su"]
    assert "written twice" in run("run job.yaml in.sgy last.sgy -o sharp.sgy", status=2).stderr


def test_a_printed_workflow_runs_to_the_same_result():
    Path("again.yaml").write_bytes(run("run job.yaml in.sgy --print-config").stdout)
    assert run("run again.yaml in.sgy").stdout == run("run job.yaml in.sgy").stdout


def test_the_marine_workflow_gives_what_the_main_job_does():
    line = qtool.synth("marine", traces=150, samples=501, snr_db=35)
    qtool.write("in.sgy", line)
    run("run", ROOT / "configs/marine.yaml", "in.sgy", "-o", "out.sgy")
    added = qtool.read("out.sgy").data - line.data
    assert snr_db(added, qtool.compensate(line).data - line.data) > 15


@pytest.mark.parametrize("name", ["three-stage", "gabor-stabilized"])
def test_each_workflow_that_restores_the_phase_nears_the_lossless_record(name):
    noisy, ideal = (
        qtool.synth("strata", traces=150, samples=501, snr_db=35, version=v)
        for v in ("noisy", "lossless")
    )
    qtool.write("in.sgy", noisy)
    run("run", ROOT / f"configs/{name}.yaml", "in.sgy", "-o", "out.sgy")
    assert snr_db(qtool.read("out.sgy").data, ideal.data) > snr_db(noisy.data, ideal.data) + 3


def test_fx_then_multichannel_measures_q():
    qtool.write("in.sgy", qtool.synth("strata", traces=600, snr_db=15))
    run("run", ROOT / "configs/fx-multichannel.yaml", "in.sgy", "-o", "q.csv")
    assert 1 / np.median(qtool.read_q("q.csv").inv_q) == pytest.approx(80, rel=0.2)


@pytest.mark.parametrize("name", ["three-stage", "gabor-stabilized", "marine", "fx-multichannel"])
@pytest.mark.slow
def test_each_shipped_workflow_runs_on_alaska(field, name):
    part = (field / "alaska_31_81.sgy").read_bytes()[: 3600 + 200 * 6244]
    result = run("run", ROOT / f"configs/{name}.yaml", stdin=part).stdout
    assert result.count(b",ok,") > 50 if "fx" in name else len(result) == len(part)


def test_a_printed_configuration_repeats_the_run_with_its_input():
    qtool.write("in.sgy", qtool.synth(traces=8))
    Path("job.yaml").write_bytes(run("compensate in.sgy --q 80 -o out.sgy --print-config").stdout)
    run("compensate -c job.yaml")
    Path("steps.yaml").write_text("steps:\n- compensate: {q: 80}\n")
    Path("all.yaml").write_bytes(run("run steps.yaml in.sgy -o again.sgy --print-config").stdout)
    run("run all.yaml")
    assert Path("again.sgy").read_bytes() == Path("out.sgy").read_bytes()
