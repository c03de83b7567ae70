"""Files that a release wrote must open in every later one. Never regenerate tests/stored."""

import json
from pathlib import Path

import numpy as np
import pytest

import qtool
from tests.conftest import ROOT, run
from tests.helpers import relative_error

STORED = ROOT / "tests/stored"


@pytest.mark.parametrize("name", ["q.csv", "q.sgy"])
def test_a_stored_q_table_or_volume_still_compensates(name):
    line = qtool.read(STORED / "line.sgy")
    expected = qtool.compensate(line, q=np.array([[50.0], [60], [70], [80]])).data
    assert relative_error(qtool.compensate(line, q=STORED / name).data, expected) < 0.03


@pytest.mark.parametrize("kind", ["csv", "sgy"])
def test_a_table_or_volume_of_version_1_gives_the_result_that_it_did(kind):
    result = qtool.compensate(qtool.read(STORED / "line.sgy"), q=STORED / f"q.{kind}")
    assert relative_error(result.data, qtool.read(STORED / f"line_by_q_{kind}.sgy").data) < 1e-6


@pytest.mark.parametrize("name", ["q_v2.csv", "q_v2.sgy"])
def test_a_table_or_volume_of_version_2_has_no_loss_in_the_water(name):
    line = qtool.read(STORED / "marine.sgy")
    expected = qtool.compensate(line, q=50, water_bottom=0.5).data
    assert relative_error(qtool.compensate(line, q=STORED / name).data, expected) < 0.03


def test_stored_operators_give_the_results_that_they_did():
    line = qtool.read(STORED / "marine.sgy")
    results = {
        "operator.json": qtool.read(STORED / "marine_by_operator.sgy"),
        "operator_of_a_q.json": qtool.compensate(line, q=50, water_bottom="auto"),
    }
    for name, expected in results.items():
        run("compensate -o sharp.sgy", STORED / "marine.sgy", "--operator", STORED / name)
        assert relative_error(qtool.read("sharp.sgy").data, expected.data) < 1e-3


def keys_and_types(value, path=()):
    if isinstance(value, dict):
        return set().union(*(keys_and_types(item, (*path, key)) for key, item in value.items()))
    if isinstance(value, list) and value:
        return keys_and_types(value[0], (*path, 0))
    return {(path, type(value))}


def test_a_summary_keeps_every_key_of_a_stored_one():
    run("compensate -o sharp.sgy --summary summary.json", STORED / "marine.sgy")
    stored, written = (
        keys_and_types(json.loads(path.read_text()))
        for path in (STORED / "summary.json", Path("summary.json"))
    )
    assert stored <= written


def test_a_stored_time_frequency_file_still_inverts():
    run("stransform --inverse -o back.sgy", STORED / "tf.sgy")
    assert (
        relative_error(qtool.read("back.sgy").data, qtool.synth("chirps", samples=32).data) < 1e-5
    )


def test_a_stored_parameter_file_keeps_every_value():
    printed = run("run --print-config", STORED / "job.yaml").stdout.decode()
    stored = (STORED / "job.yaml").read_text().splitlines()
    assert {line for line in stored if not line.endswith("null")} <= set(printed.splitlines())
