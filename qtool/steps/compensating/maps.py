"""Maps of a cube: its t*, and its amplitudes before and after."""

from dataclasses import dataclass
from functools import partial

import numpy as np

from qtool.engine.runner import Runner
from qtool.io.traces.sources import Source
from qtool.numerics.arrays import Array, divide_up
from qtool.spectra.figures import Span
from qtool.steps.compensating.compensation import Compensation
from qtool.steps.inputs.dataset import Dataset

_MOST_SIDE = 160  # traces along each axis
_MOST_SAMPLES = 25_000_000  # that are filtered again for the maps


@dataclass(frozen=True)
class Maps:
    """Each is a (rows, columns) grid of thinned traces, with NaN outside the survey.

    `numbers` has each axis's key, and its first and last line number. `tstar` is at the base of the
    `window`, and `rms` within it. That and each of `slices` is a pair: before and after.
    """

    numbers: list[tuple[str, float, float]]
    window: Span
    tstar: Array
    rms: Array
    times: tuple[float, ...]
    slices: Array

    @property
    def strongest(self) -> dict[str, int]:
        """The line numbers where t* departs most from its median; none if it is level."""
        departure = np.nan_to_num(np.abs(self.tstar - np.nanmedian(self.tstar)))
        if departure.max() <= 0.01 * np.nanmax(self.tstar):
            return {}
        # The middle of a plateau, and not its first corner.
        top = np.argwhere(departure >= 0.97 * departure.max())
        cell = top[np.abs(top - np.median(top, axis=0)).sum(axis=1).argmin()]
        return {
            key: round(first + (last - first) * at / max(size - 1, 1))
            for (key, first, last), at, size in zip(
                self.numbers, cell, departure.shape, strict=True
            )
        }


def cube_maps(
    dataset: Dataset,
    compensation: Compensation,
    window: Span,
    times: tuple[float, ...],
    runner: Runner,
) -> Maps:
    """Map a cube, with time slices at `times`."""
    geometry = dataset.geometry
    samples = len(geometry.traces) * dataset.layout.samples
    least_step = int(np.ceil(np.sqrt(samples / _MOST_SAMPLES)))
    rows, cols = (
        range(0, size, max(divide_up(size, _MOST_SIDE), min(least_step, max(size // 8, 1))))
        for size in geometry.shape
    )
    whole = range(geometry.shape[1])
    lines = [geometry.indices(range(row, row + 1), whole)[0, :: cols.step] for row in rows]
    if least_step > 1:
        compensation = compensation.along_lines()
    work = partial(_along_line, dataset.source, compensation, window, times)
    values = np.stack(list(runner.map(work, lines, "Mapping")), axis=1)
    numbers = _line_numbers(values[:2])
    slices = values[5:].reshape(len(times), 2, len(rows), len(cols))
    return Maps(numbers, window, values[2], values[3:5], times, slices)


def _along_line(
    source: Source, compensation: Compensation, window: Span, times: tuple[float, ...], index: Array
) -> Array:
    """Rows of inline, crossline, t*, the two rms values, and each slice's two amplitudes."""
    values = np.full((5 + 2 * len(times), len(index)), np.nan, np.float32)
    if (index < 0).all():
        return values
    block = source.take(index[index >= 0])
    traces = np.arange(len(block))
    samples = block.layout.samples

    def at(time: float) -> Array:
        return np.rint((time - block.delays) / block.layout.dt).astype(int).clip(0, samples - 1)

    pair = block.live_data, compensation.applied_to(block).live_data
    inside = (block.times >= window[0]) & (block.times <= window[1])
    count = np.maximum(inside.sum(axis=1), 1)
    tstar = np.broadcast_to(compensation.tstar(block), block.data.shape)[traces, at(window[1])]
    rms = [np.sqrt(np.sum(np.square(data, dtype=float) * inside, axis=1) / count) for data in pair]
    slices = [data[traces, at(time)] for time in times for data in pair]
    measured = np.where(block.live_data.any(axis=1), [tstar, *rms, *slices], np.nan)
    where = block.location()
    values[:, index >= 0] = [where["inline"], where["crossline"], *measured]
    return values


def _line_numbers(numbers: Array) -> list[tuple[str, float, float]]:
    """The key of each axis with its ends, from (2, rows, columns) inlines and crosslines."""
    cells = np.argwhere(np.isfinite(numbers[0]))
    design = np.column_stack([cells, np.ones(len(cells))])
    fit = np.linalg.lstsq(design, numbers[:, cells[:, 0], cells[:, 1]].T.astype(float))[0]
    along_rows = int(np.abs(fit[0]).argmax())
    axes = []
    for axis, key in enumerate((along_rows, 1 - along_rows)):
        first, last = fit[2, key] + fit[axis, key] * np.array([0, numbers.shape[axis + 1] - 1])
        axes.append((("inline", "crossline")[key], float(round(first)), float(round(last))))
    return axes
