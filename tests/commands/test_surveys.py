"""Several files under one operator, tables that hold their start, and results for a script."""

import json
from pathlib import Path

import numpy as np
import pytest

import qtool
from benchmarks import surveys
from tests.conftest import run
from tests.helpers import assert_met, relative_error

pytestmark = pytest.mark.filterwarnings("ignore::qtool.QtoolWarning")


def summary(path="out.json"):
    return json.loads(Path(path).read_text())


@pytest.fixture
def lines():
    for seed, floor in enumerate((0.3, 0.8, 0.5)):
        line = qtool.synth(traces=96, water_bottom=floor, seed=seed, snr_db=25)
        qtool.write(f"line{seed}.sgy", line)


@pytest.mark.parametrize(
    "check", [surveys.table_under_water, surveys.crossing_lines, surveys.angle_stacks]
)
def test_the_figures(check):
    assert_met(check())


def test_a_saved_operator_works_on_a_stream_under_its_own_floor(lines):
    survey = "--measure-on line0.sgy,line1.sgy,line2.sgy"
    run(f"compensate line0.sgy {survey} --save-operator one.json -o first.sgy")
    assert summary("one.json")["inputs"] == ["line0.sgy", "line1.sgy", "line2.sgy"]
    run(f"compensate line1.sgy {survey} -o pooled.sgy")
    done = run("compensate --operator one.json -o piped.sgy", stdin=Path("line1.sgy").read_bytes())
    assert "0.80" in done.stderr
    assert relative_error(qtool.read("piped.sgy").data, qtool.read("pooled.sgy").data) < 1e-4


def test_a_file_that_disagrees_is_named_and_a_comma_may_be_in_a_name(lines):
    qtool.write("odd.sgy", qtool.synth(traces=96, q=25, seed=9, snr_db=25))
    done = run("estimate --measure-on line0.sgy,line1.sgy,odd.sgy,line2.sgy -o q.csv")
    assert "odd.sgy" in done.stderr.split("warning")[1]
    Path("line0.sgy").rename("a,b.sgy")
    run("compensate line1.sgy --measure-on a,b.sgy -o out.sgy")


@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (lambda text: text[:500], "cut short"),
        (lambda text: '{"a": 1}', "not an operator"),
        (lambda text: text.replace('"format_version": 1', '"format_version": 9'), "later qtool"),
        (lambda text: text.replace('"gain_limit": 24', '"gain_limit": 44'), "was edited"),
    ],
)
def test_a_damaged_or_foreign_operator_is_refused(spoil, message):
    data = qtool.synth(traces=48, snr_db=30).data
    qtool.compensate(data, 0.004, save_operator="one.json", self_check=False)
    Path("one.json").write_text(spoil(Path("one.json").read_text()))
    with pytest.raises(qtool.DataError, match=message):
        qtool.read_operator("one.json")


def test_a_pipe_gives_what_the_main_job_gives_and_a_volume_has_no_loss_in_the_water():
    run("synth marine --traces 128 --snr-db 30 -o in.sgy")
    run("compensate in.sgy -o main.sgy")
    table = run("estimate in.sgy").stdout
    run("compensate in.sgy --q - --method broadband -o piped.sgy", stdin=table)
    assert relative_error(qtool.read("piped.sgy").data, qtool.read("main.sgy").data) < 0.02
    Path("q.csv").write_bytes(table)
    run("compensate --q q.csv -o streamed.sgy", stdin=Path("in.sgy").read_bytes())
    run("estimate in.sgy -o q.sgy")
    run("compensate in.sgy --q q.sgy -o by_volume.sgy")
    assert relative_error(qtool.read("by_volume.sgy").data, qtool.read("streamed.sgy").data) < 0.02
    volume = qtool.read("q.sgy").data
    assert volume[-1, :200].min() > 1e3
    assert volume[0, 110:] == pytest.approx(80, rel=0.1)


def test_angles_may_come_from_the_headers():
    gather = qtool.synth("cmp", first=5, spacing=10, traces=4)
    by_header = qtool.compensate(gather, q=80, angle="header").data
    for trace, angle in enumerate((5, 15, 25, 35)):
        alone = qtool.compensate(gather.data[[trace]], gather.dt, 80, angle=angle)
        assert relative_error(by_header[trace], alone[0]) < 2e-3


def test_a_script_can_tell_an_unchanged_copy():
    run("synth --q inf --traces 96 --snr-db 20 -o flat.sgy")
    done = run("compensate flat.sgy --strict --quiet --summary out.json -o out.sgy", status=3)
    assert done.stderr.startswith("warning: flat.sgy: ")
    assert (summary()["outcome"], summary()["input"]) == ("unchanged", "flat.sgy")
    assert np.allclose(qtool.read("out.sgy").data, qtool.read("flat.sgy").data, atol=1e-3)


@pytest.mark.parametrize(
    "command", ["compensate -o o.sgy", "estimate -o q.csv", "denoise -o o.sgy"]
)
def test_a_sound_result_is_ok(lines, command):
    run(f"{command} line0.sgy --strict --summary out.json")
    found = summary()
    assert (found["format_version"], found["outcome"], found["warnings"]) == (1, "ok", [])


def test_a_batch_ends_with_a_row_for_each_file(lines):
    run("synth --q inf --traces 96 --snr-db 20 -o flat.sgy")
    Path("job.yaml").write_text("steps: [compensate]")
    options = "-o {name}_sharp.sgy --summary {name}.json --strict"
    table = run(f"run job.yaml line0.sgy flat.sgy {options}", status=3).stderr.splitlines()[-2:]
    assert [row.split()[:2] for row in table] == [["line0.sgy", "ok"], ["flat.sgy", "unchanged"]]
    assert summary("flat.json")["outcome"] == "unchanged"
