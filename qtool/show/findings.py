"""What a command has to show."""

from dataclasses import dataclass, field, replace

import numpy as np

from qtool.io.traces.layout import Block
from qtool.model.qtable import QTable
from qtool.numerics.arrays import Array
from qtool.show.views import Selection
from qtool.spectra.figures import Figures
from qtool.steps.compensating.compensation import GainPanel
from qtool.steps.compensating.judging import Judge
from qtool.steps.compensating.maps import Maps
from qtool.steps.compensating.well_check import WellCheck
from qtool.steps.stacks.diagnostics import Scene


@dataclass(frozen=True)
class Findings:
    """`before` holds the selection's traces, and `results` their samples after each filter.

    `judge` is set by a compensation, and `gains` are what it does to a trace or two. `well_checks`
    are the ties of each result, if there is a well.
    """

    name: str
    selection: Selection
    before: Block
    results: dict[str, Array] = field(default_factory=dict)
    table: QTable | None = None
    judge: Judge | None = None
    gains: dict[str, GainPanel] = field(default_factory=dict)
    scene: Scene | None = None
    maps: Maps | None = None
    well_checks: dict[str, WellCheck] = field(default_factory=dict)

    def followed_by(self, later: "Findings") -> "Findings":
        """The findings of two steps of a workflow as one."""
        if not np.array_equal(self.selection.index, later.selection.index):
            return later
        return replace(
            self,
            results=later.results or self.results,
            table=later.table or self.table,
            judge=later.judge or self.judge,
            gains=later.gains or self.gains,
            scene=later.scene or self.scene,
            maps=later.maps or self.maps,
            well_checks=later.well_checks or self.well_checks,
        )

    def traces(self, index: Array, result: str | None = None) -> Block:
        """Some of the selection's traces: as they came, or as that result has them."""
        block = replace(self.before, data=self.results[result]) if result else self.before
        return block[self.selection.rows(index)]

    def figures(self, result: str | None) -> Figures:
        """The figures of one result against the input."""
        judged = self.selection.judged
        return (self.judge or Judge()).figures(self.traces(judged), self.traces(judged, result))
