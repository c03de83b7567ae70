"""Run a filter on a sample of the input, once for each value of an option."""

import os
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

from qtool.cli.invocation import Invocation, files_read
from qtool.io.traces.layout import Block
from qtool.numerics.arrays import Array
from qtool.options.declare import flag
from qtool.reporting import WithoutRepeats
from qtool.show.figures import figure_rows
from qtool.show.findings import Findings
from qtool.show.views import Selection, most_traces
from qtool.steps.compensating.judging import Judge
from qtool.steps.compensating.well_check import WellCheck
from qtool.steps.inputs.dataset import Dataset
from qtool.steps.stacks.diagnostics import Scene


@dataclass(frozen=True)
class Tried:
    """`apply` gives the new samples of a run of traces. A compensation also has its judge, and its
    ties if there is a well."""

    apply: Callable[[Block], Array]
    judge: Judge | None = None
    well_check: WellCheck | None = None


Trial = Callable[[Dataset, Any], Tried]
_TRACES = 320
_LOOKED_AT_BYTES = 600_000_000  # of a larger file, only this much of the middle is surveyed


def run_scan(invocation: Invocation, trial: Trial, variants: Mapping[str, Any]) -> None:
    """Try each variant, and draw the results."""
    report = invocation.runner.report
    for name in ("output", "removed", "save_q", "save_operator"):
        if invocation.options.by_name().get(name):
            report.warn(f"--scan writes no traces or tables, so {flag(name)} is not written.")
    with invocation.dataset(rewind=True) as dataset:
        for options in variants.values():
            dataset.sampling.check_options(options.effective())
            for path in files_read(options):
                os.stat(path)
        dataset.keep_to_middle(_LOOKED_AT_BYTES)
        most = min(_TRACES, most_traces(dataset.layout.samples, len(variants) + 1))
        before = dataset.display(adjacent=True, most=most)
        dataset.report = WithoutRepeats(report)
        tried = {label: trial(dataset, options) for label, options in variants.items()}
        results = invocation.runner.map(lambda one: one.apply(before), tried.values(), "Scanning")
        order = before.index.argsort()
        name = dataset.traces.name
        first = next(iter(tried.values()))
        well = first.well_check.well if first.well_check else None
        findings = Findings(
            name=name,
            selection=Selection.of_run(before.index),
            before=before[order],
            results={label: data[order] for label, data in zip(variants, results, strict=True)},
            judge=first.judge,
            scene=Scene(first.judge.start, well=well)
            if first.judge and first.judge.start
            else None,
            well_checks={label: one.well_check for label, one in tried.items() if one.well_check},
        )
    invocation.findings = findings
    rows = figure_rows(findings)
    scanned = f"Scanned {len(before):,} traces in the middle of {name}."
    report.note(scanned)
    failed = {
        label: [row.name.lower() for row in rows if not row.cells[column][1]]
        for column, label in enumerate(variants, 1)
    }
    verdicts = [
        f"{label}: {'fails in ' + ', '.join(names) if names else 'passes every check'}."
        for label, names in failed.items()
    ]
    invocation.conclude({}, {"Scan": [scanned, *verdicts]}, is_printed=False)
    width = 2 + max(9, *map(len, variants))
    lines = [(row.name.partition(",")[0], [text for text, _ in row.cells]) for row in rows]
    for what, cells in [("", ["Input", *variants]), *lines]:
        report.note(f"  {what:26}" + "".join(cell.rjust(width) for cell in cells))
    if invocation.options.plot:
        from qtool.show.plots.scan import scan_figure

        invocation.draw(lambda: scan_figure(findings, rows))
