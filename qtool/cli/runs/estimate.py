"""`qtool estimate`."""

import tempfile
from contextlib import ExitStack
from dataclasses import replace
from functools import partial

from qtool.cli.invocation import Invocation
from qtool.commands.estimate import estimate
from qtool.errors import UsageError
from qtool.io.tables.qtables import csv_text
from qtool.io.traces.writer import output_kind
from qtool.options.estimate import EstimateOptions
from qtool.show.estimate_summary import Summary
from qtool.show.views import lines_for_q
from qtool.steps.inputs.depths import time_depth_of
from qtool.steps.q_volume import VolumeWriter


def run(invocation: Invocation, options: EstimateOptions) -> None:
    """Measure Q on the input."""

    as_table = output_kind(options.output, options, "csv") == "csv"
    if options.compare and not as_table:
        raise UsageError("--compare writes a table; name a .csv file.")
    if options.q_kind == "average" and as_table:
        invocation.note("A table holds both kinds of Q: the average is its column q_average.")
    with invocation.dataset(rewind=True) as dataset, ExitStack() as stack:
        output = invocation.outputs.open(options.output, binary=False) if as_table else None
        volume = None if as_table else VolumeWriter(stack.enter_context(tempfile.TemporaryFile()))
        depths = time_depth_of(dataset, options.time_depth)
        result = estimate(
            dataset, options, invocation.runner, invocation.openers(options.measure_on)
        )
        scene = result.scene
        assert scene
        summary = Summary()
        for table in result.tables:
            if output:
                columns = (depths.filled(table) if depths else table).columns
                output.write(csv_text(columns, header=not summary.parts).encode())
            if volume:
                volume.add(table)
            summary.add(table)
        summary.tell(invocation.runner.report, result)

        lines = []
        if (options.plot or options.report) and not options.vsp:
            lines = lines_for_q(dataset, summary.table, scene.well)
        invocation.gather(dataset, lines if options.report else ())
        if invocation.findings:
            invocation.findings = replace(invocation.findings, table=summary.table, scene=scene)
        if volume:
            job = volume.job(dataset, summary.table, scene.start, options.q_kind == "average")
            targets = [(options.output, f"{options.q_kind} Q")]
            invocation.write(job, dataset.layout, "estimate", targets)
        if options.plot:
            from qtool.show.plots.estimate import estimate_figure

            name = dataset.traces.name
            shown = partial(dataset.display, line=lines[0] if lines else None)
            invocation.draw(
                lambda: estimate_figure(name, summary.table, result.diagnostics(), shown, scene)
            )
    glance = summary.at_a_glance(result, len(invocation.warnings))
    invocation.conclude(summary.figures(result), glance, is_printed=False)
    for line in glance.get("Trust", []):
        invocation.note(line)
