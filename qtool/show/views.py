"""Choose the traces that a report shows: a few lines, within a fixed size."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from qtool.errors import UsageError
from qtool.io.traces.geometry import Geometry
from qtool.numerics.arrays import Array, divide_up
from qtool.numerics.sampling import middle_run, thinned
from qtool.steps.compensating.judging import judged_traces
from qtool.steps.inputs.dataset import Dataset

VALUES = 3_000_000  # of all views and layers; each takes 2.7 bytes of the page
MOST_SAMPLES = 12_000  # of a trace; browsers limit a picture's height
_MOST_TRACES = 1200
_SHARES = (0.5, 0.2, 0.8)  # where a cube is cut


@dataclass(frozen=True)
class View:
    """Traces that are drawn side by side."""

    label: str
    index: Array


@dataclass(frozen=True)
class Selection:
    """The `judged` traces give the figures."""

    views: list[View]
    judged: Array

    @cached_property
    def index(self) -> Array:
        """Every trace that is needed, in order."""
        parts = [self.judged, *(view.index for view in self.views)]
        return np.unique(np.concatenate(parts))

    def rows(self, index: Array) -> Array:
        """Where those traces lie among the ones that are needed."""
        return np.searchsorted(self.index, index)

    @classmethod
    def of_run(cls, index: Array) -> "Selection":
        """One run of neighbouring traces, which stands for the whole."""
        return cls([View("Sample", index)], index)


def most_traces(samples: int, pictures: int) -> int:
    """How many traces each of so many pictures may hold."""
    return min(_MOST_TRACES, VALUES // (pictures * min(samples, MOST_SAMPLES)))


def select(dataset: Dataset, first: Sequence[Array] = (), others: bool = True) -> Selection:
    """Three inlines and crosslines of a cube; or three of its lines or gathers; or its one line,
    with a close view of the middle if it must be thinned.

    The lines `first` of a cube come before those, or without `others` in their place.
    """
    geometry = dataset.geometry
    samples = dataset.layout.samples
    rows = np.unique(geometry.runs[:, 0])
    lines = [geometry.row(int(row)) for row in _cuts(rows)]
    names = [f"{geometry.kind.rstrip('s').title()} {row + 1}" for row in _cuts(rows)]
    if geometry.kind == "cube":
        columns = [_column(geometry, col) for col in _cuts(np.arange(geometry.shape[1])).tolist()]
        usual = [*lines[bool(first) :], *columns[bool(first) :]] if others else []
        named = {_line_name(dataset, line): line for line in (*first, *usual) if line.size}
        names = list(named)
        lines = list(named.values())
    elif len(lines) == 1:
        names = ["All traces"]
        if len(lines[0]) > most_traces(samples, 2):
            lines.append(middle_run(lines[0], most_traces(samples, 4)))
            names = ["Whole line", "Middle of the line"]
    most = most_traces(samples, 2 * len(lines))
    views = [_view(name, line, most) for name, line in zip(names, lines, strict=True)]
    return Selection(views, judged_traces(dataset).index)


def numbered_line(dataset: Dataset, key: str, number: int) -> Array:
    """The traces of a cube's inline or crossline."""
    geometry = dataset.geometry
    if geometry.kind != "cube":
        raise UsageError(f"--qc-lines: {dataset.traces.name} is not a cube.")
    sample = dataset.sample
    numbers = sample.location()[key]
    known = np.isfinite(numbers)
    cells = np.array([(*geometry.cell_of(trace), 1) for trace in sample.index[known].tolist()])
    *steps, origin = np.linalg.lstsq(cells, numbers[known])[0]
    axis = int(np.abs(steps).argmax())
    place = (number - origin) / steps[axis]
    if abs(place - round(place)) < 0.01 and 0 <= round(place) < geometry.shape[axis]:
        line = _column(geometry, round(place)) if axis else geometry.row(round(place))
        if line.size:
            return line
    raise UsageError(f"--qc-lines: there is no {key} {number} in {geometry.description}.")


def _cuts(values: Array) -> Array:
    return values[list(dict.fromkeys(int(share * len(values)) for share in _SHARES))]


def _column(geometry: Geometry, col: int) -> Array:
    _, first_col, step, first, length = geometry.runs.T
    along = (col - first_col) * step
    return (first + along)[(along >= 0) & (along < length)]


def _line_name(dataset: Dataset, line: Array) -> str:
    where = dataset.source.take(thinned(line, 9)).location()
    known = np.isfinite(where["inline"])
    key = min(("inline", "crossline"), key=lambda key: len(set(where[key][known].tolist())))
    return f"{key.title()} {where[key][known][0]:.0f}" if known.any() else "Unnumbered traces"


def _view(name: str, index: Array, most: int) -> View:
    step = divide_up(len(index), most)
    if step > 1:
        name += f" (one trace in {step:,})"
    return View(name, index[::step])
