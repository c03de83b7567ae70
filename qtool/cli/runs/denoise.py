"""`qtool denoise`."""

from collections.abc import Mapping

from qtool.cli.invocation import Invocation
from qtool.cli.runs.scan import Tried, run_scan
from qtool.jobs.dataset import Dataset
from qtool.jobs.denoise import RankReduction, prepare
from qtool.options.denoise import DenoiseOptions


def run(invocation: Invocation, options: DenoiseOptions) -> None:
    """Denoise the input."""

    with invocation.dataset(rewind=True) as dataset:
        job, denoiser = prepare(dataset, options, invocation.runner, bool(options.removed))
        targets = [(options.output, "")]
        if options.removed:
            targets.append((options.removed, "removed noise"))
        invocation.gather(dataset)
        invocation.write(job, dataset.layout, "denoise", targets, shown=True)
        if options.plot:
            from qtool.plots.denoise import denoising_figure

            shown = dataset.display(adjacent=True)
            parts = denoiser.decomposition(shown) if isinstance(denoiser, RankReduction) else None
            invocation.draw(
                lambda: denoising_figure(dataset.traces.name, shown, denoiser.shown(shown), parts)
            )


def scan(invocation: Invocation, variants: Mapping[str, DenoiseOptions]) -> None:
    """Denoise a sample of the input with each variant of the options."""

    def tried(dataset: Dataset, options: DenoiseOptions) -> Tried:
        _, denoiser = prepare(dataset, options, invocation.runner)
        return Tried(denoiser.shown)

    run_scan(invocation, tried, variants)
