"""Plan a workflow's steps for one input, check them, and run them."""

import os
import tempfile
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from dataclasses import dataclass, replace
from typing import Any

from qtool.cli.command import Command
from qtool.cli.console import Console
from qtool.cli.invocation import (
    Invocation,
    files_read,
    files_written,
    picture_format,
    reads_q_from_a_pipe,
)
from qtool.cli.reporting import Page
from qtool.engine.journal import fingerprint
from qtool.engine.runner import Runner
from qtool.errors import UsageError
from qtool.io.opening.reader import opened_bytes, spool
from qtool.io.outputs import Outputs, named_errors
from qtool.io.staging import claim
from qtool.io.traces.writer import output_kind
from qtool.options.common import Reading, Running
from qtool.options.compensate import CompensateSettings
from qtool.options.config import section_lines
from qtool.options.declare import build
from qtool.options.estimate import EstimateSettings
from qtool.options.run import NAME_MARK, RunOptions, Step, input_name
from qtool.options.scan import Scanning
from qtool.options.stransform import FREQUENCY_MARK
from qtool.show.outcome import Result, json_text, of_workflow
from qtool.text import display_name

_LASTING = ("key", "geometry")  # the other overrides are mended by the first step that writes
_FORMAT = ("output", "output_format", "output_samples", "output_endian", "plot")


@dataclass(frozen=True)
class Planned:
    """A command with its options in force."""

    command: Command
    options: Any
    where: str

    @property
    def makes_traces(self) -> bool:
        """Whether the next step reads its output."""
        spectra = self.command.name == "stransform" and (self.options.times or self.options.horizon)
        return self.command.name != "estimate" and not spectra


def plan(
    steps: list[Step], commands: Mapping[str, Command], given: Mapping[str, Any], path: str | None
) -> list[Planned]:
    """The steps for the input at `path`. `given` are the values of `run`'s own options."""
    planned: list[Planned] = []
    for number, step in enumerate(steps):
        command = commands[step.command]
        rewritten = any(p.makes_traces for p in planned)
        is_last = number == len(steps) - 1
        names = [*Running.declared(), "resume"]
        if is_last:
            names += _FORMAT
        names += _LASTING if rewritten else Reading.declared()
        passed_on = {
            name: given[name]
            for name in names
            if name in given and name in command.options.declared()
        }
        layers = [dict(layer) for layer in (*step.layers, passed_on)]
        presets = [layer.pop("input") for layer in layers if "input" in layer]
        base = command.preset(presets[-1]) if command.preset and presets else {}
        has_design = any(layer.get("operator") for layer in layers)
        has_q = any(earlier.command.name == "estimate" for earlier in planned)
        if step.command == "compensate" and has_q and not has_design:
            base = {"q": "-"}
        try:
            # The step's own values come last, so that one that its method does not use is an error.
            options = build(command.options, base, layers[0], layers[1] | layers[2])
            if given.get("measure_on") and _measures(options):
                pooled = {"measure_on": given["measure_on"]}
                options = build(command.options, base, layers[0], layers[1] | layers[2] | pooled)
            planned.append(Planned(command, with_name(options, input_name(path)), step.where))
            _check(planned, is_last)
        except UsageError as error:
            raise UsageError(f"{step.where}: {step.command}: {error}") from None
    if given.get("measure_on") and not any(_measures(step.options) for step in planned):
        raise UsageError("--measure-on has nothing to measure: no step measures Q or a gain.")
    return planned


def _measures(options: Any) -> bool:
    if isinstance(options, CompensateSettings):
        return options.measures_q or options.measures_gain
    return isinstance(options, EstimateSettings)


def with_name(options: Any, name: str) -> Any:
    """The options, with an input's name in place of its mark."""
    return options.with_paths(lambda path: path.replace(NAME_MARK, name))


def _check(planned: list[Planned], last: bool) -> None:
    *earlier, step = planned
    options = step.options
    name = step.command.name
    if name == "synth" and earlier:
        raise UsageError("it reads no traces, so it can only be the first step.")
    if isinstance(options, Scanning) and options.scan:
        raise UsageError("a scan writes no traces for a next step; run it as a command of its own.")
    if options.plot:
        picture_format(options.plot)
    if step.makes_traces and output_kind(options.output, options, "segy") == "csv":
        raise UsageError("traces go to SEG-Y or SU (.sgy, .segy, .su).")
    if (
        not last
        and (options.output == "-" or FREQUENCY_MARK in (options.output or ""))
        and (step.makes_traces or name == "estimate")
    ):
        raise UsageError("only the last step can write to stdout, or a file for each frequency.")
    if reads_q_from_a_pipe(options):
        tables = [p for p in earlier if p.command.name == "estimate"]
        if tables and tables[-1].options.compare:
            raise UsageError("the estimate before it compares methods, and so gives no one Q.")


def check_files(planned: list[Planned]) -> None:
    """Refuse a file that no step makes and that is not there, or a folder that is missing."""
    made: set[str] = set()
    for step in planned:
        for path in files_read(step.options):
            if os.path.realpath(path) not in made and not os.path.exists(path):
                raise UsageError(
                    f"{step.where}: {path}: no such file, and no earlier step makes it."
                )
        for path in files_written(step.options):
            if not os.path.isdir(os.path.dirname(path) or "."):
                raise UsageError(f"{step.where}: {path}: its folder does not exist.")
            made.add(os.path.realpath(path))


@contextmanager
def _scratch(final: str | None, remote: bool) -> Iterator[str]:
    """A folder for what passes between steps: beside the output, where there is room for it and
    where workers and a resumed job find it."""
    beside = final not in (None, "-") and (
        os.path.isfile(str(final)) or not os.path.exists(str(final))
    )
    if remote and not beside:
        raise UsageError("cluster workers write to files; with --scheduler, give -o FILE.")
    with named_errors(str(final)):
        folder = f"{final}.qtool-steps" if beside else tempfile.mkdtemp(".qtool-steps")
        os.makedirs(folder, exist_ok=True)
        lock = claim(os.path.join(folder, "lock"), str(final))
    try:
        yield folder
    finally:
        for name in sorted(os.listdir(folder), key=lambda name: name == "lock"):
            if not beside or ".qtool-" not in name:
                os.unlink(os.path.join(folder, name))
        with suppress(OSError):  # what is left can be resumed
            os.rmdir(folder)
        lock.close()


def execute(
    planned: list[Planned], path: str | None, job: str, runner: Runner, of_run: RunOptions
) -> Result:
    """Run the steps, and write the report and the summary of them all, if `of_run` names them. The
    outputs appear together, once the last is whole."""
    report = of_run.report
    console = runner.report
    assert isinstance(console, Console)
    warned_before = len(console.warnings)
    made = {os.path.realpath(name) for step in planned for name in files_written(step.options)}
    read = [
        name
        for step in planned
        for name in files_read(step.options)
        if os.path.realpath(name) not in made
    ]
    reads = planned[0].command.name != "synth"
    with (
        _scratch(planned[-1].options.output, runner.remote) as folder,
        Outputs([path, job, *read] if reads else [job, *read]) as outputs,
    ):
        page = Page(report, outputs, runner.report) if report else None
        summary = outputs.open(of_run.summary, binary=False) if of_run.summary else None
        console.subject = display_name(path) if reads else job
        results = []
        source = path
        identity = None
        findings = None
        if reads and not os.path.isfile(path or "-"):
            source = os.path.join(folder, "stdin")
            with opened_bytes(path) as pipe, open(source, "wb") as copy:
                spool(pipe, copy, display_name(path))
        else:
            identity = fingerprint(
                [name for name in (path, *read) if name and os.path.isfile(name)]
            )
        if reads:
            values = planned[0].options.by_name()
            reading = Reading(**{key: values[key] for key in Reading.declared()})
            _check_against_input(planned, Invocation(source, reading, runner, outputs))
        table = "-"
        recipe = ""
        for number, step in enumerate(planned, 1):
            options = _reading_earlier(step.options, outputs, table)
            if number < len(planned) and not options.output:
                options = replace(
                    options, output=os.path.join(folder, f"step-{number}-{step.command.name}")
                )
            runner.report.note(f"Step {number} of {len(planned)}: {step.command.name}.")
            recipe += " ".join(step.options.as_flags())
            invocation = Invocation(source, options, runner, outputs, identity, recipe, bool(page))
            step.command.module().run(invocation, options)
            results.append(
                invocation.finish(step.command.name, repeating_yaml(planned, path, report))
            )
            if of_step := invocation.findings:
                findings = findings.followed_by(of_step) if findings else of_step
            if number < len(planned) and (step.makes_traces or step.command.name == "estimate"):
                written = outputs.unfinished(options.output)
                if written is None:
                    raise UsageError(
                        f"{step.where}: a later step reads {options.output}, so it must be a file."
                    )
                if step.makes_traces:
                    source = written
                else:
                    table = written
        result = of_workflow(console.subject, results, console.warnings[warned_before:])
        if page:
            task = ", ".join(step.command.name for step in planned)
            page.write(
                findings, replace(result, command=task), repeating_yaml(planned, path, report)
            )
        if summary:
            summary.write(json_text(result.record()).encode())
        return result


def repeating_yaml(
    planned: list[Planned], path: str | None, report: str | None, unset: bool = False
) -> str:
    """A file for `run` that does all this again. `unset` lists options with no value too."""
    lines = section_lines(RunOptions(report=report), path, unset=False)
    of_run = [f"  {line}" for line in lines if line.startswith(("input:", "report:"))]
    steps = [
        "\n      ".join([f"  - {step.command.name}:", *section_lines(step.options, unset=unset)])
        for step in planned
    ]
    return "\n".join([*(["run:", *of_run] if of_run else []), "steps:", *steps])


def _reading_earlier(options: Any, outputs: Outputs, table: str) -> Any:
    """The options, reading what earlier steps have written but not yet published."""
    options = options.with_paths(lambda path: outputs.unfinished(path) or path, inputs_only=True)
    return replace(options, q=table) if reads_q_from_a_pipe(options) else options


def _check_against_input(planned: list[Planned], first: Invocation) -> None:
    """Refuse now the times and frequencies that a later step would refuse."""
    with first.dataset(silent=True) as dataset:
        for step in planned:
            try:
                dataset.sampling.check_options(step.options.effective())
            except UsageError as error:
                raise UsageError(f"{step.where}: {step.command.name}: {error}") from None
