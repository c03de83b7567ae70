"""Files that a release wrote must open in every later one. Never regenerate tests/stored."""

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


def test_a_stored_time_frequency_file_still_inverts():
    run("stransform --inverse -o back.sgy", STORED / "tf.sgy")
    assert (
        relative_error(qtool.read("back.sgy").data, qtool.synth("chirps", samples=32).data) < 1e-5
    )


def test_a_stored_parameter_file_keeps_every_value():
    printed = run("run --print-config", STORED / "job.yaml").stdout.decode()
    stored = (STORED / "job.yaml").read_text().splitlines()
    assert {line for line in stored if not line.endswith("null")} <= set(printed.splitlines())
