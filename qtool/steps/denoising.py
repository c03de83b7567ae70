"""Remove noise from an input."""

from dataclasses import dataclass, replace

import numpy as np

from qtool.attenuation.pooling import LEAST_LINES
from qtool.engine.runner import Runner
from qtool.engine.tiles import Patch, Tiling
from qtool.engine.traces import TraceJob, blockwise
from qtool.errors import UsageError
from qtool.filters.denoising import lowrank
from qtool.filters.denoising.fx import FxFilter
from qtool.filters.denoising.guided import GuidedFilter
from qtool.filters.denoising.lowrank import Decomposition, LowRankFilter, WholeMatrixFilter
from qtool.io.traces.geometry import Geometry, Tile
from qtool.io.traces.layout import Block
from qtool.io.traces.sources import Source
from qtool.model.units import counted
from qtool.numerics.arrays import Array, divide, moved_down
from qtool.numerics.mutes import restore_mutes
from qtool.options.denoise import DenoiseSettings
from qtool.spectra import noise
from qtool.steps.inputs.dataset import Dataset
from qtool.steps.inputs.patches import guided_part
from qtool.steps.stacks.pool import survey_spectrum

_LINE_SAMPLES = 600_000
_CUBE_SAMPLES = 4_000_000
_WINDOW = 0.1
_MAX_WINDOW = 2048


def _outputs(block: Block, signal: Array, with_removed: bool) -> list[Block]:
    """Mutes and dead traces stay as they were."""
    kept = block.with_signal(restore_mutes(signal, block.live_data))
    return [kept, replace(block, data=block.data - kept.data)] if with_removed else [kept]


@dataclass(frozen=True)
class Prediction:
    """f-x filtering of tiles: along each line or gather, and on a cube across the lines too."""

    source: Source
    geometry: Geometry
    filter: FxFilter
    with_removed: bool

    @property
    def crosswise(self) -> bool:
        """Whether both directions are used."""
        return self.geometry.kind == "cube" and min(self.geometry.shape) >= 4

    def tiles(self) -> list[Tile]:
        """The tiles that are filtered, one in each task."""
        hop = self.filter.hop
        samples = self.source.layout.samples
        if not self.crosswise:
            return self.geometry.strips(max(2 * hop, _LINE_SAMPLES // samples), hop)
        side = hop * max(1, int(np.sqrt(_CUBE_SAMPLES / samples) / hop))
        return self.geometry.tiles(side, side)

    def _along(self, row: int, cols: range) -> tuple[Block, Array]:
        """A row's traces and their signal."""
        size = self.geometry.shape[1] if self.geometry.kind == "cube" else self.geometry.length(row)
        cols = range(cols.start, min(cols.stop, size))
        needed = self.filter.needs(cols, size) if cols else range(0)
        block = self.source.take(self.geometry.indices(range(row, row + 1), needed)[0])
        inner_block = block[cols.start - needed.start : cols.stop - needed.start] if cols else block
        return inner_block, self._filtered(
            block, cols, size, inner_block
        ) if cols else inner_block.data

    def _filtered(self, block: Block, wanted: range, size: int, inner_block: Block) -> Array:
        """Traces with different delays are laid on one time axis for it."""
        samples = block.layout.samples
        usual = np.percentile(block.delays, 50, method="lower")
        shifts, back = (
            np.rint((one.delays - usual) / block.layout.dt).clip(-samples, samples).astype(int)
            for one in (block, inner_block)
        )
        first = shifts.min()
        grid = moved_down(block.live_data, shifts - first, samples + shifts.max() - first)
        return moved_down(self.filter(grid, wanted, size), first - back, samples)

    def __call__(self, tile: Tile) -> list[Block]:
        rows, cols = tile
        if not self.crosswise:
            blocks, signals = zip(*(self._along(row, cols) for row in rows), strict=True)
            block = Block.join(list(blocks))
            signal = np.concatenate(signals)
        else:
            block, signal = self._both_ways(rows, cols)
        if (block.index < 0).any():
            block, signal = block[block.index >= 0], signal[block.index >= 0]
        return _outputs(block, signal, self.with_removed)

    def _both_ways(self, rows: range, cols: range) -> tuple[Block, Array]:
        """The mean of the two directions, which is the same in either sort order."""
        size = self.geometry.shape[0]
        samples = self.source.layout.samples
        needed = self.filter.needs(rows, size)
        index = self.geometry.indices(needed, cols)
        headers = np.empty((*index.shape, self.source.layout.header_size), np.uint8)
        data, signal = (
            np.empty((len(lines), len(cols), samples), "f4") for lines in (needed, rows)
        )
        for at, row in enumerate(needed):
            if row in rows:
                block, signal[row - rows.start] = self._along(row, cols)
            else:
                block = self.source.take(index[at])
            headers[at], data[at] = block.headers, block.data
        inner = slice(rows.start - needed.start, rows.stop - needed.start)
        for col in range(len(cols)):
            block = Block(self.source.layout, index[:, col], headers[:, col], data[:, col])
            signal[:, col] += self._filtered(block, rows, size, block[inner])
        signal /= 2
        flat = (values[inner].reshape(index[inner].size, -1) for values in (headers, data))
        return Block(self.source.layout, index[inner].ravel(), *flat), signal.reshape(-1, samples)

    def job(self, source: Source) -> TraceJob:
        """The job that filters the whole input."""
        ordered = self.geometry.kind != "cube"
        return TraceJob("Denoising", self, self.tiles(), source.count, ordered)

    def shown(self, block: Block) -> Array:
        """The signal of a run of one row's traces."""
        row, first = self.geometry.cell_of(int(block.index[0]))
        last = self.geometry.cell_of(int(block.index[-1]))[1]
        step = self.filter.width if self.crosswise else last + 1 - first
        pieces = [range(col, min(col + step, last + 1)) for col in range(first, last + 1, step)]
        return np.concatenate([self((range(row, row + 1), cols))[0].data for cols in pieces])


@dataclass(frozen=True)
class RankReduction:
    """Low-rank filtering of blocks. `noise` is its rms at `times`, on traces of unit mean size."""

    filter: LowRankFilter | WholeMatrixFilter
    times: Array
    noise: Array
    with_removed: bool

    def _scaled(self, block: Block) -> tuple[Array, Array, Array]:
        data = block.live_data
        size = np.abs(data).mean(axis=1, keepdims=True, dtype=float)
        noise = np.broadcast_to(np.interp(block.times, self.times, self.noise), data.shape)
        return divide(data, size).astype(np.float32), noise, size

    def __call__(self, block: Block) -> list[Block]:
        data, noise, size = self._scaled(block)
        return _outputs(
            block, (self.filter(data, noise) * size).astype(np.float32), self.with_removed
        )

    def job(self, source: Source) -> TraceJob:
        """The job that filters the whole input."""
        return blockwise("Denoising", source, self, traces=16)

    def decomposition(self, block: Block) -> Decomposition:
        """The low-rank decomposition of the block's middle trace."""
        data, noise, _ = self._scaled(block.alive())
        return self.filter.decompose(data[len(data) // 2], noise[len(data) // 2])

    def shown(self, block: Block) -> Array:
        """The signal of some traces."""
        return self(block)[0].data


@dataclass(frozen=True)
class GuidedMean:
    """The mean along the structure, tile by tile."""

    tiling: Tiling
    filter: GuidedFilter
    with_removed: bool

    def __call__(self, patch: Patch) -> list[Block]:
        near, around = guided_part(patch, self.filter.guide)
        block, signal = near.with_signal(self.filter(near.block.live_data, around))
        return _outputs(block, signal, self.with_removed)

    def job(self, source: Source) -> TraceJob:
        """The job that filters the whole input."""
        return self.tiling.job("Denoising", self)

    def shown(self, block: Block) -> Array:
        """The signal of some traces."""
        return self.tiling.at(block.index, self).data


Denoiser = Prediction | RankReduction | GuidedMean


def _window_length(dataset: Dataset, window: float | None) -> int:
    """The samples in a window of time."""
    dt = dataset.layout.dt
    usual = max(min(_WINDOW, 100 * dt), 16 * dt)
    length = 2 * round(min((window or usual) / dt, max(dataset.layout.samples, 8)) / 2)
    if length > _MAX_WINDOW:
        raise UsageError(f"--window: {length:,} samples are past the limit of {_MAX_WINDOW:,}.")
    return length


def prediction(
    dataset: Dataset, settings: DenoiseSettings, runner: Runner, with_removed: bool
) -> Prediction:
    """Prepare f-x prediction."""
    geometry = dataset.geometry
    dt = dataset.layout.dt
    length = _window_length(dataset, settings.window)
    width = settings.window_traces // 2 * 2
    operator = FxFilter(dt, length, width, settings.filter_length, settings.band)
    prepared = Prediction(dataset.source, geometry, operator, with_removed)
    if geometry.shape[1] < 3:
        dataset.report.warn(
            "fx needs three neighbouring traces, so none were changed; try lowrank."
        )
    ways = ", along and across the lines" if prepared.crosswise else ""
    dataset.report.note(
        f"Predicted in windows of {length * dt:.3g} s and {operator.width} traces{ways}."
    )
    return prepared


def rank_reduction(
    dataset: Dataset, settings: DenoiseSettings, runner: Runner, with_removed: bool
) -> RankReduction:
    """Prepare the low-rank filter, from the input's signal and noise."""
    _ = dataset.geometry
    length = _window_length(dataset, settings.window)

    layout = dataset.layout
    if settings.as_published:
        whole = lowrank.WholeMatrixFilter(
            layout.samples,
            layout.dt,
            band=settings.band or (0, layout.nyquist),
            rank=settings.rank or lowrank.PUBLISHED_RANK,
            eta=lowrank.PUBLISHED_ETA if settings.eta is None else settings.eta,
            seed=settings.seed,
        )
        return RankReduction(whole, np.zeros(1), np.zeros(1), with_removed)
    spectrum = survey_spectrum(dataset, runner)
    band = settings.band or noise.signal_band(spectrum)
    dataset.report.note(
        f"Kept {band[0]:.3g} to {band[1]:.3g} Hz, in windows of {length * layout.dt:.3g} s."
    )
    operator = lowrank.LowRankFilter(
        layout.samples, layout.dt, band, length, settings.rank, settings.threshold, settings.seed
    )
    live = spectrum.power.any(axis=1) | ~spectrum.power.any()
    level = np.sqrt(noise.noise_variance(spectrum, band))
    return RankReduction(operator, spectrum.windows.centres[live], level[live], with_removed)


def guided_mean(
    dataset: Dataset, settings: DenoiseSettings, runner: Runner, with_removed: bool
) -> GuidedMean:
    """Prepare the mean along the structure, from the input's signal and noise."""
    geometry = dataset.geometry
    axes = 2 if geometry.kind == "cube" and min(geometry.shape) >= LEAST_LINES else 1
    reach = settings.neighbours if isinstance(settings.neighbours, int) else None
    if reach is None and not (geometry.is_sorted and geometry.count > 1):
        dataset.report.warn("guided needs neighbouring traces, so it only keeps the signal's band.")
        reach = 0
    operator = GuidedFilter.of(survey_spectrum(dataset, runner), axes, reach, settings.band)
    guide = operator.guide
    if guide:
        ways = ", along and across the lines" if geometry.kind == "cube" else ""
        dataset.report.note(f"Averaged {counted(guide.reach, 'trace')} to each side{ways}.")
    return GuidedMean(dataset.tiling(guide.halo if guide else 0), operator, with_removed)
