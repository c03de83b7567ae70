"""`qtool run`."""

import os
from dataclasses import replace

from qtool.cli.command import Request
from qtool.cli.console import describe_failure, say
from qtool.cli.invocation import files_written, make_runner
from qtool.cli.runs import workflow
from qtool.cli.runs.workflow import Planned
from qtool.errors import STRICT_STATUS, ClusterError, QtoolError, UsageError
from qtool.io.outputs import Outputs
from qtool.options.declare import build
from qtool.options.run import NAME_MARK, RunOptions, input_name, read_steps
from qtool.options.yamltree import read_yaml
from qtool.show.outcome import Result, batch_table, json_text, of_batch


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
    # With no mark in its name, one summary holds all the inputs.
    shared = (
        options.summary if len(inputs) > 1 and NAME_MARK not in (options.summary or "") else None
    )
    each = replace(options, summary=None) if shared else options
    named_options = [workflow.with_name(each, input_name(path)) for path in inputs]
    extras = [name for one in named_options for name in (one.report, one.summary)]
    _check_apart(inputs, plans, [*extras, shared])

    results = []
    with make_runner(options) as runner, Outputs(inputs if shared else ()) as outputs:
        summary = outputs.open(shared, binary=False) if shared else None
        for path, planned, of_run in zip(inputs, plans, named_options, strict=True):
            try:
                workflow.check_files(planned)
                results.append(workflow.execute(planned, path, job, runner, of_run))
            except (QtoolError, OSError) as error:
                if len(inputs) == 1 or isinstance(error, ClusterError):
                    raise
                message = describe_failure(error)[0]
                say(message)
                results.append(
                    Result("run", str(path), figures={"error": message}, has_failed=True)
                )
        if summary:
            summary.write(json_text(of_batch(results)).encode())
        if len(inputs) > 1:
            runner.report.note("\n".join(["", *batch_table(results)]))

    if failed := [result.input for result in results if result.has_failed]:
        say(f"error: {len(failed)} of {len(inputs)} inputs failed: {', '.join(failed)}")
        return 1
    is_strict = options.strict or any(step.options.by_name().get("strict") for step in plans[0])
    return STRICT_STATUS if is_strict and any(result.outcome != "ok" for result in results) else 0


def _check_apart(
    inputs: list[str | None], plans: list[list[Planned]], extras: list[str | None]
) -> None:
    """No input's results may land on another's, or on an input."""

    if len(inputs) > 1 and plans[0][-1].options.output in (None, "-"):
        raise UsageError(
            f"several inputs need an output pattern, such as -o '{NAME_MARK}_sharp.sgy'."
        )
    taken = {os.path.realpath(path) for path in inputs if path}
    names = [name for steps in plans for step in steps for name in files_written(step.options)]
    for name in [*names, *filter(None, extras)]:
        real = os.path.realpath(name)
        if real in taken and real != os.devnull:
            raise UsageError(
                f"{name} is an input, or would be written twice. Give each output a name of its "
                f"own; {NAME_MARK} in it stands for the input's."
            )
        taken.add(real)
