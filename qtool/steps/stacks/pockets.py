"""Look over a whole input for places where Q departs from the rest, and measure those."""

from dataclasses import replace
from functools import partial
from itertools import pairwise

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from qtool.attenuation.joint.equations import travel_times
from qtool.attenuation.places import lateral
from qtool.attenuation.places.departures import Departures, departures
from qtool.engine.runner import Runner
from qtool.io.traces.geometry import Tile
from qtool.model.qtable import Measurement, QTable
from qtool.numerics.arrays import Array, divide
from qtool.numerics.sampling import end_to_end
from qtool.options.estimate import EstimateSettings
from qtool.spectra.figures import centroid
from qtool.spectra.signal import SignalSpectrum
from qtool.spectra.spectrogram import Sums
from qtool.steps.stacks.cells import Cells
from qtool.steps.stacks.pool import Pool
from qtool.steps.stacks.pooled import Pooled, placed_table

_TASK_SAMPLES = 750_000
_LEAST_CELLS = 8
_LAYER, _MOST_LAYERS = 0.75, 16  # a layer's thickness, in windows
_REFINED_RADIUS = 3  # cells; a broader departure is well enough known from the first look
_BACKGROUND_PLACES = 12  # along each axis, so that a table and its maps cover the survey


def pocket_table(pooled: Pooled, settings: EstimateSettings, runner: Runner) -> QTable | None:
    """Q by place, with places close together where it departs from the pooled function; or None
    if it departs nowhere."""
    cells = Cells.of(pooled.pool, settings.all_traces)
    spectrum = pooled.fit.spectrum
    if np.prod(cells.shape) < _LEAST_CELLS or not spectrum.weights.any():
        return None
    if cells.unseen:
        with runner.report.in_detail(False):
            runner.report.note(cells.unseen)
    edges = pooled.fit.edges if settings.has_edges else _finer_edges(pooled)
    usual = _usual_q(pooled, edges)
    layers = _layers(pooled, edges, usual.inv_q)
    found = _read(pooled, cells, cells.first_look(), runner, "Looking for pockets")
    result = lateral.search(found, layers)
    if not result.radius.any():
        return None
    small = lateral.surroundings(np.where(result.radius <= _REFINED_RADIUS, result.radius, 0))
    if cells.stride > 1 and small.any():
        finer = _read(pooled, cells, cells.pieces_of(small), runner, "Measuring pockets")
        found = Departures(
            np.where(small[..., None], finer.tstar, found.tstar),
            np.where(small[..., None], finer.weights * cells.fraction_read, found.weights),
        )
    changes = lateral.changes(found, result, layers)
    return _table(pooled, cells, edges, usual, changes) if changes.inv_q.any() else None


def _finer_edges(pooled: Pooled) -> Array:
    """The pooled function's edges, with each interval cut into thin layers."""
    edges = pooled.fit.edges
    thickness = max(_LAYER * pooled.pool.windows.duration, np.ptp(edges) / _MOST_LAYERS)
    parts = [
        np.linspace(top, base, max(round((base - top) / thickness), 1) + 1)[:-1]
        for top, base in pairwise(edges)
    ]
    if len(parts[-1]) > 2:  # the last layer is only half seen, so it is made thicker
        parts[-1] = parts[-1][:-1]
    return np.concatenate([*parts, edges[-1:]])


def _usual_q(pooled: Pooled, edges: Array) -> Measurement:
    """The pooled function in each layer."""
    measured = pooled.fit.flagged(pooled.fit.measured)
    interval = np.searchsorted(pooled.fit.edges, (edges[:-1] + edges[1:]) / 2) - 1
    shape = (len(pooled.fit.edges) - 1,)
    return Measurement(
        *(np.broadcast_to(part, shape)[interval] for part in vars(measured).values())
    )


def _layers(pooled: Pooled, edges: Array, inv_q: Array) -> lateral.Layers:
    spectrum = pooled.fit.spectrum
    spent = travel_times(spectrum, edges)
    spent[:, 0] += edges[0] - pooled.pool.begin  # the first layer stands for all that is above it
    frequency = float(centroid(spectrum.weights.sum(axis=0), spectrum.windows.freqs))
    return lateral.Layers(np.maximum(spent, 0), np.nan_to_num(inv_q), frequency)


def _read(
    pooled: Pooled, cells: Cells, pieces: list[Tile], runner: Runner, label: str
) -> Departures:
    """A grid of the departures in some pieces of the input."""
    pool = pooled.pool
    traces = len(pieces[0][0]) * len(pieces[0][1]) if pieces else 1
    step = max(1, _TASK_SAMPLES // (traces * pool.source.layout.samples))
    tasks = [pieces[at : at + step] for at in range(0, len(pieces), step)]
    shape = (int(np.prod(cells.shape)), len(pool.windows.centres))
    total = np.zeros(shape, np.float32)
    weights = np.zeros(shape, np.float32)
    parts = np.zeros((len(total), 1), np.float32)
    work = partial(_departures_in, pool, cells, pooled.fit.spectrum, pooled.fit.data.system.freqs)
    for numbers, found in runner.map(work, tasks, label):
        total[numbers] += found.tstar * found.weights
        weights[numbers] += found.weights
        parts[numbers] += 1
    grid = (*cells.shape, -1)
    tstar = divide(total, weights).astype(np.float32)
    weights /= np.maximum(parts, 1)
    return Departures(tstar.reshape(grid), weights.reshape(grid)).without_low_fold()


def _departures_in(
    pool: Pool, cells: Cells, whole: SignalSpectrum, freqs: Array, pieces: list[Tile]
) -> tuple[Array, Departures]:
    """The cells that some pieces fall in, and their departures."""
    numbers = []
    parts = []
    for row, col, last, sums in pool.chunks(pieces, cells.summed_traces):
        held = np.flatnonzero(last >= 0)
        numbers.append(cells.numbers(row[held], col[held], last[held]))
        parts.append(sums[held])
    if not parts:
        nothing = np.zeros((0, len(pool.windows.centres)), np.float32)
        return np.zeros(0, int), Departures(nothing, nothing)
    number = np.concatenate(numbers)
    sums = Sums.join(parts)
    distinct = np.unique(number)
    return distinct, departures(sums.combine(distinct[:, None] == number), whole, freqs)


def _table(
    pooled: Pooled, cells: Cells, edges: Array, usual: Measurement, changes: lateral.Changes
) -> QTable:
    """Rows where Q departs, round that to stop the interpolation, and sparsely elsewhere."""
    departs = np.pad(changes.inv_q.any(axis=-1), 1)
    kept = np.array(sliding_window_view(departs, (3, 3)).any(axis=(2, 3)))
    lattice = (end_to_end(_BACKGROUND_PLACES, size) for size in cells.shape)
    kept[np.ix_(*lattice)] = True
    middles = cells.middles()
    kept &= middles >= 0
    index, order = np.unique(middles[kept], return_index=True)
    measured = replace(
        usual,
        inv_q=usual.inv_q + changes.everywhere + changes.inv_q[kept][order],
        inv_q_sd=np.hypot(usual.inv_q_sd, changes.sd[kept][order]),
        problem=np.where(changes.seen[kept][order], usual.problem, "no-signal"),
    )
    return placed_table(pooled, index, measured, edges)
