"""Outputs on NFS and SMB, and signals that come while they are put in place."""

import errno
import fcntl
import os
import signal
import subprocess
import sys
from pathlib import Path

import pytest

import qtool
from qtool.engine.runner import Runner
from qtool.engine.traces import blockwise, write_traces
from qtool.io.outputs import Outputs
from qtool.io.traces.section import as_block
from qtool.io.traces.sources import ArraySource
from qtool.io.traces.writer import Encoder
from qtool.options.common import Writing
from tests.helpers import white

SECTION = qtool.Section(white(30, 100), 0.004)


def test_on_a_cluster_every_byte_is_written_synchronously(monkeypatch):
    """That is what keeps NFS from widening a write over a neighbour's bytes."""
    synchronous, pwrite = [], os.pwrite

    def watched(descriptor, content, offset):
        if fcntl.fcntl(descriptor, fcntl.F_GETFL) & os.O_DSYNC:
            synchronous.append(len(content))
        return pwrite(descriptor, content, offset)

    monkeypatch.setattr(os, "pwrite", watched)
    monkeypatch.setattr(Runner, "remote", True)
    source = ArraySource(as_block(SECTION))
    encoder = Encoder.plan(source.layout, "out.sgy", Writing(), "", source.count)
    with Outputs() as outputs, Runner(jobs=2) as runner:
        job = blockwise("Writing", source, lambda block: [block], traces=7)
        write_traces(job, [(outputs.open("out.sgy"), encoder)], runner)
    assert sum(synchronous) == os.path.getsize("out.sgy") == 3600 + 30 * 640


def test_the_file_that_holds_the_traces_is_never_locked():
    with Outputs() as outputs:
        outputs.open("out.sgy")
        with open("out.sgy.qtool-partial") as partial:
            fcntl.flock(partial, fcntl.LOCK_EX | fcntl.LOCK_NB)
        with pytest.raises(qtool.DataError, match="another qtool"):
            qtool.write("out.sgy", SECTION)
    assert os.listdir() == ["out.sgy"]


def test_a_refused_chmod_costs_nothing(monkeypatch):
    def refuse(*_, **__):
        raise OSError(errno.EPERM, "Operation not permitted")

    Path("out.sgy").write_text("earlier")
    monkeypatch.setattr(os, "chmod", refuse)
    qtool.write("out.sgy", SECTION)
    assert qtool.read("out.sgy").data.shape == (30, 100)


@pytest.mark.parametrize("number", [signal.SIGHUP, signal.SIGTERM])
def test_a_signal_between_two_renames_waits_for_both_and_is_then_obeyed(number):
    program = (
        "import os; from qtool.cli.main import main; rename = os.replace\n"
        f"os.replace = lambda *paths: (rename(*paths), os.kill(os.getpid(), {int(number)}))\n"
        "main()"
    )
    words = ["synth", "--traces", "4", "-o", "a.sgy", "--clean", "b.sgy"]
    done = subprocess.run([sys.executable, "-c", program, *words], capture_output=True, text=True)
    assert done.returncode == -number
    assert "whole, and in place" in done.stderr
    assert sorted(os.listdir()) == ["a.sgy", "b.sgy"]
