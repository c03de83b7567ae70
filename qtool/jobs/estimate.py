"""Measure Q on an input with the chosen method."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from functools import partial
from itertools import groupby

import numpy as np

from qtool.errors import DataError
from qtool.estimators import joint, registry
from qtool.estimators.evidence import JointEvidence
from qtool.jobs.overburden import TimeOf, start_times
from qtool.jobs.pooled import Pooled, node_tables, pool_input, pooled_table
from qtool.jobs.record import Record
from qtool.jobs.runner import Runner
from qtool.options.estimate import EstimateSettings
from qtool.qtable import QTable, join_tables, select_rows

_MIN_SAMPLES = 24


@dataclass(frozen=True)
class Estimate:
    """`tables` yields the rows in order, a part at a time. `evidence` gives what a picture
    shows."""

    tables: Iterable[QTable]
    evidence: Callable[[], object]


def estimate(
    record: Record, settings: EstimateSettings, runner: Runner, start: TimeOf | None = None
) -> Estimate:
    """Check the settings against the input, and begin the measurement."""
    if record.layout.samples < _MIN_SAMPLES:
        raise DataError(
            f"{record.traces.name}: traces of {record.layout.samples} samples are too short to "
            f"measure Q on; {_MIN_SAMPLES} is the least."
        )
    record.check_frequencies("band", settings.band)
    record.check_duration("window", settings.window, 8)
    record.check_duration("every", settings.every)
    _ = record.geometry
    return _pooled(record, settings, start or start_times(record, settings), runner)


def _pooled(record: Record, settings: EstimateSettings, start: TimeOf, runner: Runner) -> Estimate:
    local = isinstance(settings.radius, int)
    pooled = pool_input(record, settings, start, runner, preview=local)
    _describe(pooled, record)
    fit = partial(registry.POOLED[settings.method], settings)

    def evidence() -> object:
        return JointEvidence(joint.equations(pooled.cells, pooled.blocks), pooled.edges)

    if local:
        return Estimate(in_trace_order(node_tables(pooled, settings, fit, runner)), evidence)
    begin = float(np.median(start(record.sample)))
    return Estimate([pooled_table(pooled, settings.method, fit, begin)], evidence)


def _describe(pooled: Pooled, record: Record) -> None:
    cells, edges = pooled.cells, pooled.edges
    used = cells.windows.freqs[cells.weights.any(axis=0)]
    if used.size:
        told = "its likeness between neighbours" if cells.coherent else "a noise floor"
        record.report.note(
            f"Used {edges[0]:.3g} to {edges[-1]:.3g} s and {used[0]:.3g} to {used[-1]:.3g} Hz, in "
            f"windows of {cells.windows.duration:.3g} s; signal was told from noise by {told}."
        )


def in_trace_order(parts: Iterable[tuple[int, QTable]]) -> Iterator[QTable]:
    """Tables of tiles, each with its first grid row, joined a strip of rows at a time."""
    for _, strip in groupby(parts, key=lambda part: part[0]):
        table = join_tables(table for _, table in strip)
        yield select_rows(table, np.argsort(table["trace"], kind="stable"))
