"""Interval edges on each trace, from times or horizons."""

from dataclasses import dataclass
from functools import partial

import numpy as np

from qtool.attenuation.joint.intervals import regular_edges
from qtool.attenuation.pooling import USUAL_WINDOW
from qtool.errors import UsageError
from qtool.io.traces.layout import Block
from qtool.numerics.arrays import Array
from qtool.numerics.mutes import live_span
from qtool.options.estimate import EstimateSettings
from qtool.options.methods import PRESTACK
from qtool.steps.inputs.dataset import Dataset
from qtool.steps.inputs.overburden import TimeOf, fixed_time, on_surface, picked_times


@dataclass(frozen=True)
class Edges:
    """One source of times for each edge, shallowest first."""

    sources: list[TimeOf]

    @classmethod
    def level(cls, times: Array | tuple[float, ...]) -> "Edges":
        """Edges at the same times on every trace."""
        return cls([partial(fixed_time, float(time)) for time in times])

    def __call__(self, block: Block) -> Array:
        """(traces, edges), with NaN where a horizon was not picked."""
        return np.stack([source(block) for source in self.sources], axis=1)

    def typical(self, block: Block) -> Array:
        """The median time of each edge, over the traces that have them all."""
        times = self(block)
        whole = np.isfinite(times).all(axis=1)
        if not whole.any():
            raise UsageError("--horizons: they cover none of the traces. See --key.")
        return np.median(times[whole], axis=0)


def stated_edges(dataset: Dataset, settings: EstimateSettings, above: bool = False) -> Edges | None:
    """The edges that --times or --horizons give. `above` allows times before the first sample."""
    if settings.times:
        dataset.sampling.check_times("times", *settings.times, above=above)
        if np.diff(settings.times).min() < 2 * dataset.layout.dt:
            raise UsageError("--times: an interval is shorter than two samples.")
        return Edges.level(settings.times)
    if settings.horizons is None:
        return None
    sources: list[TimeOf] = []
    for item in settings.horizons:
        if isinstance(item, str):
            sources += [partial(on_surface, surface, False) for surface in dataset.surfaces(item)]
        else:
            sources.append(picked_times(dataset, "horizons", item))
    if len(sources) < 2:
        raise UsageError("--horizons: an interval needs two; list the files with commas between.")
    usual = Edges(sources).typical(dataset.sample)
    if usual.max() > dataset.span[1] + dataset.layout.dt:
        raise UsageError(
            f"--horizons: one lies at about {usual.max():g} s, past the record's end at "
            f"{dataset.span[1]:g} s. Leave it out, or check its unit."
        )
    order = np.argsort(usual)
    return Edges([sources[at] for at in order])


def window_for(dataset: Dataset, edges: Array) -> float:
    """The usual window: no longer than half the thinnest interval, and within the record."""
    first, last = dataset.span
    window = min(USUAL_WINDOW, np.diff(edges).min() / 2, 400 * dataset.layout.dt)
    room = 2 * min(edges[0] - first, last - edges[-1])
    return float(max(min(window, room) if room > window / 3 else window, 16 * dataset.layout.dt))


def window_edges(
    dataset: Dataset, settings: EstimateSettings, found: Array, start: TimeOf
) -> tuple[Edges, float]:
    """Edges like `found`, drawn in until a window fits round each; and that window."""
    sample = dataset.sample.alive()
    dt = dataset.layout.dt
    first, stop = (sample.delays + dt * ends for ends in live_span(sample.live_data))
    reached = 25 if settings.family == PRESTACK else 90  # far offsets may stay muted
    top = max(found[0], np.percentile(np.maximum(first, start(sample)), reached))
    base = min(found[-1], np.percentile(stop, 10) - dt) if (stop > first).any() else found[-1]
    window = min(USUAL_WINDOW, (base - top) / 4, 400 * dt, settings.every or np.inf)
    window = settings.window or max(window, 8 * dt)
    top, base = (dt * round(time / dt) for time in (top + window / 2, base - window / 2))
    if base - top < 2 * dt:
        raise UsageError(
            f"{dataset.traces.name}: its live part has no room for two windows of {window:g} s; "
            "give --times, or a shorter --window."
        )
    if settings.every:
        return Edges.level(regular_edges(top, base, settings.every)), window
    kept = [top]
    for time in found[1:-1]:  # two windows resolve less than the joint fit's many
        if kept[-1] + 2 * window <= time <= base - 2 * window:
            kept.append(time)
    return Edges.level((*kept, base)), window
