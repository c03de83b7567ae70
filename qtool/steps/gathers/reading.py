"""Read CMP gathers one at a time, as they are after NMO."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from qtool.errors import DataError
from qtool.estimators.prestack.by_offset import CorrectedGather
from qtool.io.traces.gathers import GatherSource
from qtool.io.traces.geometry import Geometry
from qtool.io.traces.layout import Block
from qtool.io.traces.surveying import survey
from qtool.model.velocity import Velocities, moveout
from qtool.numerics.arrays import Array
from qtool.numerics.interpolation import resampled
from qtool.numerics.sampling import evenly_spread
from qtool.steps.inputs.dataset import Dataset

_SAMPLE_GATHERS = 12
_SAMPLE_TRACES = 1000


def check_offsets_are_set(dataset: Dataset) -> None:
    """Refuse an input whose offsets are all 0."""
    if not dataset.sample.key("offset").any():
        raise DataError(
            f"{dataset.traces.name}: the offset (byte {dataset.layout.keys['offset'][0]}) is 0 on "
            "every trace.\nName the word that holds it with --key offset=BYTE; for a stack, drop "
            "--velocity and --method prestack."
        )


def corrected(
    block: Block, velocities: Velocities, nmo_applied: bool, farthest: float = 1.0
) -> CorrectedGather:
    """One gather's traces by rising offset, with NMO applied if it was not, on one time axis."""
    block = block.by_offset()
    offsets = np.abs(block.key("offset")).astype(float)
    dt = block.layout.dt
    t0 = block.times[:1]
    velocity = velocities.at(block[:1].location(), t0)
    arrivals = moveout(t0.clip(0), offsets[:, None], velocity)
    data = block.live_data
    if not nmo_applied or np.ptp(block.delays):
        position = ((t0 if nmo_applied else arrivals) - block.delays[:, None]) / dt
        recorded = (position >= 0) & (position <= block.layout.samples - 1)
        data = np.where(recorded, resampled(data, position), np.float32(0))
    return CorrectedGather(data, arrivals, offsets / farthest, float(t0[0, 0]))


@dataclass(frozen=True)
class GatherInput:
    """An input's gathers, with their velocities."""

    source: GatherSource
    velocities: Velocities
    nmo_applied: bool

    @property
    def sample_numbers(self) -> Array:
        """The numbers of a few gathers, spread through the input."""
        most = max(1, _SAMPLE_TRACES // int(self.source.folds.max()))
        count = min(_SAMPLE_GATHERS, self.source.count, most)
        return evenly_spread(count, self.source.count)

    @cached_property
    def farthest(self) -> float:
        """The largest offset in those gathers."""
        offsets = self.source.whole(self.sample_numbers)[0].key("offset")
        return max(float(np.abs(offsets).max()), 1.0)

    def in_a_row(self) -> Geometry:
        """The gathers as one line, in the order of the file."""
        return Geometry.of_rows("line", "", np.array([0]), self.source.count)

    def grid(self) -> Geometry:
        """Which gathers are neighbours."""
        geometry = survey(self.source)
        return self.in_a_row() if geometry.kind == "gathers" else geometry

    def block(self, number: int) -> Block:
        """The traces of one gather, as they are stored."""
        return self.source.whole(np.array([number]))[0]

    def corrected(self, block: Block) -> CorrectedGather:
        """One gather's traces after NMO."""
        return corrected(block, self.velocities, self.nmo_applied, self.farthest)
