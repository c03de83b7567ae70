"""A real Dask cluster on the loopback address."""

import os
import signal
import subprocess
from pathlib import Path

import numpy as np
import pytest

import qtool
from tests.conftest import QTOOL, ROOT, run, wait_for
from tests.helpers import relative_error

distributed = pytest.importorskip("distributed")


@pytest.fixture(scope="module")
def cluster():
    settings = {
        "n_workers": 2,
        "threads_per_worker": 1,
        "host": "127.0.0.1",
        "dashboard_address": "127.0.0.1:0",
    }
    with distributed.LocalCluster(**settings) as started, distributed.Client(started) as client:
        yield client


@pytest.fixture(scope="module")
def pocket():
    return qtool.synth("pocket", lines=20, traces=70)


@pytest.fixture(autouse=True)
def cube(in_a_scratch_folder, pocket):
    qtool.write("in.sgy", pocket)


def values(name):
    return qtool.read_q(name).inv_q if name.endswith("csv") else qtool.read(name).data


@pytest.mark.parametrize(
    ("command", "suffix"),
    [
        pytest.param("estimate --radius 8", "sgy", marks=pytest.mark.slow),
        ("estimate --method multichannel --radius 3 --times 0.3,1.5", "csv"),
        ("stransform --freqs 20,40", "su"),
        (f"run {ROOT}/configs/gabor-stabilized.yaml", "sgy"),
        ("denoise", "sgy"),
    ],
)
def test_a_cluster_gives_what_one_thread_gives(cluster, command, suffix):
    run(f"{command} in.sgy --jobs 1 -o one.{suffix}")
    run(f"{command} in.sgy --scheduler {cluster.scheduler.address} -o many.{suffix}")
    assert relative_error(values(f"many.{suffix}"), values(f"one.{suffix}")) < 1e-5


def test_the_main_job_on_a_cluster_gives_the_bytes_of_threads(cluster):
    assert "varies by place" in run("compensate in.sgy --jobs 2 -o one.sgy").stderr
    run(f"compensate in.sgy --scheduler {cluster.scheduler.address} -o many.sgy")
    assert Path("many.sgy").read_bytes() == Path("one.sgy").read_bytes()


def test_a_worker_killed_in_mid_job_costs_nothing(cluster):
    command = "denoise in.sgy --method lowrank -o"
    qtool.write("in.sgy", qtool.synth("strata", traces=400, samples=300, snr_db=10))
    words = [*QTOOL, *command.split(), "many.sgy", "--scheduler", cluster.scheduler.address]
    victims, partial = cluster.run(os.getpid), Path("many.sgy.qtool-partial")
    with subprocess.Popen(words) as job:
        wait_for(lambda: partial.exists() and partial.stat().st_size > 10_000)
        wait_for(lambda: any(cluster.processing().values()))
        busy = next(worker for worker, tasks in cluster.processing().items() if tasks)
        os.kill(victims[busy], signal.SIGKILL)
        assert job.wait(120) == 0
    run(command, "one.sgy")
    assert relative_error(values("many.sgy"), values("one.sgy")) < 1e-5


def test_a_local_cluster_reports_a_workers_error_plainly():
    with open("in.sgy", "r+b") as file:
        file.seek(-4, os.SEEK_END)
        file.write(np.array([np.nan], ">f4").tobytes())
    errors = run(
        "stransform in.sgy --freqs 30 --scheduler local --jobs 1 -o out.sgy", status=1
    ).stderr
    assert "trace 1400, sample 501 is NaN" in errors
    assert os.listdir() == ["in.sgy"]
