"""Run the joint fit of gathers over an input."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import partial, reduce
from itertools import product
from operator import add

import numpy as np

from qtool.attenuation.joint import intervals
from qtool.attenuation.joint.beds import Beds, beds_of
from qtool.attenuation.joint.equations import Equations
from qtool.attenuation.joint.intervals import regular_edges
from qtool.attenuation.joint.offsets import OffsetSpectra, offset_equations
from qtool.attenuation.joint.thin import against_the_whole
from qtool.attenuation.self_check import FurtherLoss, SelfCheck, q_to_add
from qtool.engine.runner import Runner
from qtool.errors import DataError
from qtool.estimators.prestack.by_offset import RANGES, OffsetSums, offset_sums
from qtool.filters.compensation.offsets import round_nmo
from qtool.io.traces.geometry import Geometry, Tile
from qtool.model.qtable import Measurement, QTable, join_tables, tabulate
from qtool.model.units import counted, hertz_text, times_text
from qtool.numerics.arrays import Array, triangle
from qtool.numerics.mutes import restore_mutes
from qtool.numerics.sampling import evenly_spread
from qtool.options.estimate import EstimateSettings
from qtool.spectra.figures import centroid
from qtool.spectra.signal import SignalSpectrum, signal_spectrum
from qtool.spectra.spectrogram import Windows
from qtool.steps.gathers.reading import GatherInput
from qtool.steps.inputs.dataset import Dataset
from qtool.steps.inputs.edges import Edges
from qtool.steps.inputs.overburden import TimeOf
from qtool.steps.stacks.pool import plan_pool
from qtool.steps.stacks.pooled import tell_thin
from qtool.steps.stacks.sharpening import is_tied, tell_beds
from qtool.steps.stacks.tiled import tile_tables
from qtool.steps.wells.tying import Well

_POOLED_SAMPLES = 20_000_000  # of a larger input, a spread of about this many is read
_CHECKED_SAMPLES = 2_000_000  # are read again by the self-check
_SHORTER = 0.75  # times the window of a stack, so that the stretch varies less within one
_TASK_GATHERS = 8
_TASK_NODES = 8  # along each axis


@dataclass(frozen=True)
class _Summing:
    """Sums the spectra of gathers by offset. With a `further_loss`, they pass through it first."""

    gathers: GatherInput
    windows: Windows
    start: TimeOf
    settings: EstimateSettings
    further_loss: FurtherLoss | None = None

    def one(self, number: int) -> OffsetSums:
        block = self.gathers.block(number)
        gather = self.gathers.corrected(block)
        if self.further_loss:
            tstar = gather.arrivals / self.further_loss.q
            dulled = round_nmo(
                self.further_loss.filter, gather.data, gather.arrivals, tstar, self.windows.dt
            )
            gather = replace(gather, data=restore_mutes(dulled, gather.data))
        top = float(self.start(block[:1])[0])
        sums = offset_sums(gather, self.windows, top, self.settings.stretch_mute / 100)
        return sums if self.settings.stretch_compensation else sums.without_stretch()

    def several(self, numbers: Array) -> OffsetSums:
        return reduce(add, map(self.one, numbers.tolist()))

    def total(self, numbers: Array, runner: Runner) -> OffsetSums:
        tasks = [numbers[at : at + _TASK_GATHERS] for at in range(0, len(numbers), _TASK_GATHERS)]
        return reduce(add, runner.map(self.several, tasks, "Measuring spectra"))


@dataclass(frozen=True)
class _Fitting:
    """Turns any gathers' sums into equations. `dix` is v_rms² t at each window."""

    windows: Windows
    settings: EstimateSettings
    dix: Array
    beds: Beds | None = None

    def spectra(self, sums: OffsetSums) -> list[SignalSpectrum]:
        band = self.settings.band
        spectra = [signal_spectrum(sums.spectra[at], self.windows, band) for at in range(RANGES)]
        return [self.beds.removed_from(one) for one in spectra] if self.beds else spectra

    def overall(self, sums: OffsetSums, spectra: list[SignalSpectrum]) -> SignalSpectrum:
        """The spectrum of all ranges together, with the best weight that any of them has."""
        total = signal_spectrum(
            sums.spectra.combine(np.ones(RANGES)), self.windows, self.settings.band
        )
        total = self.beds.removed_from(total) if self.beds else total
        return replace(total, weights=np.max([one.weights for one in spectra], axis=0))

    def equations(self, sums: OffsetSums) -> Equations | None:
        """The equations of some sums, or None if fewer than two windows hold signal."""
        spectra = self.spectra(sums)
        overall = self.overall(sums, spectra)
        if np.count_nonzero(overall.weights.any(axis=1)) < 2:
            return None
        return offset_equations(OffsetSpectra(spectra, sums, self.dix), overall)


@dataclass(frozen=True)
class PooledGathers:
    """The fit of a whole input. `changes` are the times at which Q was found to change, and `begin`
    is the usual start. `system` is None if there was too little signal."""

    summing: _Summing
    fitting: _Fitting
    sums: OffsetSums
    system: Equations | None
    edges: Array
    changes: Array
    begin: float
    check: SelfCheck | None = None

    def measure(self, edges: Array) -> Measurement:
        """The mean 1/Q between each two edges."""
        return _measured(self.system, edges, self.changes, self.check)

    def table(self, method: str) -> QTable:
        """One Q function for the whole input."""
        return tabulate(method, self.measure(self.edges), self.edges[None], self.begin)


def _measured(
    system: Equations | None, edges: Array, changes: Array, check: SelfCheck | None = None
) -> Measurement:
    if system is None:
        return Measurement.missing("no-signal")
    doubt = check.doubt if check else 0.0
    return intervals.measure_systems([(1.0, system)], system.spectrum, edges, changes, doubt)


def pool_gathers(
    dataset: Dataset,
    gathers: GatherInput,
    settings: EstimateSettings,
    start: TimeOf,
    stated: Edges | None,
    well: Well | None,
    runner: Runner,
) -> PooledGathers:
    """Fit a spread of the gathers, choose the edges if none are `stated`, and report."""
    sample = dataset.sample.alive()
    report = dataset.report
    edges = stated.typical(sample) if stated else None
    windows = _windows(dataset, start, edges, settings.window)
    summing = _Summing(gathers, windows, start, settings)
    numbers = _spread(gathers, None if settings.all_traces else _POOLED_SAMPLES)
    sums = summing.total(numbers, runner)
    _check_some_offsets_reach(sums, dataset)

    velocity = np.median(gathers.velocities.at(sample.location(), windows.centres[None]), axis=0)
    fitting = _Fitting(
        windows, settings, np.maximum.accumulate(velocity**2 * windows.centres.clip(windows.dt))
    )
    if well and is_tied(well, report):
        nearest = max(
            fitting.spectra(sums), key=lambda spectrum: spectrum.weights.any(axis=1).sum()
        )
        beds = beds_of(nearest, well.on_the_traces(), tied=True, intrinsic=False)
        tell_beds(beds, report)
        fitting = replace(fitting, beds=beds)
    system = fitting.equations(sums)

    found = np.array(windows.span)
    if system:
        found = _resolved_edges(system, *intervals.signal_range(system.spectrum, *found))
        report.note(_describe(system.spectrum, found, len(numbers), gathers.source.count))
    if edges is None:
        edges = regular_edges(found[0], found[-1], settings.every) if settings.every else found
    if system:
        tell_thin(system.spectrum, edges, report)
    begin = float(np.median(start(sample)))
    pooled = PooledGathers(summing, fitting, sums, system, edges, found[1:-1], begin)
    if system and settings.self_check:
        check = _self_check(pooled, system.spectrum, found[[0, -1]], runner)
        if check:
            check.tell(report)
        return replace(pooled, check=check)
    return pooled


def _windows(
    dataset: Dataset, start: TimeOf, edges: Array | None, duration: float | None
) -> Windows:
    edges = None if edges is None else edges.clip(*dataset.span)
    duration = duration or _SHORTER * plan_pool(dataset, start, edges).windows.duration
    return plan_pool(dataset, start, edges, window=duration).windows


def _resolved_edges(system: Equations, top: float, base: float) -> Array:
    """The edges at which Q clearly changes. On a stack, stretch may excuse a top that gains high
    frequencies; here it is undone, so such a top is no layer."""
    edges = intervals.choose_edges(system, top, base)
    while len(edges) > 2 and _measured(system, edges, edges[1:-1]).inv_q[0] < 0:
        edges = np.delete(edges, 1)
    return edges


def _spread(gathers: GatherInput, most_samples: int | None) -> Array:
    """The numbers of evenly spread gathers that hold about so many samples; or of all."""
    source = gathers.source
    if most_samples is None:
        return np.arange(source.count)
    count = int(
        np.clip(most_samples / (source.folds.mean() * source.layout.samples), 1, source.count)
    )
    return evenly_spread(count, source.count)


def _check_some_offsets_reach(sums: OffsetSums, dataset: Dataset) -> None:
    if sums.rays[..., 0].any() or not dataset.sample.live_data.any():
        return
    offsets = np.abs(dataset.sample.key("offset"))
    raise DataError(
        f"{dataset.traces.name}: no live offsets (byte {dataset.layout.keys['offset'][0]}: "
        f"{offsets.min()} to {offsets.max()}) reach any window.\nGive a larger --stretch-mute, and "
        "check the units of --velocity."
    )


def _describe(spectrum: SignalSpectrum, edges: Array, read: int, count: int) -> str:
    used = spectrum.windows.freqs[spectrum.weights.any(axis=0)]
    which = counted(count, "gather")
    if read != count:
        which = f"{read:,} of {which}"
    return (
        f"Fitted all offsets of {which} together, each on its own "
        f"ray: {times_text(edges[0], edges[-1], decimals=2)} and {hertz_text(used[0], used[-1])}."
    )


def _self_check(
    pooled: PooledGathers, spectrum: SignalSpectrum, ends: Array, runner: Runner
) -> SelfCheck | None:
    """Read some of the gathers with and without a further loss. None if they gave no Q at all."""
    summing = pooled.summing
    numbers = _spread(summing.gathers, _CHECKED_SAMPLES)

    def mean_inv_q(summing: _Summing) -> float:
        system = pooled.fitting.equations(summing.total(numbers, runner))
        return _measured(system, ends, np.empty(0)).inv_q.item()

    before = mean_inv_q(summing)
    if not np.isfinite(before):
        return None
    frequency = float(centroid(spectrum.weights.sum(axis=0), spectrum.windows.freqs))
    q = q_to_add(frequency, ends[1])
    layout = summing.gathers.source.layout
    further_loss = FurtherLoss(q, layout.samples, layout.dt, frequency)
    dulling = replace(summing, further_loss=further_loss)
    return SelfCheck(q, mean_inv_q(dulling) - before)


def node_tables(
    pooled: PooledGathers, stated: Edges | None, radius: int, runner: Runner
) -> Iterator[QTable]:
    """A Q function every `radius` gathers, from those within that many of it."""
    grid = pooled.summing.gathers.grid()
    step = max(radius, 1)
    rows, cols = (range((size - 1) % step // 2, size, step) for size in grid.shape)
    if grid.kind != "cube":
        rows = range(grid.shape[0])
    tiles = [
        (rows[top : top + _TASK_NODES], cols[left : left + _TASK_NODES])
        for top in range(0, len(rows), _TASK_NODES)
        for left in range(0, len(cols), _TASK_NODES)
    ]
    yield from tile_tables(partial(_fit_nodes, pooled, stated, grid, radius), tiles, grid, runner)


def _fit_nodes(
    pooled: PooledGathers, stated: Edges | None, grid: Geometry, radius: int, nodes: Tile
) -> QTable | None:
    summing = pooled.summing
    tables = []
    across = radius if grid.kind == "cube" else 0
    weights = np.outer(
        triangle(np.arange(-across, across + 1), across),
        triangle(np.arange(-radius, radius + 1), radius),
    )
    for row, col in product(*nodes):
        near = grid.indices(
            range(row - across, row + across + 1), range(col - radius, col + radius + 1)
        )
        if near[across, radius] < 0:
            continue
        neighbours = zip(near[near >= 0].tolist(), weights[near >= 0], strict=True)
        sums = reduce(add, (summing.one(number).scaled(weight) for number, weight in neighbours))
        first = summing.gathers.block(int(near[across, radius]))[:1]
        edges = stated(first)[0] if stated else pooled.edges
        measured = Measurement.missing("no-horizon")
        if np.isfinite(edges).all():
            system = pooled.fitting.equations(sums)
            measured = _measured(system, edges, pooled.changes, pooled.check)
            if system and pooled.system:
                measured = against_the_whole(measured, system, edges, pooled.system, pooled.edges)
        method = summing.settings.method
        tables.append(
            tabulate(method, measured, edges[None], summing.start(first), first.location())
        )
    return join_tables(tables) if tables else None
