"""`qtool stransform`."""

import sys

from qtool.cli.invocation import Invocation
from qtool.errors import UsageError
from qtool.io.outputs import human_size
from qtool.io.traces.writer import output_kind
from qtool.options.stransform import StransformOptions
from qtool.steps.inputs.dataset import Dataset
from qtool.steps.transforming import Decomposition, inverse_job


def run(invocation: Invocation, options: StransformOptions) -> None:
    """Transform the input."""

    if options.inverse and options.plot:
        raise UsageError("--inverse draws no picture; `qtool info --plot` shows its result.")
    with invocation.dataset(rewind=bool(options.horizon)) as dataset:
        if options.inverse:
            invocation.write(
                inverse_job(dataset), dataset.layout, "stransform", [(options.output, "")]
            )
            return
        decomposition = Decomposition.of(dataset, options)
        if options.plot_trace and not (options.plot and options.plot_trace <= dataset.source.count):
            raise UsageError("--plot-trace needs --plot, and a trace that the input has.")
        if options.times or options.horizon:
            _write_spectra(invocation, dataset, decomposition)
        elif options.output or not (options.plot and sys.stdout.isatty()):
            _write_traces(invocation, dataset, decomposition)
        if options.plot:
            from qtool.show.plots.timefreq import decomposition_figure

            shown = dataset.display()
            at = options.plot_trace
            trace = dataset.source.read(at - 1, at) if at else shown.middle()
            invocation.draw(
                lambda: decomposition_figure(dataset.traces.name, options, trace, shown)
            )


def _write_traces(invocation: Invocation, dataset: Dataset, work: Decomposition) -> None:

    job = work.job(dataset)
    paths = work.paths
    freqs = work.transform.freqs
    each = len(paths) * (dataset.layout.header_size + 4 * dataset.layout.samples)
    size = human_size(each * (job.count or work.growth))
    if job.count is None:
        size += " for each trace"
    invocation.note(
        f"{len(freqs):,} frequencies, {freqs[0]:.4g} to {freqs[-1]:.4g} Hz: {size} to write."
    )
    if work.options.attribute == "complex" and not work.options.invertible:
        invocation.runner.report.warn("only a whole transform with --ends wrap can be inverted.")
    remarks = [f"{f:.6g} Hz" for f in freqs] if paths != [work.options.output] else [""]
    invocation.write(
        job,
        dataset.layout,
        "stransform",
        list(zip(paths, remarks, strict=True)),
        work.options.as_flags(),
    )


def _write_spectra(invocation: Invocation, dataset: Dataset, work: Decomposition) -> None:

    if output_kind(work.options.output, work.options, "csv") != "csv":
        raise UsageError("spectra at --times or along a --horizon go to CSV; name a .csv file.")
    job = work.spectra_job(dataset)
    output = invocation.outputs.open(work.options.output, binary=False)
    for (text,) in invocation.runner.map(job.produce, job.tasks, job.label):
        output.write(text.encode())
    invocation.note(f"Wrote spectra to {output.name}.")
