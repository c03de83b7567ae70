"""`qtool compensate`: prepare the compensation, judge it, apply it, and show it."""

from collections.abc import Mapping
from dataclasses import replace

from qtool.cli.invocation import Invocation
from qtool.cli.runs.scan import Tried, run_scan
from qtool.commands.compensate import compensate, prepare
from qtool.errors import UsageError
from qtool.numerics.arrays import Array
from qtool.options.compensate import CompensateOptions
from qtool.show.compensate_summary import at_a_glance, compensation_figures
from qtool.show.views import lines_through, numbered_line
from qtool.steps.compensating.compensation import Compensation
from qtool.steps.compensating.maps import Maps, cube_maps
from qtool.steps.compensating.result import Judgement, applied_table
from qtool.steps.compensating.well_check import WellCheck
from qtool.steps.inputs.dataset import Dataset
from qtool.steps.stacks.diagnostics import Scene
from qtool.steps.stacks.survey import Opener


def run(invocation: Invocation, options: CompensateOptions) -> None:
    """Compensate the input."""
    _check_pipes(invocation, options)
    with invocation.dataset(rewind=options.needs_two_passes) as dataset:
        references = _references(invocation, dataset, options)
        windows = options.judged_windows
        result = compensate(
            dataset, options, invocation.runner, invocation.outputs, references, windows
        )
        compensation = result.compensation
        judgement = result.judgement

        maps = None
        lines = []
        if options.plot or invocation.gathering:
            maps = _maps(invocation, dataset, compensation, judgement, options)
            lines = _first_lines(dataset, maps, judgement, options)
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

    picture = options.report or options.plot
    glance = at_a_glance(compensation, judgement, len(invocation.warnings), picture)
    invocation.conclude(
        compensation_figures(compensation, judgement), glance, compensation.q.no_loss
    )


def scan(invocation: Invocation, variants: Mapping[str, CompensateOptions]) -> None:
    """Compensate a sample of the input with each variant of the options."""

    def tried(dataset: Dataset, options: CompensateOptions) -> Tried:
        if options.q == "-":
            raise UsageError("a scan reads --q once for each value, so name a file in place of -.")
        references = _references(invocation, dataset, options)
        compensation, well = prepare(dataset, options, invocation.runner, references)
        return Tried(
            apply=lambda block: compensation.applied_to(block).data,
            judge=compensation.judge(options.judged_windows),
            well_check=WellCheck.of(well, compensation) if well else None,
        )

    run_scan(invocation, tried, variants)


def _check_pipes(invocation: Invocation, options: CompensateOptions) -> None:
    read = [invocation.input or "-", options.q, options.operator, *(options.measure_on or ())]
    if read.count("-") > 1:
        raise UsageError("the traces and --q cannot both come from stdin; name a file for one.")
    if options.save_q == "-" and options.output in (None, "-"):
        raise UsageError("the traces and --save-q cannot both go to stdout; name a file for one.")


def _references(
    invocation: Invocation, dataset: Dataset, options: CompensateOptions
) -> list[Opener]:
    """The files of --measure-on, once the times that are to be shown have been checked."""
    dataset.sampling.check_times("qc_slices", *(options.qc_slices or ()))
    for window in options.judged_windows or ():
        dataset.sampling.check_times("qc_windows", *window)
    return invocation.openers(options.measure_on)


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


def _first_lines(
    dataset: Dataset, maps: Maps | None, judgement: Judgement, options: CompensateOptions
) -> list[Array]:
    """The traces of the lines to show first: the user's, or those through a cube's well and its
    worst loss."""
    if options.qc_lines:
        named = [line.split("=") for line in options.qc_lines]
        return [numbered_line(dataset, key, int(number)) for key, number in named]
    check = judgement.well_check
    at_well = lines_through(dataset, check.well.trace) if check else []
    strongest = maps.strongest if maps else {}
    keys = [key for key in ("inline", "crossline") if key in strongest]
    return [*at_well, *(numbered_line(dataset, key, strongest[key]) for key in keys)]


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
    check = judgement.well_check
    if findings := invocation.findings:
        invocation.findings = replace(
            findings,
            table=applied_table(compensation, findings.before),
            judge=judgement.judge,
            scene=Scene(compensation.start, well=check.well if check else None),
            gains=compensation.gains(judgement.traces, judgement.dimmest),
            maps=maps,
            well_checks={"After": check} if check else {},
        )
