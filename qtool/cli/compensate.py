"""`qtool compensate`."""

from contextlib import ExitStack
from typing import TYPE_CHECKING

from qtool.cli.command import Command
from qtool.errors import UsageError
from qtool.options.compensate import CompensateOptions

if TYPE_CHECKING:
    from qtool.cli.invocation import Invocation

_HELP = """Sharpen a section by undoing its attenuation.

With no options it finds the water bottom, measures Q, and widens the deep band as far as the signal
allows, keeping amplitudes and picks where they were. With --q it applies a stabilised inverse Q
filter instead, which also restores lost amplitude and moves events earlier.

\b
  qtool compensate line.sgy -o sharp.sgy --plot qc.png
  qtool compensate north.sgy --measure-on line.sgy --save-q q.csv -o sharp.sgy
  qtool compensate line.sgy --q 90 --gain-limit 25 --pivot 25 -o sharp.sgy
  qtool estimate line.sgy --radius 50 | qtool compensate line.sgy --q - -o sharp.sgy
  qtool compensate --q 90 --mode phase --output-format su < line.sgy > sharp.su
"""


def run(invocation: "Invocation", options: CompensateOptions) -> None:
    """Compensate the input."""
    from qtool.engine.traces import blockwise
    from qtool.io.tables.qtables import csv_text
    from qtool.jobs.compensate.job import needs_two_passes, prepare
    from qtool.jobs.compensate.result import result_figures, tell_result

    piped = [invocation.input or "-", options.q, options.measure_on].count("-")
    if piped > 1:
        raise UsageError("the traces and --q cannot both come from stdin; name a file for one.")
    if options.save_q == "-" and options.output in (None, "-"):
        raise UsageError("the traces and --save-q cannot both go to stdout; name a file for one.")
    with ExitStack() as stack:
        dataset = stack.enter_context(invocation.dataset(rewind=needs_two_passes(options)))
        saved = invocation.outputs.open(options.save_q, binary=False) if options.save_q else None
        other = invocation.other_dataset(options.measure_on) if options.measure_on else None
        reference = stack.enter_context(other) if other else None
        compensation = prepare(dataset, options, invocation.runner, reference)
        if saved and compensation.table:
            saved.write(csv_text(compensation.table.columns).encode())
        if not options.quiet:
            tell_result(compensation, dataset.sample, dataset.report)
        job = blockwise("Compensating", dataset.traces, compensation)
        targets = [(options.output, compensation.remark)]
        invocation.write(job, dataset.layout, "compensate", targets, compensation.settings)
        if options.plot:
            from qtool.plots.compensate import compensation_figure

            before = dataset.display()
            (after,), gain = compensation(before), compensation.gain(before)
            figures, start = result_figures(compensation, before, after), compensation.start(before)
            invocation.draw(
                lambda: compensation_figure(
                    dataset.traces.name, before, after, start, figures, gain
                )
            )


COMMAND = Command("compensate", _HELP, CompensateOptions, run)
