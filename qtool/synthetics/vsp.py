"""A zero-offset VSP."""

import numpy as np

from qtool.model.qtable import QTable
from qtool.numerics.arrays import Array
from qtool.synthetics.source import Earth, Traces, true_table

_REFLECTION = 0.2


class Vsp(Earth):
    """The direct wave, and a wave coming up from each boundary and from one below the well."""

    def receiver_depths(self, index: Array) -> Array:
        """The depths of some levels, in metres."""
        return self.model.first + self.model.spacing * index

    def down_to(self, depths: Array, lossless: bool = False) -> tuple[Array, Array]:
        """One-way time and t*."""
        edges = np.array([0, *(self.model.depths or ()), np.inf])
        spent = (np.clip(depths[:, None], edges[:-1], edges[1:]) - edges[:-1]) / self.per_layer(
            self.model.velocities
        )
        tstar = np.zeros(len(depths)) if lossless else spent @ (1 / self.per_layer(self.model.q))
        return spent.sum(axis=1), tstar

    def traces(self, index: Array, lossless: bool) -> Traces:
        depths = self.receiver_depths(index)
        bottom = self.receiver_depths(np.array(self.model.traces))
        mirrors = np.array([*(self.model.depths or ()), 1.1 * bottom])
        direct = self.down_to(depths, lossless)
        turned = self.down_to(mirrors, lossless)
        times, tstar = (
            np.column_stack([at_level, 2 * below - at_level[:, None]])
            for at_level, below in zip(direct, turned, strict=True)
        )
        paths = np.column_stack([depths, 2 * mirrors - depths[:, None]])
        sizes = np.column_stack(
            [np.ones(len(index)), np.where(mirrors > depths[:, None], _REFLECTION, 0)]
        )
        sizes = sizes * bottom / np.maximum(paths, self.model.spacing)
        return Traces(self.events(times, np.maximum(tstar, 0), sizes), self.keys(depths))

    def keys(self, depths: Array) -> dict[str, Array]:
        """The header keys of the levels at those depths."""
        return {"depth": -100 * depths, "elevation_scalar": np.full(len(depths), -100)}

    def truth(self) -> QTable:
        bottom = max(
            [float(self.receiver_depths(np.array(self.model.traces))), *(self.model.depths or ())]
        )
        depths = np.array([0, *(self.model.depths or ()), bottom])
        table = true_table(1 / self.per_layer(self.model.q)[None], self.down_to(depths)[0][None])
        return QTable({**table.columns, "z_top": depths[:-1], "z_base": depths[1:]})
