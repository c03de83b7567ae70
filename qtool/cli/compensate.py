"""`qtool compensate`."""

from typing import TYPE_CHECKING

from qtool.cli.command import Command
from qtool.errors import UsageError
from qtool.options.compensate import CompensateOptions

if TYPE_CHECKING:
    from qtool.cli.invocation import Invocation

_HELP = """Undo attenuation with an inverse Q filter.

Restores high frequencies as far as the gain limit allows, and removes dispersion, which moves
events earlier. If the deep section rings or hisses, lower --gain-limit or set --f-max. On data
that are already balanced, --pivot keeps the amplitudes level.

\b
  qtool compensate line.sgy --q auto -o sharp.sgy --plot qc.png
  qtool compensate line.sgy --q 90 --gain-limit 25 --pivot 25 -o sharp.sgy
  qtool estimate line.sgy --radius 50 | qtool compensate line.sgy --q - -o sharp.sgy
  qtool compensate --q 90 --mode phase --output-format su < line.sgy > sharp.su
"""


def run(invocation: "Invocation", options: CompensateOptions) -> None:
    """Compensate the input."""
    from qtool.engine.traces import blockwise
    from qtool.jobs.compensate.job import needs_two_passes, prepare

    if options.q == "-" and invocation.input in (None, "-"):
        raise UsageError("the traces and --q cannot both come from stdin; name a file for one.")
    with invocation.dataset(rewind=needs_two_passes(options)) as dataset:
        compensation = prepare(dataset, options, invocation.runner)
        job = blockwise("Compensating", dataset.traces, compensation)
        targets = [(options.output, compensation.remark)]
        invocation.write(job, dataset.layout, "compensate", targets, compensation.settings)
        if options.plot:
            from qtool.plots.compensate import compensation_figure

            before = dataset.display()
            (after,), gain = compensation(before), compensation.gain(before)
            invocation.draw(lambda: compensation_figure(dataset.traces.name, before, after, gain))


COMMAND = Command("compensate", _HELP, CompensateOptions, run)
