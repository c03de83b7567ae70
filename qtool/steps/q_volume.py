"""Write a Q table as a volume of interval or average Q, in memory that does not follow the
table."""

import pickle
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from functools import partial
from itertools import pairwise
from typing import IO

import numpy as np

from qtool.engine.runner import Counted
from qtool.engine.traces import BLOCK_SAMPLES, TraceJob
from qtool.io.traces.layout import Block
from qtool.io.traces.sources import Source
from qtool.model.qmodel import QModel, below_start, model_from_table, valued_rows
from qtool.model.qtable import QTable, join_tables
from qtool.numerics.arrays import divide
from qtool.steps.inputs.dataset import Dataset
from qtool.steps.inputs.overburden import TimeOf
from qtool.steps.inputs.qsource import table_model

PIECE_ROWS = 25_000
_LEAST_INV_Q = 1e-9  # so that no loss is a finite Q
_NAME = "the Q table"


@dataclass
class VolumeWriter:
    """Takes a table in parts, and keeps it in `spool` as pieces that follow one another."""

    spool: IO[bytes]
    _open: list[QTable] = field(default_factory=list)
    _open_rows: int = 0
    _offsets: list[int] = field(default_factory=list)
    _spans: list[tuple[float, float]] = field(default_factory=list)

    def add(self, table: QTable) -> None:
        """Take in more rows. A part of a cube is whole lines, and so is each piece."""
        if self._open_rows >= PIECE_ROWS:
            self._close_piece()
        self._open.append(table)
        self._open_rows += len(table)

    def _close_piece(self) -> None:
        piece = join_tables(self._open)
        self._open = []
        self._open_rows = 0
        self._offsets.append(self.spool.tell())
        self._spans.append((piece["trace"].min(), piece["trace"].max()))
        pickle.dump(piece.columns, self.spool)

    def _rows(self, pieces: slice) -> QTable:
        parts = []
        for offset in self._offsets[pieces]:
            self.spool.seek(offset)
            parts.append(QTable(pickle.load(self.spool)))
        return join_tables(parts)

    def job(self, dataset: Dataset, sample: QTable, start: TimeOf, is_average: bool) -> TraceJob:
        """The job that writes the volume. `sample` holds places from all over the table. Nothing is
        lost above the `start`."""
        self._close_piece()
        firsts, lasts = np.array(self._spans).T
        source = dataset.source
        # Where the file is in no order, any trace may need any row.
        if len(firsts) <= 3 or not (firsts[1:] > lasts[:-1]).all():
            cuts = [0]
            models = iter([table_model(dataset, self._rows(slice(None)), _NAME)])
        else:
            overall = table_model(dataset.without_notes(), sample, _NAME)
            cuts = [0, *(firsts[1:].astype(int) - 1)]
            models = self._models(dataset, overall)
        step = max(1, BLOCK_SAMPLES // source.layout.samples)
        blocks = [range(first, stop, step) for first, stop in pairwise([*cuts, source.count])]
        tasks = (
            (model, first, min(first + step, firsts_of_piece.stop))
            for model, firsts_of_piece in zip(models, blocks, strict=True)
            for first in firsts_of_piece
        )
        counted = Counted(tasks, sum(map(len, blocks)))
        work = partial(_traces_of_q, source, start, is_average)
        return TraceJob("Writing Q", work, counted, source.count)

    def _models(self, dataset: Dataset, overall: QModel) -> Iterator[QModel]:
        """One for each piece, of its own rows and its two neighbours'."""
        for piece in range(len(self._offsets)):
            near = self._rows(slice(max(piece - 1, 0), piece + 2))
            known = valued_rows(near).any()
            yield model_from_table(near, dataset.locations(), _NAME) if known else overall


def _traces_of_q(
    source: Source, start: TimeOf, is_average: bool, task: tuple[QModel, int, int]
) -> list[Block]:
    """An average is taken from time 0, through any water."""
    model = task[0]
    block = source.read_headers(*task[1:])
    where = block.location()
    times = block.times
    starts = start(block)
    inv_q = model.inv_q_at(where, times) * (below_start(times, starts) > -block.layout.dt / 2)
    if is_average:
        inv_q = np.where(times > 0, divide(model.tstar(where, times, starts), times), inv_q)
    q = np.broadcast_to(1 / np.maximum(inv_q, _LEAST_INV_Q), (len(block), block.layout.samples))
    return [replace(block, data=q.astype(np.float32))]
