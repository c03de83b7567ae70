"""Interval edges on each trace, from times or horizons."""

from dataclasses import dataclass
from functools import partial

import numpy as np

from qtool.arrays import Array
from qtool.errors import UsageError
from qtool.io.layout import Block
from qtool.jobs.overburden import TimeOf, fixed_time, on_surface, picked_times
from qtool.jobs.record import Record
from qtool.options.estimate import EstimateSettings

MAX_INTERVALS = 500


@dataclass(frozen=True)
class Edges:
    """One source of times for each edge, shallowest first."""

    sources: list[TimeOf]

    @classmethod
    def level(cls, times: Array | tuple[float, ...]) -> "Edges":
        """The same times on every trace."""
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


def stated_edges(record: Record, settings: EstimateSettings) -> Edges | None:
    """The edges that --times or --horizons give."""
    if settings.times:
        record.check_times("times", *settings.times)
        if np.diff(settings.times).min() < 2 * record.layout.dt:
            raise UsageError("--times: an interval is shorter than two samples.")
        return Edges.level(settings.times)
    if settings.horizons is None:
        return None
    sources: list[TimeOf] = []
    for item in settings.horizons:
        if isinstance(item, str):
            sources += [partial(on_surface, surface, False) for surface in record.surfaces(item)]
        else:
            sources.append(picked_times(record, "horizons", item))
    if len(sources) < 2:
        raise UsageError("--horizons: an interval needs two; list the files with commas between.")
    order = np.argsort(Edges(sources).typical(record.sample))
    return Edges([sources[at] for at in order])


def regular_edges(top: float, base: float, every: float) -> Array:
    """Multiples of `every` between two times. A short piece at either end joins its neighbour.

    >>> regular_edges(0.3, 2.1, 0.5)
    array([0.3, 1. , 1.5, 2.1])
    """
    if (base - top) / every > MAX_INTERVALS:
        raise UsageError(f"--every: that makes more than the limit of {MAX_INTERVALS} intervals.")
    inner = np.arange(np.ceil(top / every + 0.5 - 1e-9), np.floor(base / every - 0.5 + 1e-9) + 1)
    return np.concatenate([[top], inner * every, [base]])
