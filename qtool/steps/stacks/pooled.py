"""Estimators that fit a whole time-frequency spectrum, pooled over the file or round nodes."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from qtool.attenuation.joint import intervals
from qtool.attenuation.joint.beds import Beds
from qtool.attenuation.joint.intervals import Spectrogram
from qtool.attenuation.joint.screening import Screening, screen
from qtool.attenuation.self_check import FurtherLoss, SelfCheck, q_to_add
from qtool.engine.runner import Runner
from qtool.io.traces.geometry import Geometry, Tile
from qtool.model.qtable import Measurement, QTable, join_tables, tabulate
from qtool.model.units import hertz_text, times_text
from qtool.numerics.arrays import Array, divide_up, triangle
from qtool.options.estimate import EstimateSettings
from qtool.options.kinds import Band
from qtool.reporting import Report
from qtool.spectra.figures import centroid
from qtool.spectra.signal import signal_spectrum
from qtool.spectra.spectrogram import GROUP, Sums
from qtool.steps.inputs.dataset import Dataset
from qtool.steps.inputs.edges import Edges, regular_edges
from qtool.steps.inputs.overburden import TimeOf
from qtool.steps.stacks.pool import Patches, Pool, plan_pool
from qtool.steps.stacks.spread import is_enough
from qtool.steps.stacks.tiled import tile_tables

Fit = Callable[[Spectrogram, Array], Measurement]
_PLACED_AT_ONCE = 1000  # traces


@dataclass(frozen=True)
class Analysis:
    """How any traces' sums are read: as those of the whole input were."""

    pool: Pool
    band: Band | None
    screening: Screening
    changes: Array
    lasting: float
    doubt: float = 0.0
    beds: Beds | None = None

    def __call__(self, sums: Sums, shifts: Array | float = 0.0) -> Spectrogram:
        """`shifts` are the times by which the windows there lie below their usual ones."""
        usual = self.pool.windows
        windows = replace(usual, centres=usual.centres + shifts)
        changes = np.interp(self.changes, usual.centres, windows.centres)
        spectrum = signal_spectrum(sums, windows, self.band)
        if self.beds:
            spectrum = self.beds.removed_from(spectrum)
        return Spectrogram(self.screening(spectrum), None, changes, self.lasting, self.doubt)


@dataclass(frozen=True)
class Pooled:
    """The spectrum of a whole input, and the edges that go with it. `begin` is its usual start."""

    analysis: Analysis
    patches: Patches
    data: Spectrogram
    edges: Array
    begin: float
    check: SelfCheck | None = None

    @property
    def pool(self) -> Pool:
        """The reader that summed the spectra."""
        return self.analysis.pool

    @property
    def signal_span(self) -> tuple[float, float]:
        """The times below the start between which there is signal."""
        top, base = intervals.signal_range(self.data.spectrum, -np.inf, np.inf)
        return top - self.begin, base - self.begin

    def flagged(self, measured: Measurement) -> Measurement:
        """The measurement, with the reason why an interval in the stretched top has no value."""
        top = self.analysis.screening.stretched
        centres = self.pool.windows.centres
        above = (measured.problem == "no-signal") & (self.edges[:-1] < centres[top]) & (top > 0)
        return replace(measured, problem=np.where(above, "stretched", measured.problem))

    def checked(self, check: SelfCheck) -> "Pooled":
        """The pooled spectrum, with error bars that take in what that check missed."""
        analysis = replace(self.analysis, doubt=check.doubt)
        data = replace(self.data, doubt=check.doubt) if check.doubt else self.data
        return replace(self, analysis=analysis, data=data, check=check)

    def tell(self, report: Report) -> None:
        """Say what was used, what was left out, and how the self-check went."""
        for note in self._notes():
            report.note(note)
        if self.check:
            self.check.tell(report)

    def _notes(self) -> list[str]:
        spectrum = self.data.spectrum
        screening = self.analysis.screening
        windows = spectrum.windows
        used = spectrum.windows.freqs[spectrum.weights.any(axis=0)]
        if not used.size:
            return []
        live = windows.centres[spectrum.power.any(axis=1)]
        top, base = intervals.signal_range(spectrum, -np.inf, np.inf)
        told = "its coherence between traces" if spectrum.coherent else "a noise floor"
        found = screening.findings()
        if screening.stretched:
            found.append(
                f"the top down to {times_text(top, decimals=2)}, where NMO stretch dulls the data"
            )
        if base < live[-1]:
            found.append(f"the tail below {times_text(base, decimals=2)}, which holds only noise")
        times = times_text(max(top, self.edges[0]), min(base, self.edges[-1]), decimals=2)
        notes = [
            f"Used {times} and {hertz_text(used[0], used[-1])}, in windows of "
            f"{times_text(windows.duration, decimals=2)}; signal was told from noise by {told}."
        ]
        share = self.patches.share
        if share < 1:
            total = int(self.pool.geometry.runs[:, 4].sum())
            notes.append(
                f"Pooled about {round(share * total, -2):,.0f} of {total:,} traces, spread through "
                "the input; --all-traces reads them all."
            )
        if found:
            notes.append(f"Left out: {'; '.join(found)}.")
        return notes


def pool_input(
    dataset: Dataset,
    settings: EstimateSettings,
    start: TimeOf,
    stated: Edges | None,
    runner: Runner,
    preview: bool,
) -> Pooled:
    """Read as much of the input as the error bars need, or with `preview` the least spread of it,
    and choose what was not given."""
    sample = dataset.sample.alive()
    edges = stated.typical(sample) if stated else None
    horizons = stated if settings.horizons is not None else None
    pool = plan_pool(dataset, start, edges, horizons, settings.window)
    if settings.as_published and settings.entry.collapses:
        pool = replace(pool, windows=replace(pool.windows, gaussian=True))
    begin = float(np.median(start(sample)))
    if pool.anchors not in (None, horizons) and pool.usual is not None:
        begin = float(pool.usual[0])
    first = None
    before = None
    for patches in _readings(pool, settings, runner):
        pooled = analysed(pool, patches, settings, edges, begin)
        first = first or pooled
        if preview or patches.share == 1:
            break
        now = intervals.measure(pooled.data, pooled.edges)
        if is_enough(now, before):
            break
        before = now
    if first and settings.checks_itself:
        check = _self_check(first, settings, float(np.median(sample.delays)), runner)
        return pooled.checked(check) if check else pooled
    return pooled


def _readings(pool: Pool, settings: EstimateSettings, runner: Runner) -> Iterator[Patches]:
    return iter([pool.whole(runner)]) if settings.all_traces else pool.spreads(runner)


def _self_check(
    pooled: Pooled, settings: EstimateSettings, delay: float, runner: Runner
) -> SelfCheck | None:
    """Read the traces of `pooled` again with a further loss. None if they gave no Q at all."""
    ends = pooled.edges[[0, -1]]
    spectrum = pooled.data.spectrum
    before = intervals.measure(pooled.data, ends).inv_q.item()
    if not np.isfinite(before):
        return None
    frequency = float(centroid(spectrum.weights.sum(axis=0), spectrum.windows.freqs))
    top, base = intervals.signal_range(spectrum, -np.inf, np.inf)
    q = q_to_add(frequency, base - top)
    # Windows that hang from horizons lie higher on some traces, and the loss must reach them all.
    begin = 0.0 if pooled.pool.anchors else top - delay
    pool = replace(pooled.pool, altered=FurtherLoss(q, pooled.pool.source.layout, begin))
    patches = next(_readings(pool, settings, runner))
    dulled = analysed(pool, patches, settings, ends, pooled.begin)
    return SelfCheck(q, intervals.measure(dulled.data, ends).inv_q.item() - before)


def analysed(
    pool: Pool,
    patches: Patches,
    settings: EstimateSettings,
    edges: Array | None,
    begin: float,
    beds: Beds | None = None,
    within: tuple[float, float] = (-np.inf, np.inf),
) -> Pooled:
    """Screen the summed spectra, and choose the edges `within` two times if there are none."""
    windows = pool.windows
    unscreened = signal_spectrum(patches.total, windows, settings.band)
    if beds:
        unscreened = beds.removed_from(unscreened)
    screening = screen(unscreened)
    data = Spectrogram(screening(unscreened), patches.blocks)
    top, base = intervals.signal_range(data.spectrum, *np.clip(windows.span, *within))
    found = intervals.choose_edges(data.system, top, base)
    if edges is None:
        edges = regular_edges(top, base, settings.every) if settings.every else found
    changes = found[1:-1]
    analysis = Analysis(pool, settings.band, screening, changes, data.system.lasting, beds=beds)
    return Pooled(analysis, patches, replace(data, changes=changes), edges, begin)


def pooled_table(pooled: Pooled, method: str, fit: Fit) -> QTable:
    """One Q function for the whole input."""
    measured = pooled.flagged(fit(pooled.data, pooled.edges))
    return tabulate(method, measured, pooled.edges[None], pooled.begin)


def patch_table(pooled: Pooled, measured: Measurement) -> QTable:
    """The pooled function at the middle of each patch, where its edges follow the water bottom."""
    middles = [pooled.pool.geometry.nearest(*position) for position in pooled.patches.positions]
    return placed_table(pooled, np.unique(middles), measured, pooled.edges)


def placed_table(pooled: Pooled, index: Array, measured: Measurement, edges: Array) -> QTable:
    """Rows at the traces `index`, with the usual `edges` moved as the windows are there."""
    pool = pooled.pool
    warped = []
    starts = []
    places = []
    for part in np.array_split(index, divide_up(len(index), _PLACED_AT_ONCE)):
        block = pool.source.take(part)
        warped.append(np.broadcast_to(pool.warp(block, edges), (len(part), len(edges))))
        starts.append(pool.start(block))
        places.append(block.location())
    location = {key: np.concatenate([place[key] for place in places]) for key in places[0]}
    return tabulate("joint", measured, np.concatenate(warped), np.concatenate(starts), location)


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
    work = partial(_fit_nodes, pooled.analysis, pooled.edges, settings, fit)
    yield from tile_tables(work, tasks, geometry, runner, "Fitting Q")


def _fit_nodes(
    analysis: Analysis, edges: Array, settings: EstimateSettings, fit: Fit, nodes: Tile
) -> QTable | None:
    assert isinstance(settings.radius, int)
    pool = analysis.pool
    radius = settings.radius
    geometry = analysis.pool.geometry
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
