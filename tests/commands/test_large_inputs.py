"""What a job does otherwise once its input is large. Most tests lower the size that counts so."""

import tempfile
import tracemalloc

import numpy as np
import pytest

import qtool
from qtool.engine.runner import Runner
from qtool.engine.traces import collect
from qtool.io.opening.reader import open_input
from qtool.model.qtable import Measurement, tabulate
from qtool.options.common import Reading
from qtool.reporting import Report
from qtool.steps import q_volume as volume
from qtool.steps.inputs.dataset import Dataset
from qtool.steps.stacks import spread
from tests.conftest import run
from tests.helpers import quick_estimate

EDGES = np.array([[0.0, 0.05, 0.1]])


@pytest.mark.parametrize("shape", [{"traces": 3600}, {"traces": 60, "lines": 60}])
def test_a_spread_gives_the_q_of_all_traces_on_any_number_of_threads(shape, monkeypatch):
    monkeypatch.setattr(spread, "_FIRST_TRACES", 256)
    monkeypatch.setattr(spread, "_FIRST_SAMPLES", 0)
    monkeypatch.setattr(spread, "_FINE", 0.1)
    section = qtool.synth("strata", q=70, samples=500, snr_db=15, **shape)
    one, three = (quick_estimate(section, times=[0.3, 1.7], jobs=jobs) for jobs in (1, 3))
    whole = quick_estimate(section, times=[0.3, 1.7], all_traces=True)
    assert one.inv_q[0] == three.inv_q[0] != whole.inv_q[0]
    assert abs(one.inv_q[0] - whole.inv_q[0]) < 2 * one.inv_q_sd[0]
    assert one.q[0] == pytest.approx(70, rel=0.1)


def test_the_summary_says_that_a_spread_was_read():
    run("synth strata --traces 50000 --samples 400 -o long.sgy")
    assert "of 50,000 traces, spread through the input" in run("estimate long.sgy").stderr


def table_parts(source, step, void=range(0)):
    """Two layers at every trace. Q rises with the trace, and each tenth row has no value."""
    for first in range(0, source.count, step):
        block = source.read_headers(first, first + step)
        inv_q = 1 / (50 + block.index[:, None] / 100 + np.array([0, 30]))
        lost = (block.index % 10 == 5) | np.isin(block.index, void)
        problem = np.where(lost, "no-signal", "")[:, None]
        measured = Measurement(inv_q, inv_q / 50, np.array(10.0), np.array(60.0), problem)
        yield tabulate("ratio", measured, EDGES.repeat(len(block), 0), 0.0, block.location())


def volume_job(dataset, spool, step, void=range(0)):
    writer, sample = volume.VolumeWriter(spool), next(table_parts(dataset.source, 50))
    for part in table_parts(dataset.source, step, void):
        writer.add(part)
    return writer.job(dataset, sample, lambda block: np.zeros(len(block)), is_average=False)


@pytest.mark.parametrize("lines", [1, 30])
def test_a_q_volume_made_in_pieces_is_that_of_the_whole_table(lines, monkeypatch):
    qtool.write("in.sgy", qtool.synth("strata", traces=3000 // lines, lines=lines, samples=26))
    volumes = []
    for rows in (10**6, 500):
        monkeypatch.setattr(volume, "PIECE_ROWS", rows)
        with open_input("in.sgy", Reading(), []) as source, tempfile.TemporaryFile() as spool:
            job = volume_job(Dataset(source, Report()), spool, 100)
            volumes.append(collect(job, Runner(jobs=1))[0].data)
    np.testing.assert_array_equal(*volumes)
    np.testing.assert_allclose(volumes[1][:, 0], 50 + np.arange(3000) / 100, rtol=1e-5)


def test_a_long_stretch_with_no_q_is_filled_and_memory_does_not_follow_the_table(monkeypatch):
    monkeypatch.setattr(volume, "PIECE_ROWS", 2000)
    peaks = []
    for traces in (8000, 32_000):
        qtool.write("in.sgy", qtool.synth("strata", traces=traces, samples=26))
        with open_input("in.sgy", Reading(), []) as source, tempfile.TemporaryFile() as spool:
            (dataset := Dataset(source, Report())).locations()
            tracemalloc.start()
            job = volume_job(dataset, spool, 500, void=range(2000, 7000))
            assert all(49 < job.produce(task)[0].data.min() < 400 for task in job.tasks)
            peaks.append(tracemalloc.get_traced_memory()[1])
            tracemalloc.stop()
    assert peaks[1] < 1.5 * peaks[0]
