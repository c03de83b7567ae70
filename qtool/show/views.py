"""Choose the traces that a report shows: a few lines, within a fixed size."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from qtool.errors import UsageError
from qtool.io.traces.geometry import Geometry
from qtool.model.qtable import QTable
from qtool.model.qtable_text import worst_place
from qtool.numerics.arrays import Array, divide_up
from qtool.numerics.sampling import evenly_spread, middle_run, thinned
from qtool.show.overlay import is_mapped, varies_by_place
from qtool.steps.compensating.judging import judged_traces
from qtool.steps.inputs.dataset import Dataset

if TYPE_CHECKING:
    from qtool.steps.wells.tying import Well

VALUES = 2_800_000  # of all views and layers; each takes 2.7 bytes of the page
MOST_SAMPLES = 12_000  # of a trace; browsers limit a picture's height
_MOST_TRACES = 1200
_CUBE_CUTS = (3, 12)  # the fewest and the most lines, each way
_USUAL_WIDTH = 200  # traces; a cube's longer lines are thinned before there are fewer of them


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
    """As many inlines and crosslines of a cube as fit; or three of its lines or gathers; or its one
    line, with a close view of the middle if it must be thinned.

    The lines `first` come before those, or without `others` in their place.
    """
    geometry = dataset.geometry
    samples = dataset.layout.samples
    rows = np.unique(geometry.runs[:, 0])
    if geometry.kind == "cube":
        width = min(sum(geometry.shape) / 2, _USUAL_WIDTH)
        each_way = int(np.clip((VALUES / (2 * samples * width) - len(first)) // 2, *_CUBE_CUTS))
        lines = [geometry.row(row) for row in _cuts(rows, each_way)]
        lines += [_column(geometry, col) for col in _cuts(np.arange(geometry.shape[1]), each_way)]
        lines = [line for line in (*first, *(lines if others else ())) if line.size]
        named = {_line_name(dataset, line): line for line in lines}
    elif len(rows) > 1:
        kind = geometry.kind.rstrip("s").title()
        named = {"Near offsets": first[0]} if first else {}
        named |= {f"{kind} {row + 1}": geometry.row(row) for row in _cuts(rows, 3)}
    else:
        line = geometry.row(int(rows[0]))
        named = {"All traces": line}
        if len(line) > most_traces(samples, 2):
            middle = middle_run(line, most_traces(samples, 4))
            named = {"Whole line": line, "Middle of the line": middle}
    most = most_traces(samples, 2 * len(named))
    views = [_view(name, line, most) for name, line in named.items()]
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


def _cuts(values: Array, count: int) -> list[int]:
    """An even spread of the values, with the middle one first."""
    spread = values[evenly_spread(min(count, len(values)), len(values))].tolist()
    return [spread.pop(len(spread) // 2), *spread]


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


def lines_through(dataset: Dataset, trace: int) -> list[Array]:
    """The traces of a cube's two lines through a trace; none for any other input."""
    geometry = dataset.geometry
    if geometry.kind != "cube":
        return []
    row, col = geometry.cell_of(trace)
    return [geometry.row(row), _column(geometry, col)]


def lines_for_q(dataset: Dataset, table: QTable, well: "Well | None") -> list[Array]:
    """The lines over which a Q by place is best seen: through the well and the greatest loss, or
    along the near offsets of gathers."""
    at_well = lines_through(dataset, well.trace) if well else []
    if not varies_by_place(table) or not np.isfinite(table["trace"]).all():
        return at_well
    row = worst_place(table)[0]
    if dataset.geometry.kind == "gathers":
        return [_near_offsets(dataset, table["inline"][row] if is_mapped(table) else None)]
    return [*at_well, *lines_through(dataset, int(table["trace"][row]) - 1)]


def _near_offsets(dataset: Dataset, inline: float | None) -> Array:
    """The nearest trace of each gather of a line, or of a spread of them."""
    firsts, folds = dataset.geometry.runs[:, 3:5].T
    nearest = []
    step = 1 if inline else divide_up(len(firsts), _MOST_TRACES)
    for first, fold in zip(firsts[::step].tolist(), folds[::step].tolist(), strict=True):
        if inline is None or dataset.source.read_headers(first, first + 1).key("inline") == inline:
            offsets = dataset.source.read_headers(first, first + fold).key("offset")
            nearest.append(first + np.abs(offsets).argmin())
    return np.array(nearest)
