"""`qtool estimate`."""

from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING

from qtool.cli.command import Command
from qtool.errors import UsageError
from qtool.options.estimate import EstimateOptions

if TYPE_CHECKING:
    from qtool.cli.invocation import Invocation
    from qtool.jobs.dataset import Dataset
    from qtool.model.qtable import QTable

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
    from qtool.model.qtable import join_tables

    as_table = output_kind(options.output, options, "csv") == "csv"
    if options.compare and not as_table:
        raise UsageError("--compare writes a table; name a .csv file.")
    with invocation.dataset(rewind=True) as dataset:
        output = invocation.outputs.open(options.output, binary=False) if as_table else None
        result, summary, parts = estimate(dataset, options, invocation.runner), Summary(), []
        for table in result.tables:
            if output:
                output.write(csv_text(table.columns, header=not summary.parts).encode())
            else:
                parts.append(table)
            summary.add(table)
        summary.tell(invocation.runner.report)
        invocation.gather(dataset)
        if invocation.findings:
            invocation.findings = replace(invocation.findings, table=summary.table)
        if parts:
            _write_volume(invocation, dataset, join_tables(parts))
        if options.plot:
            from qtool.plots.estimate import estimate_figure

            name, shown = dataset.traces.name, dataset.display
            invocation.draw(
                lambda: estimate_figure(name, summary.table, result.diagnostics(), shown)
            )


def _write_volume(invocation: "Invocation", dataset: "Dataset", table: "QTable") -> None:
    from qtool.engine.traces import blockwise
    from qtool.jobs.compensate.qsource import table_model, volume_of

    model = table_model(dataset, table, "the Q table")
    job = blockwise("Writing Q", dataset.source, partial(volume_of, model))
    invocation.write(job, dataset.layout, "estimate", [(invocation.options.output, "interval Q")])


COMMAND = Command("estimate", _HELP, EstimateOptions, run)
