"""`qtool estimate`."""

import tempfile
from contextlib import ExitStack
from dataclasses import replace

from qtool.cli.invocation import Invocation
from qtool.commands.estimate import estimate
from qtool.errors import UsageError
from qtool.io.tables.qtables import csv_text
from qtool.io.traces.writer import output_kind
from qtool.options.estimate import EstimateOptions
from qtool.show.estimate_summary import Summary
from qtool.steps.q_volume import VolumeWriter


def run(invocation: Invocation, options: EstimateOptions) -> None:
    """Measure Q on the input."""

    as_table = output_kind(options.output, options, "csv") == "csv"
    if options.compare and not as_table:
        raise UsageError("--compare writes a table; name a .csv file.")
    with invocation.dataset(rewind=True) as dataset, ExitStack() as stack:
        output = invocation.outputs.open(options.output, binary=False) if as_table else None
        volume = None if as_table else VolumeWriter(stack.enter_context(tempfile.TemporaryFile()))
        result = estimate(dataset, options, invocation.runner)
        summary = Summary()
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
            from qtool.show.plots.estimate import estimate_figure

            name = dataset.traces.name
            shown = dataset.display
            invocation.draw(
                lambda: estimate_figure(name, summary.table, result.diagnostics(), shown)
            )
