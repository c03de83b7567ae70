"""`qtool estimate`."""

from functools import partial
from typing import TYPE_CHECKING

from qtool.cli.command import Command
from qtool.errors import UsageError
from qtool.options.estimate import EstimateOptions

if TYPE_CHECKING:
    from qtool.cli.invocation import Invocation
    from qtool.jobs.record import Record
    from qtool.qtable import QTable

_HELP = """Measure Q, with error bars, and write a Q table or a Q volume.

With no options, the joint method pools the whole input into one Q function and chooses the times,
intervals and band itself. Many rows flagged unresolved mean that the intervals are too thin or
--radius too small for these data.

\b
  qtool estimate line.sgy
  qtool estimate line.sgy --times 0.5,1.2,2.0 --band 10:60 -o q.csv
  qtool estimate line.sgy --every 0.5 --radius 100 -o q.sgy --plot q.png
  qtool estimate line.sgy --method multichannel --times 0.5,1.2 -o q.csv --plot q.png
  qtool estimate line.sgy --compare -o methods.csv --plot methods.png
"""


def run(invocation: "Invocation", options: EstimateOptions) -> None:
    """Measure Q on the input."""
    from qtool.io.qtables import csv_text
    from qtool.io.writer import output_kind
    from qtool.jobs.estimate import estimate
    from qtool.jobs.summary import Summary
    from qtool.qtable import join_tables

    as_table = output_kind(options.output, options, "csv") == "csv"
    if options.compare and not as_table:
        raise UsageError("--compare writes a table; name a .csv file.")
    with invocation.record(rewind=True) as record:
        output = invocation.outputs.open(options.output, binary=False) if as_table else None
        result, summary, parts = estimate(record, options, invocation.runner), Summary(), []
        for table in result.tables:
            if output:
                output.write(csv_text(table.columns, header=not summary.parts).encode())
            else:
                parts.append(table)
            summary.add(table)
        summary.tell(invocation.runner.report)
        if parts:
            _write_volume(invocation, record, join_tables(parts))
        if options.plot:
            from qtool.plots.estimate import estimate_figure

            name, shown = record.traces.name, record.display
            invocation.draw(lambda: estimate_figure(name, summary.table, result.evidence(), shown))


def _write_volume(invocation: "Invocation", record: "Record", table: "QTable") -> None:
    from qtool.jobs.qsource import table_model, volume_of
    from qtool.jobs.traces import blockwise

    model = table_model(record, table, "the Q table")
    job = blockwise("Writing Q", record.source, partial(volume_of, model))
    invocation.write(job, record.layout, "estimate", [(invocation.options.output, "interval Q")])


COMMAND = Command("estimate", _HELP, EstimateOptions, run)
