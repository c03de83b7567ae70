"""Find the traces at a well."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass

import numpy as np

from qtool.errors import UsageError
from qtool.io.traces.layout import Block
from qtool.numerics.arrays import Array
from qtool.steps.inputs.dataset import Dataset

_HEADERS_AT_ONCE = 20_000
_NEAR_OFFSETS = 4  # of a gather, which are stacked
_SHOWN_EACH_SIDE = 10  # traces
_ON_THE_SURVEY = 3.0  # trace spacings: how far from the nearest trace a well may lie
_LEAST_REACH = 100.0  # the same in the coordinates' unit, where the traces lie closer than that


@dataclass(frozen=True)
class WellTraces:
    """`nearest` is the trace at the well, or the near offsets of its gather. `around` are the
    traces beside it, for a picture."""

    nearest: Block
    around: Block


def traces_at_well(
    dataset: Dataset, at: Mapping[str, str], position: tuple[float, float] | None
) -> WellTraces:
    """The traces at the place that --at gives, or else at the logs' own `position`."""
    geometry = dataset.geometry
    name = dataset.traces.name
    if at:
        place = {key: float(value) for key, value in at.items()}
        index = _nearest_trace(dataset, place, "--at")
    elif dataset.source.count == 1 or (geometry.kind == "gathers" and geometry.shape[0] == 1):
        index = 0
    elif position:
        index = _nearest_trace(dataset, {"x": position[0], "y": position[1]}, "the LAS file")
    else:
        raise UsageError(
            f"the LAS file has no coordinates, so say where the well lies on {name}: --at cdp=N, "
            "trace=N, inline=N,crossline=N or x=N,y=N."
        )

    row = geometry.row(geometry.cell_of(index)[0])
    if geometry.kind == "gathers":
        gather = dataset.source.take(row).alive().by_offset()
        nearest = gather[:_NEAR_OFFSETS]
        around = gather[: 2 * _SHOWN_EACH_SIDE + 1]
    else:
        column = int(np.argmax(row == index))
        first = max(column - _SHOWN_EACH_SIDE, 0)
        nearest = dataset.source.take(np.array([index]))
        around = dataset.source.take(row[first : column + _SHOWN_EACH_SIDE + 1])
    trace = nearest.index[0] + 1
    cdp = nearest.key("cdp")[0]
    if not nearest.live_data.any():
        raise UsageError(f"{name}: trace {trace}, at the well, is dead. Name another with --at.")
    dataset.report.note(f"The well is at trace {trace:,}, CDP {cdp}.")
    return WellTraces(nearest, around)


def _coordinates(dataset: Dataset, keys: list[str]) -> Iterator[Array]:
    """(traces, keys) values of the whole input, a part at a time."""
    for first in range(0, dataset.source.count, _HEADERS_AT_ONCE):
        headers = dataset.source.read_headers(first, first + _HEADERS_AT_ONCE)
        location = headers.location() | {"record": headers.key("record")}
        yield np.column_stack([location[key] for key in keys])


def _nearest_trace(dataset: Dataset, place: Mapping[str, float], source: str) -> int:
    """The index of the trace nearest to a place. `source` is what gave the place, for a message."""
    wanted = np.array(list(place.values()))
    best_distance = np.inf
    best_index = 0
    best_point = wanted
    spacing = 0.0
    first = 0
    for points in _coordinates(dataset, list(place)):
        distances = np.nan_to_num(np.linalg.norm(points - wanted, axis=1), nan=np.inf)
        if distances.min() < best_distance:
            at = int(distances.argmin())
            best_distance = distances[at]
            best_index = first + at
            best_point = points[at]
            steps = np.linalg.norm(np.diff(points, axis=0), axis=1)
            spacing = float(np.median(steps[steps > 0])) if (steps > 0).any() else 0.0
        first += len(points)

    asked = ", ".join(f"{key} {value:.10g}" for key, value in place.items())
    name = dataset.traces.name
    if np.isinf(best_distance):
        raise UsageError(
            f"{source} puts the well at {asked}, but the headers of {name} hold no "
            f"{' and '.join(place)}.\nGive --at trace=N, or name their bytes with --key."
        )
    reach = max(_ON_THE_SURVEY * spacing, _LEAST_REACH) if "x" in place else spacing / 2
    if best_distance > reach:
        found = ", ".join(
            f"{key} {value:.10g}" for key, value in zip(place, best_point, strict=True)
        )
        raise UsageError(
            f"{source} puts the well at {asked}, which is off the survey: the nearest trace of "
            f"{name} is at {found}.\nGive --at the place of the trace that should be tied."
        )
    return best_index
