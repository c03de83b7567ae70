"""An input that is sorted into gathers, seen a gather at a time."""

import numpy as np

from qtool.errors import DataError
from qtool.io.traces.layout import Block, Layout
from qtool.io.traces.sources import Source
from qtool.io.traces.surveying import HeaderScan, gathers
from qtool.numerics.arrays import Array

MAX_FOLD = 10_000


class GatherSource(Source):
    """Stands for each gather by its first trace, so that gathers have a geometry as traces do."""

    def __init__(self, traces: Source, key: str) -> None:
        self.traces = traces
        self.name = traces.name
        self.layout = traces.layout
        runs = gathers(HeaderScan(traces), key).runs
        self.starts = runs[:, 3]
        self.folds = runs[:, 4]
        self.count = len(runs)
        self._check(key)

    def _check(self, key: str) -> None:
        word = f"{key} (byte {self.layout.keys[key][0]})"
        cure = f"Sort it by {key}, or name the key with --gather-key or --key {key}=BYTE."
        if np.median(self.folds) < 2:
            raise DataError(
                f"{self.name}: {word} changes from trace to trace, so it is not sorted into "
                f"gathers.\n{cure}"
            )
        if self.folds.max() > MAX_FOLD:
            raise DataError(
                f"{self.name}: {word} stays the same for {self.folds.max():,} traces, past the "
                f"limit of {MAX_FOLD:,} in a gather.\n{cure}"
            )
        first = self.read_headers(0, 5000)
        names = np.column_stack([first.key(key), first.key("inline")])
        distinct, counts = np.unique(names, axis=0, return_counts=True)
        if counts.max() > 1:
            raise DataError(
                f"{self.name}: {word} {distinct[counts.argmax(), 0]} comes back after other "
                f"gathers, so the input is not sorted by it.\n{cure}"
            )

    def use_keys(self, layout: Layout) -> None:
        self.traces.use_keys(layout)
        self.layout = layout

    def read(self, start: int, stop: int) -> Block:
        first = self.traces.take(self.starts[start:stop])
        return Block(self.layout, start + np.arange(len(first)), first.headers, first.data)

    def read_headers(self, start: int, stop: int) -> Block:
        first = Block.join(
            [self.traces.read_headers(at, at + 1) for at in self.starts[start:stop].tolist()]
        )
        return Block(self.layout, start + np.arange(len(first)), first.headers, first.data)

    def whole(self, numbers: Array) -> tuple[Block, Array]:
        """The traces of some gathers, and for each trace its gather's place in `numbers`."""
        folds = self.folds[numbers]
        rows = np.repeat(np.arange(len(numbers)), folds)
        within = np.arange(len(rows)) - np.repeat(np.cumsum(folds) - folds, folds)
        return self.traces.take(self.starts[numbers][rows] + within), rows
