"""Clusters that change, die or do not match, each of separate processes on the loopback address."""

import os
import re
import shlex
import signal
import subprocess
import sys
import time
from contextlib import closing
from pathlib import Path

import distributed
import pytest

import qtool
from qtool.engine.cluster import ClusterRunner
from qtool.errors import ClusterError
from qtool.reporting import Report
from tests.clusters import Cluster, free_port
from tests.conftest import QTOOL, ROOT, run, wait_for


@pytest.fixture
def cluster(in_a_scratch_folder):
    qtool.write("in.sgy", qtool.synth("strata", traces=400, samples=300, snr_db=10))
    with closing(Cluster()) as started:
        started.mend(1)
        yield started


def test_a_lost_scheduler_gives_one_message_and_the_work_is_resumed(cluster):
    command, journal = "denoise in.sgy --method lowrank -o", Path("out.sgy.qtool-journal")
    qtool.write("in.sgy", qtool.synth("strata", traces=1600, samples=300, snr_db=10))
    words = [*QTOOL, *command.split(), "out.sgy", "--quiet", "--scheduler", cluster.address]
    with subprocess.Popen([*words, "--resume"], stderr=subprocess.PIPE, text=True) as job:
        wait_for(lambda: journal.exists() and re.search('"done": [1-9]', journal.read_text()))
        cluster.scheduler.kill()
        said = job.communicate(timeout=60)[1]
    assert job.returncode == 1
    assert re.fullmatch(r"error: lost the scheduler at \S+\n.*--resume\.\n", said)
    assert re.search(r"Resuming: [1-9]", run(command, "out.sgy", "--resume").stderr)
    run(command, "whole.sgy")
    assert Path("out.sgy").read_bytes() == Path("whole.sgy").read_bytes()
    assert not list(Path().glob("*.qtool-*"))


def test_ctrl_c_stops_a_local_cluster_with_one_message():
    qtool.write("in.sgy", qtool.synth("strata", traces=1600, samples=300, snr_db=10))
    command = "denoise in.sgy --method lowrank -o out.sgy --quiet --scheduler local --jobs 1"
    words = [*QTOOL, *command.split()]
    with subprocess.Popen(words, stderr=subprocess.PIPE, text=True, start_new_session=True) as job:
        wait_for(Path("out.sgy.qtool-journal").exists)
        os.killpg(job.pid, signal.SIGINT)  # as a terminal does
        said = job.communicate(timeout=60)[1]
    assert re.fullmatch("error: stopped by SIGINT.*\n", said)


def test_work_spreads_to_threads_that_join_while_the_first_task_runs(cluster):
    folder = Path("threads").resolve()
    folder.mkdir()

    def work(task):
        import threading

        (folder / f"{os.getpid()}-{threading.get_ident()}").touch()
        deadline = time.monotonic() + 30
        while len(os.listdir(folder)) < 13 and time.monotonic() < deadline:
            time.sleep(0.02)
        return task

    with ClusterRunner(Report(), 1, cluster.address) as runner:
        cluster.add_worker(threads=12)
        assert list(runner.map(work, range(60), "")) == list(range(60))
    assert len(os.listdir(folder)) == 13


def test_other_versions_are_refused_by_name_before_any_work(cluster):
    os.makedirs("older/qtool")
    Path("older/qtool/__init__.py").write_text('__version__ = "0.0.7"')
    names = rf"has qtool 0\.0\.7, and this is qtool {qtool.__version__}"
    command = f"denoise in.sgy -o out.sgy --scheduler {cluster.address}"
    with ClusterRunner(Report(), 1, cluster.address) as runner:
        cluster.workers.pop().kill()
        cluster.add_worker(PYTHONPATH=os.path.abspath("older"))
        with (
            pytest.raises(ClusterError, match=f"has joined {names}"),
            pytest.warns(qtool.QtoolWarning, match="no workers"),
        ):
            wait_for(lambda: not runner.client.nthreads()), list(runner.map(abs, range(3), ""))
    assert re.search(names, run(command, status=1).stderr)

    def age(dask_scheduler):
        versions = distributed.versions.get_versions()
        versions["packages"]["distributed"] = "2023.1.0"
        dask_scheduler.handlers["versions"] = lambda: versions

    with distributed.Client(cluster.address) as client:
        client.run_on_scheduler(age)
    said = run(command, status=1).stderr
    assert f"Dask 2023.1.0, and this qtool has Dask {distributed.__version__}" in said
    assert not list(Path().glob("out*"))


@pytest.mark.parametrize("example", [pytest.param(0, marks=pytest.mark.slow), 1])
def test_the_commands_in_the_manual_run_on_this_machine(example):
    """The head node is the loopback address, `srun` starts one task, and there are two cores."""
    text = re.findall(r"```text\n(.*?)```", (ROOT / "docs/surveys.md").read_text(), re.S)[example]
    text = re.sub(r"\$\(hostname\)|\bhead\b", "127.0.0.1", text).replace("srun ", "")
    text = text.replace("8786", str(free_port())).replace("/data/", "").replace("$(nproc)", "2")
    text = re.sub(r"dask (scheduler|worker)", r"\g<0> --dashboard-address 127.0.0.1:0", text)
    *servers, job = [line.split(" #")[0].rstrip(" &") for line in text.splitlines()]
    lines = [line + " &" * line.startswith("dask") for line in servers]
    qtool.write("cube.sgy", qtool.synth("pocket", lines=12, traces=40))
    Path("job.yaml").write_text("steps: [denoise, compensate]\n")
    script = "\n".join([f"PATH={shlex.quote(os.path.dirname(sys.executable))}:$PATH", *lines, job])
    with open("log", "w") as log:
        shell = subprocess.Popen(["bash", "-c", script], stderr=log, start_new_session=True)
    try:
        assert shell.wait(90) == 0, Path("log").read_text()
    finally:
        os.killpg(shell.pid, signal.SIGKILL)
    assert set(re.findall(r"Threads: +(\d+)", Path("log").read_text())) == {"1"}
    run(re.sub(r"^qtool | --scheduler \S+", "", job).replace("sharp.sgy", "threads.sgy"))
    assert Path("sharp.sgy").read_bytes() == Path("threads.sgy").read_bytes()
