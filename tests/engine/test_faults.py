"""Whatever goes wrong, the input and earlier outputs survive and the exit status is true."""

import os
import re
import resource
import signal
import subprocess
from pathlib import Path

import pytest

from tests.conftest import QTOOL, run, wait_for
from tests.helpers import segy_bytes, white

RAW = segy_bytes(white(40, 1500)) + segy_bytes(white(40, 1500))[3600:] * 49
SPLIT = "stransform --freqs 20,40 -o out{freq}.sgy --plot out.png"


@pytest.fixture(autouse=True)
def earlier(in_a_scratch_folder):
    Path("in.sgy").write_bytes(RAW)
    for name in ("out.sgy", "out20.sgy"):
        Path(name).write_text("earlier")


def assert_nothing_lost(leftovers=False):
    assert Path("in.sgy").read_bytes() == RAW
    assert Path("out.sgy").read_text() == Path("out20.sgy").read_text() == "earlier"
    names = {name for name in os.listdir() if not (leftovers and ".qtool-" in name)}
    assert names == {"in.sgy", "out.sgy", "out20.sgy"}


@pytest.mark.parametrize(
    "command", ["compensate --q 80 -o out.sgy", "denoise -o out.sgy --removed n.sgy", SPLIT]
)
def test_a_write_that_fails_midway(command):
    def limit():
        resource.setrlimit(resource.RLIMIT_FSIZE, (5_000_000, 5_000_000))

    done = subprocess.run(
        [*QTOOL, *command.split(), "in.sgy"], preexec_fn=limit, capture_output=True, text=True
    )
    assert done.returncode == 1
    assert "error: out" in done.stderr
    assert_nothing_lost()


@pytest.mark.parametrize(
    "command",
    [
        "compensate in.sgy --q 80 -o /dev/full",
        "denoise in.sgy -o out.sgy --removed /dev/full",
        "estimate in.sgy -o /dev/full",
    ],
)
def test_a_full_disk(command):
    assert "No space left" in run(command, status=1).stderr
    assert_nothing_lost()


@pytest.mark.skipif(os.geteuid() == 0, reason="root may write anywhere")
def test_a_read_only_folder():
    os.chmod(".", 0o555)
    assert (
        "out.sgy: Permission denied" in run("compensate in.sgy --q 80 -o out.sgy", status=1).stderr
    )
    assert_nothing_lost()


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM, signal.SIGKILL])
@pytest.mark.parametrize(
    "command", ["compensate --q 80 -o out.sgy", "stransform --freqs 20,40 -o out{freq}.sgy"]
)
def test_a_signal_in_mid_job(command, number):
    words = [*QTOOL, *command.split()]
    with subprocess.Popen(words, stdin=subprocess.PIPE, stderr=subprocess.PIPE, bufsize=0) as job:
        job.stdin.write(RAW[:9_000_000])
        wait_for(
            lambda: any(path.stat().st_size > 10_000 for path in Path().glob("*.qtool-partial"))
        )
        job.send_signal(number)
        assert job.wait(30) == -number
        assert b"Traceback" not in job.stderr.read()
    assert_nothing_lost(leftovers=number == signal.SIGKILL)


def test_a_closed_pipe_ends_the_command_quietly():
    words = [*QTOOL, "compensate", "in.sgy", "--q", "80", "--mode", "phase", "--quiet"]
    with subprocess.Popen(words, stdout=subprocess.PIPE, stderr=subprocess.PIPE) as job:
        job.stdout.read(100)
        job.stdout.close()
        assert (job.wait(30), job.stderr.read()) == (-signal.SIGPIPE, b"")


@pytest.mark.parametrize("command", ["compensate --q 80 -o out.sgy", "estimate -o out.sgy", SPLIT])
def test_an_upstream_command_that_dies_inside_a_trace(command):
    assert "trace 1442" in run(command, stdin=RAW[:9_000_000], status=1).stderr
    assert_nothing_lost()


@pytest.mark.parametrize("link", [os.link, os.symlink])
def test_output_onto_the_input_is_refused_through_a_link(link):
    link("in.sgy", "same.sgy")
    assert "is an input" in run("denoise in.sgy -o out.sgy --removed same.sgy", status=2).stderr
    os.unlink("same.sgy")
    assert_nothing_lost()


def test_the_null_device_and_named_pipes_are_outputs():
    os.mkfifo("pipe")
    with open("copy", "wb") as copy, subprocess.Popen(["cat", "pipe"], stdout=copy):
        run("denoise in.sgy -o pipe --removed /dev/null")
    assert Path("copy").stat().st_size == len(RAW)
    assert Path("pipe").is_fifo()
    assert Path("/dev/null").is_char_device()


@pytest.mark.parametrize(
    ("command", "number"),
    [
        pytest.param("denoise --method lowrank", signal.SIGKILL, marks=pytest.mark.slow),
        ("run job.yaml", signal.SIGTERM),
    ],
)
def test_an_interrupted_job_resumes_to_the_same_file_unless_something_changed(command, number):
    Path("in.sgy").write_bytes(RAW[: 3600 + 200 * 6240])
    Path("job.yaml").write_text("steps:\n- compensate: {q: 80}\n- denoise: {method: lowrank}\n")
    command += " in.sgy --jobs 1 -o"
    with subprocess.Popen([*QTOOL, *command.split(), "out.sgy"], stderr=subprocess.DEVNULL) as job:
        journal = Path("out.sgy.qtool-journal")
        wait_for(lambda: journal.exists() and re.search('"done": [1-9]', journal.read_text()))
        job.send_signal(number)
    assert (
        "parameters have changed"
        in run(command, "out.sgy", "--resume", "--output-samples", "ibm", status=2).stderr
    )
    stamp = os.stat("in.sgy").st_mtime_ns
    os.utime("in.sgy")
    assert "input has changed" in run(command, "out.sgy", "--resume", status=2).stderr
    os.utime("in.sgy", ns=(stamp, stamp))
    assert Path("out.sgy").read_text() == "earlier"

    assert re.search(r"Resuming: ([1-9]|[1-8]\d)%", run(command, "out.sgy", "--resume").stderr)
    run(command, "whole.sgy")
    assert Path("out.sgy").read_bytes() == Path("whole.sgy").read_bytes()
    assert not list(Path().glob("*.qtool-*"))
