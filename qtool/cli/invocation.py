"""What a running command has at hand: its input, its outputs, a runner and a console."""

import os
import shlex
from collections.abc import Callable, Iterator, Mapping, Sequence, Sized
from contextlib import AbstractContextManager, contextmanager
from dataclasses import dataclass, replace
from functools import partial
from typing import TYPE_CHECKING, Any

import qtool
from qtool.cli.console import Console
from qtool.cli.reporting import Page
from qtool.engine.journal import Journal, fingerprint
from qtool.engine.kept import Kept
from qtool.engine.runner import Runner
from qtool.engine.traces import TraceJob, write_traces
from qtool.errors import UsageError
from qtool.io.opening.reader import open_input
from qtool.io.outputs import Output, Outputs, human_size
from qtool.io.traces.layout import Layout
from qtool.io.traces.writer import Encoder
from qtool.model.units import counted
from qtool.numerics.arrays import Array
from qtool.options.common import Drawing, Judged, Reading, Reporting, Resuming, Running
from qtool.options.compensate import CompensateSettings
from qtool.options.config import section_lines
from qtool.options.declare import Options
from qtool.options.scan import Scanning
from qtool.show.findings import Findings
from qtool.show.outcome import Result, json_text
from qtool.show.views import select
from qtool.steps.inputs.dataset import Dataset
from qtool.steps.stacks.survey import Opener
from qtool.text import display_name

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_NAMED_OUTPUTS = 4
_PICTURE_FORMATS = ("png", "pdf", "svg")


def picture_format(path: str) -> str:
    """The format that a picture's name asks for."""
    suffix = os.path.splitext(path)[1][1:].lower()
    if suffix not in _PICTURE_FORMATS:
        raise UsageError(f"--plot {path}: the name must end in .png, .pdf or .svg.")
    return suffix


@dataclass
class Invocation:
    """One run of one command. Its outputs appear together when `outputs` closes."""

    input: str | None
    options: Any
    runner: Runner
    outputs: Outputs
    inputs: str | None = None  # a fingerprint of what is read, if the job can be resumed
    recipe: str = ""  # the parameters of earlier steps
    gathering: bool = False  # whether `findings` are wanted, for this report or a workflow's
    findings: Findings | None = None
    result: Result | None = None
    _summary: Output | None = None
    _warned_before: int = 0
    _picture: Output | None = None
    _page: Page | None = None

    def __post_init__(self) -> None:
        options = self.options
        self._warned_before = len(self.console.warnings)
        if isinstance(options, Judged) and options.summary:
            self._summary = self.outputs.open(options.summary, binary=False)
        if isinstance(options, Drawing) and options.plot:
            picture_format(options.plot)
            self._picture = self.outputs.open(options.plot)
        if isinstance(options, Reporting) and options.report:
            self._page = Page(options.report, self.outputs, self.console)
            self.gathering = True

    @property
    def console(self) -> Console:
        """Where the command speaks."""
        assert isinstance(self.runner.report, Console)
        return self.runner.report

    @property
    def warnings(self) -> list[str]:
        """Those that this command has given so far."""
        return self.console.warnings[self._warned_before :]

    def conclude(
        self,
        figures: Mapping[str, Any],
        glance: Mapping[str, list[str]],
        is_unchanged: bool = False,
        is_printed: bool = True,
    ) -> None:
        """Keep what the command found, and end with its summary at a `glance`."""
        self.result = Result("", self.console.subject, (), figures, glance, is_unchanged)
        if is_printed and glance:
            self.console.summary(glance)

    def note(self, message: str) -> None:
        """Add a line to the summary."""
        self.runner.report.note(message)

    def dataset(
        self, rewind: bool = False, silent: bool = False
    ) -> AbstractContextManager[Dataset]:
        """Open the input. With `rewind`, or something to show, it can be read in any order."""
        return self._opened(self.input, rewind or self.gathering or bool(self._picture), silent)

    def openers(self, paths: Sequence[str] | None) -> list[Opener]:
        """What opens each of some further inputs, with the same overrides."""
        return [partial(self._opened, path, rewind=True, silent=False) for path in paths or ()]

    @contextmanager
    def _opened(self, path: str | None, rewind: bool, silent: bool) -> Iterator[Dataset]:
        warnings: list[str] = []
        report = self.runner.report
        if self.runner.remote and not os.path.isfile(path or "-"):
            raise UsageError("cluster workers read from a file; with --scheduler, name the input.")
        with open_input(path, self.options, warnings, rewind=rewind) as traces:
            if silent:
                warnings.clear()
            while warnings:
                report.warn(f"{traces.name}: {warnings.pop(0)}")
            columns = self.options.effective().get("columns")
            share = partial(self.runner.map, label="Reading headers")
            yield Dataset(traces, report, self.options.geometry, columns, share)
            for warning in warnings:  # a pipe's end is seen last
                report.warn(f"{traces.name}: {warning}")

    def write(
        self,
        job: TraceJob,
        layout: Layout,
        command: str,
        targets: Sequence[tuple[str | None, str]],
        flags: Sequence[str] | None = None,
        shown: bool = False,
    ) -> None:
        """Run a job into `targets`: each a path, and a remark for its textual header. If it is
        `shown`, the findings take the first as their result."""
        findings = self.findings if shown else None
        kept = Kept(findings.selection.index) if findings else None
        words = shlex.join([command, *(flags or self.options.as_flags())])
        resume = isinstance(self.options, Resuming) and self.options.resume
        opened = []
        for path, remark in targets:
            history = f"qtool {qtool.__version__} {words}" + (f" ({remark})" if remark else "")
            encoder = Encoder.plan(layout, path, self.options, history, job.count)
            opened.append((self.outputs.open(path, keep_partial=resume), encoder))
        journal = None
        to_files = all(output.staged for output, _ in opened)
        if self.inputs and to_files and isinstance(job.tasks, Sized):
            formats = [
                (out.name, e.layout.kind, e.layout.endian, e.layout.sample_format)
                for out, e in opened
            ]
            parameters = f"{qtool.__version__} {self.recipe} {words} {formats} {len(job.tasks)}"
            journal = Journal([output for output, _ in opened], self.inputs, parameters)
            if resume:
                self.note(f"Resuming: {journal.done / len(job.tasks):.0%} was written before.")
        elif resume:
            raise UsageError("--resume carries on a job from file to file; name the input and -o.")
        write_traces(job, opened, self.runner, journal, kept)
        if findings and kept:
            self.findings = replace(findings, results={"After": kept.data})
        if job.count is not None:
            names = ", ".join(output.name for output, _ in opened[:_NAMED_OUTPUTS])
            if len(opened) > _NAMED_OUTPUTS:
                names += ", ..."
            size = human_size(sum(encoder.layout.offset_of(job.count) for _, encoder in opened))
            self.note(f"Wrote {counted(job.count, 'trace')} to {names} ({size}).")

    def gather(self, dataset: Dataset, first: Sequence[Array] = (), others: bool = True) -> None:
        """Begin the findings with the input's traces, if a report wants them. See `select`."""
        if self.gathering:
            selection = select(dataset, first, others)
            before = dataset.source.take(selection.index)
            self.findings = Findings(dataset.traces.name, selection, before)

    def finish(self, command: str, yaml: str = "") -> Result:
        """Write the page and the summary, if they were asked for. `yaml` is that of a whole
        workflow."""
        result = self.result or Result(command, self.console.subject)
        result = replace(result, command=command, warnings=self.warnings)
        if self._page:
            lines = section_lines(self.options, self.input, unset=False)
            self._page.write(self.findings, result, yaml or "\n  ".join([f"{command}:", *lines]))
        if self._summary:
            self._summary.write(json_text(result.record()).encode())
        return result

    def draw(self, make: Callable[[], "Figure"]) -> None:
        """Draw the picture, if one was asked for."""
        if self._picture:
            from qtool.show.plots.style import render

            self._picture.write(render(make, picture_format(self.options.plot)))
            self.note(f"Drew {self._picture.name}.")


def _files(options: Options, read: bool) -> list[str]:
    values = options.by_name()
    names: list[str] = []
    for name, spec in options.declared().items():
        if spec.shapes_result == read:
            names += spec.kind.paths_in(values[name])
    return names


def files_read(options: Options) -> list[str]:
    """The files that the options name as inputs."""
    return _files(options, read=True)


def files_written(options: Options) -> list[str]:
    """The files that the options name as outputs."""
    return _files(options, read=False)


def reads_q_from_a_pipe(options: Options) -> bool:
    """Whether Q comes from stdin or, in a workflow, from the step before."""
    return isinstance(options, CompensateSettings) and options.q == "-"


def make_runner(options: Running) -> Runner:
    """The threads or cluster that the options ask for, reporting to the console."""
    scans = isinstance(options, Scanning) and options.scan
    console = Console(options.quiet, options.verbose)
    if isinstance(options, Resuming) and options.scheduler and not scans:
        from qtool.engine.cluster import ClusterRunner  # only a cluster needs asyncio

        return ClusterRunner(console, options.jobs, options.scheduler)
    return Runner(console, options.jobs)


@contextmanager
def invoked(path: str | None, options: Any, others: Sequence[str | None]) -> Iterator[Invocation]:
    """An invocation on the input at `path`. `others` are further files not to be overwritten."""
    read = [path or "-", *files_read(options)]
    stored = all(map(os.path.isfile, read)) and not reads_q_from_a_pipe(options)
    try:
        with Outputs([*read, *filter(None, others)]) as outputs, make_runner(options) as runner:
            assert isinstance(runner.report, Console)
            runner.report.subject = display_name(path) if isinstance(options, Reading) else ""
            yield Invocation(path, options, runner, outputs, fingerprint(read) if stored else None)
    except Exception as error:
        error.show_traceback = options.debug  # type: ignore[attr-defined]
        raise
