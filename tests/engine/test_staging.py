"""No run's work reaches another's file, and nothing is claimed that is not on the disk."""

import errno
import fcntl
import json
import os
import pickle
from contextlib import suppress
from pathlib import Path

import numpy as np
import pytest

import qtool
from qtool.engine import journal as journals
from qtool.engine.runner import Runner
from qtool.engine.traces import blockwise, write_traces
from qtool.errors import ClusterError
from qtool.io import staging
from qtool.io.opening.reader import open_input
from qtool.io.outputs import Outputs
from qtool.io.traces.writer import Encoder
from qtool.options.common import Reading, Writing
from tests.conftest import run, wait_for
from tests.helpers import segy_bytes, white


class Scaled:
    def __init__(self, factor, outputs):
        self.factor, self.outputs = factor, outputs

    def __call__(self, block):
        return [block.with_signal(self.factor * block.data)] * self.outputs


class Scripted(Runner):
    """Stands for a cluster, which keeps a copy of the work. It calls `between` with the number of
    each task before it runs it."""

    def __init__(self, between=lambda number: None, remote=True):
        super().__init__(jobs=1)
        self.between, self.remote = between, remote

    def _results(self, work, tasks):
        self.work = pickle.loads(pickle.dumps(work)) if self.remote else work
        for number, task in enumerate(tasks):
            self.between(number)
            yield self.work(task)


def lost_at(last):
    def between(number):
        if number == last:
            raise ClusterError("lost")

    return between


@pytest.fixture(autouse=True)
def ones(in_a_scratch_folder):
    Path("in.sgy").write_bytes(segy_bytes(white(40, 30)))


def write(factor, runner, resume=False, names=("out.sgy",)):
    """Ten tasks of four traces. Gives the number of them that were carried over."""
    with open_input("in.sgy", Reading(), []) as source, Outputs() as outputs:
        encoder = Encoder.plan(source.layout, "out.sgy", Writing(), "")
        opened = [outputs.open(name, keep_partial=resume) for name in names]
        journal = journals.Journal(opened, "inputs", f"{factor} {names}")
        job = blockwise("", source, Scaled(factor, len(names)), traces=4)
        write_traces(job, [(output, encoder) for output in opened], runner, journal)
    return journal.done


def interrupted(factor, monkeypatch=None, names=("out.sgy",)):
    """The work of a run that stopped at its fourth task; killed outright, with `monkeypatch`."""
    if monkeypatch:
        monkeypatch.setattr(staging.Staged, "close", lambda self, keep: self.file.close())
    with pytest.raises(ClusterError):
        write(factor, runner := Scripted(lost_at(3)), names=names)
    if monkeypatch:
        monkeypatch.undo()
    return runner.work


def assert_all(factor, name="out.sgy"):
    assert np.array_equal(qtool.read(name).data, factor * qtool.read("in.sgy").data)


@pytest.mark.parametrize("remote", [True, False])
@pytest.mark.parametrize("killed", [True, False])
@pytest.mark.parametrize(("factor", "resume"), [(7, False), (2, False), (2, True)])
def test_a_task_that_outlives_its_run_finds_no_file(factor, resume, killed, remote):
    stale = interrupted(2, pytest.MonkeyPatch() if killed else None)

    def run_stale(_):
        with pytest.raises(FileNotFoundError):
            stale(0)

    assert write(factor, Scripted(run_stale, remote), resume) == 3 * resume
    run_stale(None)
    assert_all(factor)
    assert sorted(os.listdir()) == ["in.sgy", "out.sgy"]


def test_a_task_that_has_the_file_open_already_writes_to_an_orphan():
    interrupted(2)
    with open("out.sgy.qtool-partial", "r+b", buffering=0) as held:
        write(7, Scripted(lambda _: os.pwrite(held.fileno(), bytes(100), 3900)))
    assert_all(7)


def test_a_retry_after_its_own_run_has_ended_finds_no_file():
    write(2, runner := Scripted())
    with pytest.raises(FileNotFoundError):
        runner.work(0)


def test_a_second_run_to_one_output_is_refused_and_harms_nothing():
    def second(_):
        with pytest.raises(qtool.DataError, match="another qtool is writing"):
            write(7, Scripted())

    write(2, Scripted(second))
    assert_all(2)


@pytest.mark.parametrize("remote", [True, False])
def test_without_locks_the_earlier_run_gives_way(remote, monkeypatch):
    def no_locks(*_):
        raise OSError(errno.ENOLCK, "no locks")

    def second(number):
        if number == 9:
            with suppress(ClusterError):
                write(7, Scripted(lost_at(5)))

    monkeypatch.setattr(fcntl, "flock", no_locks)
    with pytest.raises((qtool.DataError, FileNotFoundError)):
        write(2, Scripted(second, remote))
    assert not Path("out.sgy").exists()
    assert write(7, Scripted(), resume=True) == 5
    assert_all(7)


def test_a_second_output_that_another_job_has_taken_is_not_resumed():
    interrupted(2, names=("out.sgy", "noise.sgy"))
    interrupted(7, names=("other.sgy", "noise.sgy"))
    assert write(2, Scripted(), resume=True, names=("out.sgy", "noise.sgy")) == 0
    assert_all(2, "noise.sgy")


@pytest.mark.parametrize("damage", ["", "{", "[]", '{"done": 3}', None])
def test_a_damaged_journal_or_a_missing_partial_file_begins_again(damage):
    interrupted(2)
    if damage is None:
        os.unlink("out.sgy.qtool-partial")
    else:
        Path("out.sgy.qtool-journal").write_text(damage)
    assert write(2, Scripted(), resume=True) == 0
    assert_all(2)


def test_two_workflows_cannot_share_their_scratch_folder():
    Path("job.yaml").write_text("steps: [denoise, denoise]\n")
    os.mkdir("out.sgy.qtool-steps")
    Path("out.sgy.qtool-steps/stdin").write_text("the first run's")
    with staging.claim("out.sgy.qtool-steps/lock", "out.sgy"):
        refused = run("run job.yaml -o out.sgy", stdin=Path("in.sgy").read_bytes(), status=1)
    assert "another qtool is writing" in refused.stderr
    assert Path("out.sgy.qtool-steps/stdin").read_text() == "the first run's"


def test_a_power_cut_at_any_moment_leaves_no_false_claim(monkeypatch):
    """The disk is taken to hold only what a file held when a flush of it began."""
    disk, claims, events, fsync, replace = {}, [], [], os.fsync, os.replace

    def flush(descriptor):
        name = os.path.basename(os.readlink(f"/proc/self/fd/{descriptor}"))
        if name.endswith("partial"):
            disk[name] = Path(name).read_bytes()
        elif name.endswith("journal"):
            claims.append((json.loads(Path(name).read_text())["done"], dict(disk)))
        events.append(name)
        fsync(descriptor)

    def rename(old, new):
        assert disk[os.path.basename(old)] == Path(old).read_bytes()
        events.append("rename")
        replace(old, new)

    def between(number):
        wait_for(lambda: number not in (2, 6) or (claims and claims[-1][0] == number))

    monkeypatch.setattr(os, "fsync", flush)
    monkeypatch.setattr(os, "replace", rename)
    write(2, Scripted(between, remote=False), names=("out.sgy", "noise.sgy"))
    assert events[-3:] == ["rename", "rename", Path.cwd().name]
    assert {2, 6, 10} <= {done for done, _ in claims}
    for done, held in claims:
        size = 3600 + done * 4 * (240 + 4 * 30)
        for name in ("out.sgy", "noise.sgy"):
            assert held[f"{name}.qtool-partial"][:size] == Path(name).read_bytes()[:size]


def test_a_flush_that_fails_once_fails_the_job(monkeypatch):
    failures = [OSError(errno.EIO, "Input/output error")]

    def flush(_):
        if failures:
            raise failures.pop()

    monkeypatch.setattr(os, "fsync", flush)
    with pytest.raises(OSError, match="Input/output error"):
        write(2, Scripted(lambda number: wait_for(lambda: number < 2 or not failures), False))
    assert os.listdir() == ["in.sgy"]
