"""`qtool run`."""

import os

from qtool.cli.command import Request
from qtool.cli.console import describe_failure, say
from qtool.cli.invocation import files_written, make_runner
from qtool.cli.runs import workflow
from qtool.cli.runs.workflow import Planned
from qtool.errors import ClusterError, QtoolError, UsageError
from qtool.options.declare import build
from qtool.options.run import NAME_MARK, RunOptions, input_name, read_steps
from qtool.options.yamltree import read_yaml


def run_workflows(request: Request) -> int:
    """Check the job, and run it on each input."""

    if not request.arguments:
        raise UsageError("name the YAML file: qtool run JOB.yaml [INPUT]... [-o OUTPUT].")
    job, *named = request.arguments
    steps, stored = read_steps(read_yaml(job), job, request.sections)
    inputs: list[str | None] = [*named] or [stored.get("input")]
    given = {name: value for name, value in stored.items() if name != "input"} | request.flags
    options = build(RunOptions, given)
    if steps[0].command == "synth" and any(inputs):
        raise UsageError(f"{job} begins with synth, so it takes no input.")
    plans = [workflow.plan(steps, request.commands, given, path) for path in inputs]
    if request.print_config:
        report = workflow.with_name(options, input_name(inputs[0])).report
        print(workflow.repeating_yaml(plans[0], inputs[0], report, unset=True))
        return 0
    reports = [workflow.with_name(options, input_name(path)).report for path in inputs]
    _check_apart(inputs, plans, reports)
    failed = []
    with make_runner(options) as runner:
        for path, planned, report in zip(inputs, plans, reports, strict=True):
            try:
                workflow.check_files(planned)
                workflow.execute(planned, path, job, runner, report)
            except (QtoolError, OSError) as error:
                if len(inputs) == 1 or isinstance(error, ClusterError):
                    raise
                say(describe_failure(error)[0])
                failed.append(str(path))
    if failed:
        say(f"error: {len(failed)} of {len(inputs)} inputs failed: {', '.join(failed)}")
    return int(bool(failed))


def _check_apart(
    inputs: list[str | None], plans: list[list[Planned]], reports: list[str | None]
) -> None:
    """No input's results may land on another's, or on an input."""

    if len(inputs) > 1 and plans[0][-1].options.output in (None, "-"):
        raise UsageError(
            f"several inputs need an output pattern, such as -o '{NAME_MARK}_sharp.sgy'."
        )
    taken = {os.path.realpath(path) for path in inputs if path}
    names = [name for steps in plans for step in steps for name in files_written(step.options)]
    for name in [*names, *filter(None, reports)]:
        real = os.path.realpath(name)
        if real in taken and real != os.devnull:
            raise UsageError(
                f"{name} is an input, or would be written twice. Give each output a name of its "
                f"own; {NAME_MARK} in it stands for the input's."
            )
        taken.add(real)
