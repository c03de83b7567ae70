"""`qtool denoise`."""

from typing import TYPE_CHECKING

from qtool.cli.command import Command
from qtool.options.denoise import DenoiseOptions

if TYPE_CHECKING:
    from qtool.cli.invocation import Invocation
    from qtool.cli.scan import Tried
    from qtool.jobs.dataset import Dataset

_HELP = """Remove random noise, so that compensation does not raise it.

Look at what was removed. If it shows reflectors, raise --filter-length, or lower --window-traces
where they curve. If the output looks wormy, raise --window-traces.

\b
  qtool denoise line.sgy -o clean.sgy --removed noise.sgy --plot denoise.png
  qtool denoise line.sgy --scan filter-length=2,4,8 --report scan.html
  qtool denoise line.sgy | qtool compensate --q 90 --gain-limit 25 > sharp.sgy
  qtool denoise line.sgy --method lowrank --band 5:80 -o clean.sgy
"""


def run(invocation: "Invocation", options: DenoiseOptions) -> None:
    """Denoise the input."""
    from qtool.jobs.denoise import RankReduction, prepare

    with invocation.dataset(rewind=True) as dataset:
        job, denoiser = prepare(dataset, options, invocation.runner, bool(options.removed))
        targets = [(options.output, ""), (options.removed, "removed noise")]
        invocation.gather(dataset)
        invocation.write(
            job, dataset.layout, "denoise", targets[: 1 + bool(options.removed)], shown=True
        )
        if options.plot:
            from qtool.plots.denoise import denoising_figure

            shown = dataset.display(adjacent=True)
            parts = denoiser.decomposition(shown) if isinstance(denoiser, RankReduction) else None
            invocation.draw(
                lambda: denoising_figure(dataset.traces.name, shown, denoiser.shown(shown), parts)
            )


def _trial(invocation: "Invocation", dataset: "Dataset", options: DenoiseOptions) -> "Tried":
    from qtool.cli.scan import Tried
    from qtool.jobs.denoise import prepare

    return Tried(prepare(dataset, options, invocation.runner)[1].shown)


COMMAND = Command("denoise", _HELP, DenoiseOptions, run, trial=_trial)
