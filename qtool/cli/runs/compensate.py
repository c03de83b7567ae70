"""`qtool compensate`: prepare the compensation, judge it, apply it, and show it."""

from collections.abc import Mapping
from contextlib import AbstractContextManager, nullcontext
from dataclasses import replace

from qtool.cli.invocation import Invocation
from qtool.cli.runs.scan import Tried, run_scan
from qtool.commands.compensate import compensate, prepare
from qtool.errors import UsageError
from qtool.numerics.arrays import Array
from qtool.options.compensate import CompensateOptions
from qtool.show.compensate_summary import at_a_glance
from qtool.show.views import numbered_line
from qtool.steps.compensating.compensation import Compensation
from qtool.steps.compensating.maps import Maps, cube_maps
from qtool.steps.compensating.result import Judgement, applied_table
from qtool.steps.compensating.setting import find_setting
from qtool.steps.compensating.well_check import WellCheck
from qtool.steps.inputs.dataset import Dataset


def run(invocation: Invocation, options: CompensateOptions) -> None:
    """Compensate the input."""
    _check_pipes(invocation, options)
    with invocation.dataset(rewind=options.needs_two_passes) as dataset:
        warned_before = len(invocation.console.warnings)
        with _reference(invocation, dataset, options) as reference:
            result = compensate(
                dataset,
                options,
                invocation.runner,
                invocation.outputs,
                reference,
                options.judged_windows,
            )
        compensation = result.compensation
        judgement = result.judgement

        maps = None
        lines = []
        if options.plot or invocation.gathering:
            maps = _maps(invocation, dataset, compensation, judgement, options)
            lines = _first_lines(dataset, maps, options)
        _gather_findings(invocation, dataset, compensation, judgement, maps, lines)

        targets = [(options.output, compensation.q.remark)]
        flags = compensation.header_flags()
        invocation.write(result.job, dataset.layout, "compensate", targets, flags, shown=True)
        if options.plot:
            from qtool.show.plots.compensate import compensation_figure

            before = dataset.display(line=lines[0] if lines else None)
            name = dataset.traces.name
            invocation.draw(
                lambda: compensation_figure(name, before, compensation, judgement, maps)
            )

        warnings = len(invocation.console.warnings) - warned_before
        rows = at_a_glance(compensation, judgement, warnings, options.report or options.plot)
        invocation.console.summary(rows)


def scan(invocation: Invocation, variants: Mapping[str, CompensateOptions]) -> None:
    """Compensate a sample of the input with each variant of the options."""

    def tried(dataset: Dataset, options: CompensateOptions) -> Tried:
        if options.q == "-":
            raise UsageError("a scan reads --q once for each value, so name a file in place of -.")
        with _reference(invocation, dataset, options) as reference:
            setting = find_setting(dataset, reference or dataset, options)
            compensation = prepare(setting, options, invocation.runner)
        return Tried(
            apply=lambda block: compensation.applied_to(block).data,
            judge=compensation.judge(options.judged_windows),
            well_check=WellCheck.of(setting.well, compensation) if setting.well else None,
        )

    run_scan(invocation, tried, variants)


def _check_pipes(invocation: Invocation, options: CompensateOptions) -> None:
    if [invocation.input or "-", options.q, options.measure_on].count("-") > 1:
        raise UsageError("the traces and --q cannot both come from stdin; name a file for one.")
    if options.save_q == "-" and options.output in (None, "-"):
        raise UsageError("the traces and --save-q cannot both go to stdout; name a file for one.")


def _reference(
    invocation: Invocation, dataset: Dataset, options: CompensateOptions
) -> AbstractContextManager[Dataset | None]:
    """The file of --measure-on, once the times that are to be shown have been checked."""
    dataset.sampling.check_times("qc_slices", *(options.qc_slices or ()))
    for window in options.judged_windows or ():
        dataset.sampling.check_times("qc_windows", *window)
    return invocation.other_dataset(options.measure_on) if options.measure_on else nullcontext()


def _maps(
    invocation: Invocation,
    dataset: Dataset,
    compensation: Compensation,
    judgement: Judgement,
    options: CompensateOptions,
) -> Maps | None:
    if dataset.geometry.kind != "cube":
        return None
    deep = judgement.figures.deep.span
    shallow = judgement.figures.shallow.span
    times = options.qc_slices or (sum(deep) / 2, sum(shallow) / 2)
    return cube_maps(dataset, compensation, deep, times, invocation.runner)


def _first_lines(dataset: Dataset, maps: Maps | None, options: CompensateOptions) -> list[Array]:
    """The traces of the lines to show first: the user's, or those through a cube's worst loss."""
    if options.qc_lines:
        named = [line.split("=") for line in options.qc_lines]
        return [numbered_line(dataset, key, int(number)) for key, number in named]
    strongest = maps.strongest if maps else {}
    keys = [key for key in ("inline", "crossline") if key in strongest]
    return [numbered_line(dataset, key, strongest[key]) for key in keys]


def _gather_findings(
    invocation: Invocation,
    dataset: Dataset,
    compensation: Compensation,
    judgement: Judgement,
    maps: Maps | None,
    lines: list[Array],
) -> None:
    """Keep what a report shows, if one is wanted."""
    options = invocation.options
    if options.qc_lines:
        invocation.gather(dataset, lines, others=False)
    else:  # every step of a workflow must show the same lines, so only this one's report chooses
        invocation.gather(dataset, lines if options.report else ())
    if findings := invocation.findings:
        invocation.findings = replace(
            findings,
            table=applied_table(compensation, findings.before),
            judge=judgement.judge,
            gain=compensation.gain(judgement.dimmest or judgement.traces),
            maps=maps,
            well_checks={"After": judgement.well_check} if judgement.well_check else {},
        )
