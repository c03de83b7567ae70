"""Time whole processes, beside the peer that they are measured against."""

import os
import statistics
import subprocess
import sys
import time
from dataclasses import dataclass
from pathlib import Path

import segyio

from benchmarks.pages import ROOT

REPEATS = 3


@dataclass(frozen=True)
class Run:
    seconds: float
    cpu_seconds: float
    megabytes: float


def qtool(*words, output=None, prefix=()):
    """Run qtool once, into a new file, and give its wall time, CPU time and peak memory."""
    if output:
        Path(output).unlink(missing_ok=True)
        words = (*words, "-o", output)
    os.sync()
    started = time.perf_counter()
    process = subprocess.Popen(
        [*prefix, sys.executable, "-m", "qtool", *map(str, words), "--quiet"],
        stdin=subprocess.DEVNULL,
        stdout=subprocess.DEVNULL,
    )
    _, status, usage = os.wait4(process.pid, 0)
    seconds = time.perf_counter() - started
    if status:
        raise SystemExit(f"qtool {' '.join(map(str, words))} failed")
    return Run(seconds, usage.ru_utime + usage.ru_stime, usage.ru_maxrss / 1024)


def checked_out(commit):
    """The prefix of a command that runs an earlier qtool, which is built in this folder."""
    folder = Path(commit).resolve()
    folder.mkdir()
    archive = subprocess.run(["git", "archive", commit], cwd=ROOT, capture_output=True, check=True)
    subprocess.run(["tar", "x"], cwd=folder, input=archive.stdout, check=True)
    build = [sys.executable, "setup.py", "-q", "build_ext", "--inplace"]
    subprocess.run(build, cwd=folder, capture_output=True, check=True)
    return "env", f"PYTHONPATH={folder}"


def segyio_copy(path):
    """R: the time that segyio takes to read a file's samples and write them anew, no headers."""
    copy = Path(path).with_name("segyio-copy.sgy")
    os.sync()
    started = time.perf_counter()
    with (
        segyio.open(path, ignore_geometry=True) as source,
        segyio.create(copy, segyio.tools.metadata(source)) as target,
    ):
        for first in range(0, source.tracecount, 500):
            target.trace[first : first + 500] = source.trace.raw[first : first + 500]
    seconds = time.perf_counter() - started
    copy.unlink()
    return seconds


def command_seconds(*words):
    """Of another program, begun with nothing waiting to be written."""
    os.sync()
    return timed(lambda: subprocess.run(words, check=True))


def paired(ours, peer, repeats=REPEATS):
    """Median times of two things run by turns, so that both see the same load on the machine."""
    times = [(ours(), peer()) for _ in range(repeats)]
    return tuple(statistics.median(column) for column in zip(*times, strict=True))


def timed(function):
    """Seconds that one call takes."""
    started = time.perf_counter()
    function()
    return time.perf_counter() - started
