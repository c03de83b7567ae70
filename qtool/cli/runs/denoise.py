"""`qtool denoise`."""

from collections.abc import Mapping
from dataclasses import replace

from qtool.cli.invocation import Invocation
from qtool.cli.runs.scan import Tried, run_scan
from qtool.commands.denoise import prepare
from qtool.filters.denoising.leakage import MOST_LEAKED, leaked_fraction, removed_fraction
from qtool.options.denoise import DenoiseOptions
from qtool.steps.denoising import Denoiser, RankReduction
from qtool.steps.inputs.dataset import Dataset

_JUDGED_TRACES = 120
_NOTHING = 1e-10  # of the energy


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
        _conclude(invocation, dataset, denoiser)


def _conclude(invocation: Invocation, dataset: Dataset, denoiser: Denoiser) -> None:
    """Judge what was removed from a run of traces."""
    before = dataset.display(adjacent=True, most=_JUDGED_TRACES)
    after = replace(before, data=denoiser.shown(before)).live_data
    removed = removed_fraction(before.live_data, after)
    leaked = leaked_fraction(before.live_data, after)
    leakage = f"What was removed is like what was kept in {leaked:.1%} of the section"
    if leaked > MOST_LEAKED:
        dataset.report.warn(f"{leakage.lower()}, so signal was removed. Look at --removed.")
    verdict = "so some signal went with it" if leaked > MOST_LEAKED else "so it is mostly noise"
    glance = {
        "Removed": [f"{removed:.1%} of the energy, in a sample of {len(before):,} traces."],
        "Leakage": [f"{leakage}, {verdict}."],
    }
    figures = {"removed_fraction": removed, "leaked_fraction": leaked}
    invocation.conclude(figures, glance, is_unchanged=removed < _NOTHING)


def scan(invocation: Invocation, variants: Mapping[str, DenoiseOptions]) -> None:
    """Denoise a sample of the input with each variant of the options."""

    def tried(dataset: Dataset, options: DenoiseOptions) -> Tried:
        return Tried(prepare(dataset, options, invocation.runner).shown)

    run_scan(invocation, tried, variants)
