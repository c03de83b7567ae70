"""A Q function every so many traces, each pooled from its neighbours."""

from collections.abc import Callable, Iterator
from functools import partial

import numpy as np

from qtool.attenuation.fit import Analysis
from qtool.attenuation.joint.equations import Equations
from qtool.attenuation.joint.intervals import Spectrogram
from qtool.attenuation.joint.thin import against_the_whole
from qtool.engine.runner import Runner
from qtool.io.traces.geometry import Geometry, Tile
from qtool.model.qtable import Measurement, QTable, join_tables, tabulate
from qtool.numerics.arrays import Array, triangle
from qtool.options.estimate import EstimateSettings
from qtool.spectra.spectrogram import GROUP
from qtool.steps.stacks.pool import Pool
from qtool.steps.stacks.pooled import Pooled
from qtool.steps.stacks.tiled import tile_tables

Fit = Callable[[Spectrogram, Array], Measurement]


def node_tables(
    pooled: Pooled, settings: EstimateSettings, fit: Fit, runner: Runner
) -> Iterator[QTable]:
    """A Q function every `radius` traces."""
    assert isinstance(settings.radius, int)
    geometry = pooled.pool.geometry
    step = max(settings.radius, 1)
    cube = geometry.kind == "cube"
    rows, cols = (range((size - 1) % step // 2, size, step) for size in geometry.shape)
    rows = rows if cube else range(geometry.shape[0])
    height, width = (8, 8) if cube else (1, 24)
    tasks = [
        (rows[top : top + height], cols[left : left + width])
        for top in range(0, len(rows), height)
        for left in range(0, len(cols), width)
    ]
    whole = pooled.fit.data.system if settings.entry.is_joint else None
    edges = pooled.fit.edges
    work = partial(_fit_nodes, pooled.pool, pooled.fit.analysis, whole, edges, settings, fit)
    yield from tile_tables(work, tasks, geometry, runner, "Fitting Q")


def _fit_nodes(
    pool: Pool,
    analysis: Analysis,
    whole: Equations | None,
    edges: Array,
    settings: EstimateSettings,
    fit: Fit,
    nodes: Tile,
) -> QTable | None:
    """The rows of some nodes. Thin intervals are measured against the `whole`, if it is given."""
    assert isinstance(settings.radius, int)
    radius = settings.radius
    geometry = pool.geometry
    reach = radius if geometry.kind == "cube" else 0
    rows = range(max(nodes[0][0] - reach, 0), min(nodes[0][-1] + reach + 1, geometry.shape[0]))
    cols = range(max(nodes[1][0] - radius, 0), min(nodes[1][-1] + radius + 1, geometry.shape[1]))
    node_row, node_col, index = _present_nodes(geometry, nodes, radius)
    if not len(index):
        return None
    size = GROUP if radius >= 2 * GROUP else 2
    total = None
    for top in range(rows.start, rows.stop, 16):
        for row, col, _, sums in pool.chunks([(range(top, min(top + 16, rows.stop)), cols)], size):
            weights = triangle(row - node_row[:, None], reach) * triangle(
                col - node_col[:, None], radius
            )
            part = sums.combine(weights)
            total = part if total is None else total + part
    assert total is not None
    block = pool.source.take(index)
    node_edges = np.broadcast_to(pool.warp(block, edges), (len(index), len(edges)))
    centres = np.broadcast_to(pool.warp(block, pool.windows.centres), total.traces.shape)
    location = block.location()
    begins = pool.start(block)
    tables = []
    for at in range(len(index)):
        if np.isfinite(node_edges[at]).all():
            data = analysis(total[at].precise(), centres[at] - pool.windows.centres)
            measured = fit(data, node_edges[at])
            if whole:
                measured = against_the_whole(measured, data.system, node_edges[at], whole, edges)
        else:
            measured = Measurement.missing("no-horizon")
        place = {name: values[at : at + 1] for name, values in location.items()}
        tables.append(tabulate(settings.method, measured, node_edges[at, None], begins[at], place))
    return join_tables(tables)


def _present_nodes(geometry: Geometry, nodes: Tile, radius: int) -> tuple[Array, Array, Array]:
    """Each node's row, column and trace. A node in a hole moves to a nearby trace of its line."""
    found = []
    near = radius // 2
    for row in nodes[0]:
        left = nodes[1][0] - near
        line = geometry.indices(range(row, row + 1), range(left, nodes[1][-1] + near + 1))[0]
        held = np.flatnonzero(line >= 0)
        if not held.size:
            continue
        for col in nodes[1]:
            nearest = held[np.abs(held + left - col).argmin()]
            if abs(nearest + left - col) <= max(near - 1, 0):
                found.append((row, nearest + left, line[nearest]))
    row_of, col_of, index = np.array(found, int).reshape(-1, 3).T
    return row_of, col_of, index
