"""`qtool estimate`."""

import tempfile
from contextlib import ExitStack
from dataclasses import replace
from typing import TYPE_CHECKING

from qtool.cli.command import Command
from qtool.errors import UsageError
from qtool.options.estimate import EstimateOptions

if TYPE_CHECKING:
    from qtool.cli.invocation import Invocation

_HELP = """Measure Q, with error bars, and write a Q table or a Q volume.

With no options, the joint method pools the whole input into one Q function and chooses the times,
intervals and band itself. Many rows flagged unresolved mean that the intervals are too thin or
--radius too small for these data.

\b
  qtool estimate line.sgy
  qtool estimate line.sgy --times 0.5,1.2,2.0 --band 10:60 -o q.csv --report q.html
  qtool estimate line.sgy --every 0.5 --radius 100 -o q.sgy --plot q.png
  qtool estimate line.sgy --method multichannel --times 0.5,1.2 -o q.csv --plot q.png
  qtool estimate line.sgy --compare -o methods.csv --plot methods.png
"""


def run(invocation: "Invocation", options: EstimateOptions) -> None:
    """Measure Q on the input."""
    from qtool.io.tables.qtables import csv_text
    from qtool.io.traces.writer import output_kind
    from qtool.jobs.estimate.job import estimate
    from qtool.jobs.estimate.summary import Summary
    from qtool.jobs.estimate.volume import VolumeWriter

    as_table = output_kind(options.output, options, "csv") == "csv"
    if options.compare and not as_table:
        raise UsageError("--compare writes a table; name a .csv file.")
    with invocation.dataset(rewind=True) as dataset, ExitStack() as stack:
        output = invocation.outputs.open(options.output, binary=False) if as_table else None
        volume = None if as_table else VolumeWriter(stack.enter_context(tempfile.TemporaryFile()))
        result, summary = estimate(dataset, options, invocation.runner), Summary()
        for table in result.tables:
            if output:
                output.write(csv_text(table.columns, header=not summary.parts).encode())
            if volume:
                volume.add(table)
            summary.add(table)
        summary.tell(invocation.runner.report, values=not result.summed_up)
        invocation.gather(dataset)
        if invocation.findings:
            invocation.findings = replace(invocation.findings, table=summary.table)
        if volume:
            job = volume.job(dataset, summary.table)
            invocation.write(job, dataset.layout, "estimate", [(options.output, "interval Q")])
        if options.plot:
            from qtool.plots.estimate import estimate_figure

            name, shown = dataset.traces.name, dataset.display
            invocation.draw(
                lambda: estimate_figure(name, summary.table, result.diagnostics(), shown)
            )


COMMAND = Command("estimate", _HELP, EstimateOptions, run)
