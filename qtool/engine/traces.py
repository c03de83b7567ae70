"""Jobs that make traces: cut the work into tasks, and put each result where it belongs."""

import os
import shutil
import tempfile
from collections.abc import Callable, Iterable, Sequence, Sized
from contextlib import ExitStack
from dataclasses import dataclass, replace
from functools import partial
from itertools import islice
from typing import IO, Any

import numpy as np

from qtool.engine.journal import Flusher, Journal
from qtool.engine.kept import Kept
from qtool.engine.runner import Counted, Runner
from qtool.errors import UsageError
from qtool.io.outputs import Output, named_errors, require_room
from qtool.io.staging import open_shared
from qtool.io.traces.layout import Block
from qtool.io.traces.sources import Decoder, Source, Stream
from qtool.io.traces.writer import Encoder
from qtool.numerics.arrays import Array

BLOCK_SAMPLES = 400_000  # a block and its copies stay in the processor's cache
Process = Callable[[Block], Sequence[Any]]


@dataclass(frozen=True)
class TraceJob:
    """`produce` turns a task into one block for each output, indexed by its place there.

    `count` is the traces in each output, if known. `ordered` promises that the blocks follow
    one another without gaps.
    """

    label: str
    produce: Callable[[Any], Sequence[Any]]
    tasks: Iterable[Any]
    count: int | None
    ordered: bool = True


def blockwise(
    label: str, source: Source | Stream, process: Process, growth: int = 1, traces: int = 0
) -> TraceJob:
    """A job that needs no neighbours. Each input trace gives `growth` traces in each output."""
    traces = traces or max(1, BLOCK_SAMPLES // (source.layout.samples * growth))
    if isinstance(source, Stream):
        return TraceJob(
            label, partial(_piped, source.decoder, process), source.records(traces), None
        )
    produce = partial(_stored, source, process, traces)
    return TraceJob(label, produce, range(0, source.count, traces), source.count * growth)


def _piped(decoder: Decoder, process: Process, task: tuple[int, Array]) -> Sequence[Block]:
    return process(decoder.block(*task))


def _stored(source: Source, process: Process, traces: int, start: int) -> Sequence[Block]:
    return process(source.read(start, start + traces))


def collect(job: TraceJob, runner: Runner) -> list[Block]:
    """The outputs of a job, in memory."""
    parts = zip(*runner.map(job.produce, job.tasks, job.label), strict=True)
    joined = [Block.join(list(blocks)) for blocks in parts]
    if not job.ordered:
        return [block[np.argsort(block.index)] for block in joined]
    return [replace(block, data=np.ascontiguousarray(block.data)) for block in joined]


@dataclass(frozen=True)
class _Target:
    """Threads write into an open `file`, and workers into the one at a path. With neither, tasks
    hand their bytes back. `path` is where the file can be read."""

    name: str
    encoder: Encoder
    file: IO[bytes] | str | None
    path: str | None

    def put(self, block: Block) -> Array | None:
        if not len(block):
            return None
        if (np.diff(block.index) < 0).any():
            block = block[np.argsort(block.index)]
        records = self.encoder.encode(block)
        if self.file is None:
            return records
        cuts = np.flatnonzero(np.diff(block.index) > 1) + 1
        firsts = block.index[[0, *cuts]].tolist()
        runs = (run.data.cast("B") for run in np.split(records, cuts))
        self.write(zip(map(self.encoder.layout.offset_of, firsts), runs, strict=True))
        return None

    def write(self, pieces: Iterable[tuple[int, bytes | memoryview]]) -> None:
        """Put each run of bytes at its offset in the file."""
        assert self.file is not None
        with named_errors(self.name), ExitStack() as stack:
            file = (
                stack.enter_context(open_shared(self.file))
                if isinstance(self.file, str)
                else self.file
            )
            for offset, rest in pieces:
                while rest:
                    written = os.pwrite(file.fileno(), rest, offset)
                    rest = rest[written:]
                    offset = offset + written


def _make_and_put(
    produce: Callable[[Any], Sequence[Block]], targets: list[_Target], task: Any
) -> list[Array | None]:
    return [target.put(block) for target, block in zip(targets, produce(task), strict=True)]


def write_traces(
    job: TraceJob,
    outputs: Sequence[tuple[Output, Encoder]],
    runner: Runner,
    journal: Journal | None = None,
    kept: Kept | None = None,
) -> None:
    """Run a job into its outputs, from where the `journal` says that it stopped. `kept` receives
    its traces of the first output."""
    if runner.remote and not all(output.staged for output, _ in outputs):
        raise UsageError("cluster workers write to files; with --scheduler, give -o FILE.")
    require_room((out, encoder.layout.offset_of(job.count or 0)) for out, encoder in outputs)
    tasks = job.tasks
    if journal and isinstance(tasks, Sized):
        tasks = Counted(islice(job.tasks, journal.done, None), len(tasks) - journal.done)
    with ExitStack() as stack:
        targets = [_begin(output, encoder, job, runner, stack) for output, encoder in outputs]
        flusher = stack.enter_context(Flusher((output for output, _ in outputs), journal))
        stack.callback(runner.settle)
        for results in runner.map(partial(_make_and_put, job.produce, targets), tasks, job.label):
            for (output, _), records in zip(outputs, results, strict=True):
                if records is not None:
                    output.write(records.data)
            if kept and results[0] is not None:
                kept.watch(results[0])
            flusher.advance()
        if kept:
            kept.finish(targets[0].encoder.layout, targets[0].path)
        for (output, _), target in zip(outputs, targets, strict=True):
            if target.path and not output.staged:
                _pass_on(target, output)
    for (output, _), target in zip(outputs, targets, strict=True):
        _write_trailer(target, output, job.count)


def _begin(
    output: Output, encoder: Encoder, job: TraceJob, runner: Runner, stack: ExitStack
) -> _Target:
    """Write an output's file headers, and say where its traces are to go."""
    preamble = encoder.layout.preamble
    if staged := output.staged:
        file = staged.shared_path() if runner.remote else staged.file
        target = _Target(output.name, encoder, file, staged.path)
        target.write([(0, preamble)])
        return target
    output.write(preamble)
    if job.ordered:
        return _Target(output.name, encoder, None, None)
    # A pipe needs its traces in order, so they are first put in place in a temporary file.
    spool = stack.enter_context(tempfile.NamedTemporaryFile(prefix="qtool-"))  # noqa: SIM115
    return _Target(output.name, encoder, spool, spool.name)


def _pass_on(target: _Target, pipe: Output) -> None:
    """Copy the traces from a temporary file into the pipe that they are meant for."""
    with open(str(target.path), "rb") as spool:
        spool.seek(len(target.encoder.layout.preamble))
        shutil.copyfileobj(spool, pipe, 1 << 20)


def _write_trailer(target: _Target, output: Output, count: int | None) -> None:
    layout = target.encoder.layout
    if not output.staged:
        output.write(layout.trailer)
    elif count is None:
        target.write([(os.fstat(output.file.fileno()).st_size, layout.trailer)])
    else:
        target.write([(layout.offset_of(count), layout.trailer)])
