"""A zero-offset VSP."""

import numpy as np

from qtool.model.qtable import QTable
from qtool.numerics.arrays import Array
from qtool.synthetics.source import Earth, Traces, true_table

_REFLECTION = 0.2


class Vsp(Earth):
    """The direct wave, and a wave coming up from each boundary and from one below the well."""

    def _depths(self, index: Array) -> Array:
        return self.model.first + self.model.spacing * index

    def _down_to(self, depths: Array, lossless: bool = False) -> tuple[Array, Array]:
        """One-way time and t*."""
        edges = np.array([0, *(self.model.depths or ()), np.inf])
        spent = (np.clip(depths[:, None], edges[:-1], edges[1:]) - edges[:-1]) / self.per_layer(
            self.model.velocities
        )
        return spent.sum(axis=1), spent @ (1 / self.per_layer(self.model.q)) * (not lossless)

    def traces(self, index: Array, lossless: bool) -> Traces:
        depths, bottom = self._depths(index), self._depths(np.array(self.model.traces))
        mirrors = np.array([*(self.model.depths or ()), 1.1 * bottom])
        direct, turned = self._down_to(depths, lossless), self._down_to(mirrors, lossless)
        times, tstar = (
            np.column_stack([own, 2 * below - own[:, None]])
            for own, below in zip(direct, turned, strict=True)
        )
        paths = np.column_stack([depths, 2 * mirrors - depths[:, None]])
        sizes = np.column_stack([np.ones(len(index)), _REFLECTION * (mirrors > depths[:, None])])
        sizes = sizes * bottom / np.maximum(paths, self.model.spacing)
        keys = {"depth": -100 * depths, "elevation_scalar": np.full(len(index), -100)}
        return Traces(self.events(times, np.maximum(tstar, 0), sizes), keys)

    def truth(self) -> QTable:
        bottom = max([float(self._depths(np.array(self.model.traces))), *(self.model.depths or ())])
        depths = np.array([0, *(self.model.depths or ()), bottom])
        table = true_table(1 / self.per_layer(self.model.q)[None], self._down_to(depths)[0][None])
        return QTable({**table.columns, "z_top": depths[:-1], "z_base": depths[1:]})
