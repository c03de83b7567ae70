"""`qtool compensate`."""

from contextlib import nullcontext
from dataclasses import replace
from typing import TYPE_CHECKING

from qtool.cli.command import Command
from qtool.errors import UsageError
from qtool.options.compensate import CompensateOptions

if TYPE_CHECKING:
    from qtool.cli.invocation import Invocation
    from qtool.cli.scan import Tried
    from qtool.jobs.compensate.compensation import Compensation
    from qtool.jobs.compensate.job import Prepared
    from qtool.jobs.compensate.maps import Maps
    from qtool.jobs.dataset import Dataset
    from qtool.numerics.arrays import Array
    from qtool.spectra.figures import Figures

_HELP = """Sharpen a section by undoing its attenuation.

With no options it finds the water bottom, measures Q, and widens the deep band as far as the signal
allows, keeping amplitudes and picks where they were. With --q it applies a stabilised inverse Q
filter instead, which also restores lost amplitude and moves events earlier.

\b
  qtool compensate line.sgy -o sharp.sgy --plot qc.png --report qc.html
  qtool compensate line.sgy --scan q=60,90,120 --plot scan.png
  qtool compensate north.sgy --measure-on line.sgy --save-q q.csv -o sharp.sgy
  qtool compensate line.sgy --q 90 --gain-limit 25 --pivot 25 -o sharp.sgy
  qtool estimate line.sgy --radius 50 | qtool compensate line.sgy --q - -o sharp.sgy
  qtool compensate --q 90 --mode phase --output-format su < line.sgy > sharp.su
"""


def run(invocation: "Invocation", options: CompensateOptions) -> None:
    """Compensate the input."""
    from qtool.engine.traces import blockwise
    from qtool.jobs.compensate.job import needs_two_passes
    from qtool.jobs.compensate.result import applied_table, judge_result

    piped = [invocation.input or "-", options.q, options.measure_on].count("-")
    if piped > 1:
        raise UsageError("the traces and --q cannot both come from stdin; name a file for one.")
    if options.save_q == "-" and options.output in (None, "-"):
        raise UsageError("the traces and --save-q cannot both go to stdout; name a file for one.")
    with invocation.dataset(rewind=needs_two_passes(options)) as dataset:
        saved = invocation.outputs.open(options.save_q, binary=False) if options.save_q else None
        prepared = _prepared(invocation, dataset, options)
        compensation = prepared.compensation
        if saved and compensation.q.table:
            from qtool.io.tables.qtables import csv_text

            saved.write(csv_text(compensation.q.table.columns).encode())
        judgement = judge_result(prepared, dataset, options.judged_windows)
        figures, check = judgement.figures, judgement.well_check
        maps, lines = _maps_and_lines(invocation, dataset, compensation, figures)
        # In a workflow, every step must show the same lines.
        invocation.gather(
            dataset, lines if options.report or options.qc_lines else (), not options.qc_lines
        )
        if findings := invocation.findings:
            invocation.findings = replace(
                findings,
                table=applied_table(compensation, findings.before),
                judge=judgement.judge,
                well_checks={"After": check} if check else {},
                gain=compensation.gain(findings.traces(findings.selection.judged)),
                maps=maps,
            )
        job = blockwise("Compensating", dataset.traces, compensation)
        targets = [(options.output, compensation.q.remark)]
        invocation.write(
            job, dataset.layout, "compensate", targets, compensation.header_flags(), shown=True
        )
        if options.plot:
            from qtool.plots.compensate import compensation_figure

            before = dataset.display(line=lines[0] if lines else None)
            (after,), gain = compensation(before), compensation.gain(before)
            name, start = dataset.traces.name, compensation.start(before)
            invocation.draw(
                lambda: compensation_figure(name, before, after, start, figures, gain, maps, check)
            )


def _maps_and_lines(
    invocation: "Invocation", dataset: "Dataset", compensation: "Compensation", figures: "Figures"
) -> tuple["Maps | None", list["Array"]]:
    """A cube's maps, and the lines to show first: the user's, or those through its worst loss."""
    options = invocation.options
    if not (options.plot or invocation.gathering):
        return None, []
    from qtool.jobs.compensate.maps import cube_maps
    from qtool.report.views import numbered_line

    named = [line.split("=") for line in options.qc_lines or ()]
    lines = [numbered_line(dataset, key, int(number)) for key, number in named]
    if dataset.geometry.kind != "cube":
        return None, lines
    middles = tuple(sum(window.span) / 2 for window in (figures.deep, figures.shallow))
    times = options.qc_slices or middles
    maps = cube_maps(dataset, compensation, figures.deep.span, times, invocation.runner)
    return maps, lines or [
        numbered_line(dataset, *line) for line in sorted(maps.strongest.items())[::-1]
    ]


def _prepared(
    invocation: "Invocation", dataset: "Dataset", options: CompensateOptions
) -> "Prepared":
    from qtool.jobs.compensate.job import prepare

    windows = options.judged_windows
    dataset.sampling.check_times("qc_slices", *(options.qc_slices or ()))
    dataset.sampling.check_times("qc_windows", *(time for span in windows or () for time in span))
    path = options.measure_on
    with invocation.other_dataset(path) if path else nullcontext() as reference:
        return prepare(dataset, options, invocation.runner, reference)


def _trial(invocation: "Invocation", dataset: "Dataset", options: CompensateOptions) -> "Tried":
    if options.q == "-":
        raise UsageError("a scan reads --q once for each value, so name a file in place of -.")
    from qtool.cli.scan import Tried
    from qtool.jobs.compensate.well_check import WellCheck

    prepared = _prepared(invocation, dataset, options)
    compensation = prepared.compensation
    return Tried(
        apply=lambda block: compensation.applied_to(block).data,
        judge=compensation.judge(options.judged_windows),
        well_check=WellCheck.of(prepared.well, compensation) if prepared.well else None,
    )


COMMAND = Command("compensate", _HELP, CompensateOptions, run, trial=_trial)
