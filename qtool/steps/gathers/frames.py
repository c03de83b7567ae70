"""Read CMP gathers, and sum their spectra by offset."""

from dataclasses import dataclass

import numpy as np

from qtool.estimators.prestack import offsets as prestack
from qtool.estimators.registry import Estimator
from qtool.estimators.two_window.features import Features, features_of
from qtool.estimators.two_window.pairs import Plan
from qtool.io.traces.gathers import GatherSource
from qtool.io.traces.layout import Block
from qtool.model.velocity import Velocities
from qtool.numerics.arrays import Array
from qtool.options.estimate import EstimateSettings
from qtool.spectra.frames import Frames
from qtool.spectra.tapers import Analyser
from qtool.steps.inputs.edges import Edges

_BATCH_TRACES = 400


@dataclass(frozen=True)
class Batch:
    """Some gathers: their traces by rising offset, the first of each, and their frames."""

    block: Block
    first: Block
    gathers: prestack.Gathers
    frames: Frames
    reach: Array

    @property
    def problems(self) -> Array:
        """The mildest problem on any offset, for each of (gathers, layers)."""
        starts = np.searchsorted(self.gathers.rows, np.arange(len(self.first)))
        return np.minimum.reduceat(self.frames.problems, starts, axis=0)


@dataclass(frozen=True)
class GatherReader:
    """Reads gathers and cuts their frames."""

    source: GatherSource
    settings: EstimateSettings
    edges: Edges
    velocities: Velocities
    analyser: Analyser
    wavelet: Array | None
    from_source: bool
    end: float

    @property
    def ranges(self) -> int:
        """The number of ranges of offset in which traces are summed."""
        return prestack.PUBLISHED_RANGES if self.settings.published else prestack.RANGES

    def batch(self, numbers: Array) -> Batch:
        """The gathers of these numbers."""
        block, rows = self.source.whole(numbers)
        first = block[np.searchsorted(rows, np.arange(len(numbers)))]
        dt = block.layout.dt
        block = block[np.lexsort([np.abs(block.key("offset")), rows])]
        grid = np.arange(max(self.end / dt, 0) + 2) * dt
        gathers = prestack.Gathers(
            data=block.live_data,
            delays=block.delays,
            offsets=np.abs(block.key("offset")).astype(float),
            rows=rows,
            t0=self.edges(first),
            velocities=self.velocities.at(first.location(), grid[None]),
            dt=dt,
        )
        frames = Estimator(self.settings.method, self.settings.values()).bound(
            prestack.gather_frames
        )
        cut = frames(gathers, self.analyser.length, self.wavelet, self.from_source)
        return Batch(block, first, gathers, *cut)

    def features(self, batch: Batch, plan: Plan) -> Features:
        """The features of a batch, summed in (gathers, ranges)."""
        used = (batch.frames.problems == 0).any(axis=1)
        used[0] = True
        rows = batch.gathers.rows[used]
        features = features_of(
            batch.frames[used],
            plan.analyser,
            plan.reference_tstar,
            groups=rows,
            refines=plan.refines,
        )
        return prestack.by_range(features, batch.reach[used], rows, len(batch.first), self.ranges)

    def fit(self, features: Features, plan: Plan) -> prestack.OffsetFit:
        """The zero-offset fit of each gather."""
        return prestack.fit_offsets(features, plan, self.from_source and self.wavelet is None)

    def row(self, numbers: Array, plan: Plan) -> tuple[Features, Block, Array]:
        """The features, first headers and problems of a row of gathers, where −1 is a hole."""
        present = np.maximum.accumulate(np.maximum(numbers, 0))
        parts = []
        present = np.where(numbers < 0, present, numbers)
        step = max(1, _BATCH_TRACES // int(self.source.folds[present].max()))
        for at in range(0, len(present), step):
            batch = self.batch(present[at : at + step])
            parts.append((self.features(batch, plan), batch.first, batch.problems))
        features = Features.combine(np.concatenate, [part[0] for part in parts])
        for values in vars(features).values():
            values[numbers < 0] = 0
        return (
            features,
            Block.join([part[1] for part in parts]),
            np.concatenate([part[2] for part in parts]),
        )
