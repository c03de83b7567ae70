"""`qtool denoise`."""

from collections.abc import Mapping

from qtool.cli.invocation import Invocation
from qtool.cli.runs.scan import Tried, run_scan
from qtool.commands.denoise import prepare
from qtool.options.denoise import DenoiseOptions
from qtool.steps.denoising import RankReduction
from qtool.steps.inputs.dataset import Dataset


def run(invocation: Invocation, options: DenoiseOptions) -> None:
    """Denoise the input."""

    with invocation.dataset(rewind=True) as dataset:
        denoiser = prepare(dataset, options, invocation.runner, bool(options.removed))
        targets = [(options.output, "")]
        if options.removed:
            targets.append((options.removed, "removed noise"))
        invocation.gather(dataset)
        job = denoiser.job(dataset.source)
        invocation.write(job, dataset.layout, "denoise", targets, shown=True)
        if options.plot:
            from qtool.show.plots.denoise import denoising_figure

            shown = dataset.display(adjacent=True)
            parts = denoiser.decomposition(shown) if isinstance(denoiser, RankReduction) else None
            invocation.draw(
                lambda: denoising_figure(dataset.traces.name, shown, denoiser.shown(shown), parts)
            )


def scan(invocation: Invocation, variants: Mapping[str, DenoiseOptions]) -> None:
    """Denoise a sample of the input with each variant of the options."""

    def tried(dataset: Dataset, options: DenoiseOptions) -> Tried:
        return Tried(prepare(dataset, options, invocation.runner).shown)

    run_scan(invocation, tried, variants)
