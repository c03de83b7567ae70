"""The mean of each trace and its neighbours along the dip, which stops at faults.

This is structure-oriented smoothing (Fehmers and Höcker, 2003), with each neighbour carried from
trace to trace as in Fomel's (2010) predictive painting.
"""

from dataclasses import dataclass

import numpy as np

from qtool.filters.guiding import structure
from qtool.filters.guiding.loops import CELL, mean_along_dips
from qtool.numerics.arrays import Array, moved_down
from qtool.numerics.interpolation import PHASES, SINC

_MOST_DELAY = 2  # records, by which the traces of a tile may differ in delay


@dataclass(frozen=True)
class Surroundings:
    """The (rows, columns, samples) `traces` whose dips and faults guide a mean, with their `delays`
    in seconds. The mean is taken on the rows and columns `near`."""

    traces: Array
    delays: Array
    near: tuple[slice, slice] = (slice(None), slice(None))


@dataclass(frozen=True)
class Guide:
    """Takes `reach` traces to each side. `period` is that of the strong band, in seconds."""

    reach: int
    period: float

    @property
    def pairs(self) -> int:
        """The pairs of traces to each side that share a dip. Noisier data need more of both."""
        return self.reach + 1

    @property
    def halo(self) -> int:
        """The traces to each side on which a result depends."""
        return self.reach + 2 * self.pairs + 2

    @property
    def margin(self) -> int:
        """The traces to each side whose samples it takes in; one more can fill a dead trace."""
        return self.reach + 1

    @property
    def taper(self) -> Array:
        """The weight of a neighbour at each distance, against 1 for the trace itself."""
        distance = np.arange(1, self.reach + 1, dtype=np.float32)
        return 1 - (distance / (self.reach + 1)) ** 2

    def independent_traces(self, axes: int) -> float:
        """By how much the mean lowers the power of noise, on a line or in a cube."""
        taper = self.taper
        return float(((1 + 2 * taper.sum()) ** 2 / (1 + 2 * taper @ taper)) ** axes)

    def mean(self, data: Array, around: Surroundings, dt: float) -> Array:
        """The mean on the near (traces, samples) `data`: along the rows, and then across them."""
        samples = data.shape[1]
        rows, cols = around.near
        # All traces are laid on one time axis. Its cells lie at the same times in every tile.
        shifts = np.rint(around.delays / dt).astype(int)
        shifts = np.minimum(shifts - shifts.min() // CELL * CELL, _MOST_DELAY * samples)
        length = samples + int(shifts.max())
        guiding = moved_down(around.traces, shifts, length)
        shifts = shifts[rows, cols]
        grid = moved_down(data.reshape(*shifts.shape, samples), shifts, length)

        period = max(self.period / dt, 3.0)
        if len(guiding) == 1:
            result = self._along(grid[0], guiding[0], cols, period, 1.0)[None]
        else:
            result = np.empty(grid.shape, np.float32)
            for row, line in enumerate(guiding[rows]):
                result[row] = self._along(grid[row], line, cols, period, 0.0)
            noise_left = 1 / self.independent_traces(1)
            for col, line in enumerate(guiding[:, cols].swapaxes(0, 1)):
                result[:, col] = self._along(result[:, col], line, rows, period, noise_left)
        return moved_down(result, -shifts, samples).reshape(data.shape)

    def _along(
        self, line: Array, guiding: Array, near: slice, period: float, noise: float
    ) -> Array:
        """The mean on a line, which is the `near` part of the guiding one. Wiener's factor allows
        for that fraction of one trace's `noise`; only the last pass applies it."""
        if len(line) < 2:
            return line
        found = structure.find_structure(guiding, period, self.pairs)
        first, stop, _ = near.indices(len(guiding))
        steps = _by_half_cell(found.dips[first : stop - 1] * PHASES)
        links = found.links[first : stop - 1]
        padded = structure.padded_line(line, period)
        room = np.zeros((6, padded.shape[1]), np.float32)
        out = np.empty((len(line), CELL * links.shape[1]), np.float32)
        mean_along_dips(
            padded, steps, links, np.float32(noise) * found.noise[near], self.taper, SINC, room, out
        )
        return out[:, : line.shape[1]]


def _by_half_cell(steps: Array) -> Array:
    """Whole steps in the middle of each half of a cell, from those in the middle of the cells."""
    beside = np.concatenate([steps[:, :1], steps, steps[:, -1:]], axis=1)
    halves = np.empty((*steps.shape, 2), np.int32)
    halves[..., 0] = np.rint(0.75 * steps + 0.25 * beside[:, :-2])
    halves[..., 1] = np.rint(0.75 * steps + 0.25 * beside[:, 2:])
    return halves.reshape(len(steps), -1)
