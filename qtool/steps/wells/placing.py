"""Find the traces at a well."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass

import numpy as np

from qtool.errors import UsageError
from qtool.io.traces.layout import Block
from qtool.model.units import METRES
from qtool.model.well import Position
from qtool.numerics.arrays import Array
from qtool.numerics.mutes import centred
from qtool.steps.inputs.dataset import Dataset
from qtool.steps.wells.logs import TimedLogs

_HEADERS_AT_ONCE = 20_000
_NEAR_OFFSETS = 4  # of a gather, which are stacked
_SHOWN_EACH_SIDE = 10  # traces
_ON_THE_SURVEY = 3.0  # trace spacings: how far from the nearest trace a well may lie
_LEAST_REACH = 100.0  # the same in the coordinates' unit, where the traces lie close
_MOST_SPACINGS = 20.0  # but never more than these; the unit may be degrees
_PLACES_ALONG_THE_HOLE = 60


@dataclass(frozen=True)
class WellTraces:
    """`nearest` is the trace at the well, the near offsets of its gather, or the traces that a
    deviated hole passes. For those, `rows` gives the trace that each sample is taken from. `around`
    are the traces beside the well, for a picture."""

    nearest: Block
    around: Block
    rows: Array | None = None

    def tied(self, block: Block | None = None) -> Array:
        """The one trace that is tied: of `nearest`, or of a `block` of the same traces."""
        data = centred((self.nearest if block is None else block).live_data).astype(float)
        data /= np.maximum(np.linalg.norm(data, axis=1, keepdims=True), 1e-300)
        return data.mean(axis=0) if self.rows is None else data[self.rows, np.arange(data.shape[1])]


def traces_at_well(dataset: Dataset, at: Mapping[str, str], logs: TimedLogs) -> WellTraces:
    """The traces at the place that --at gives, or else at the logs' own. In a cube that is the
    wellhead, from which a hole whose path is known is followed."""
    hole = logs.model.hole
    is_cube = dataset.geometry.kind == "cube"
    if is_cube and hole and hole.aside is not None:
        return _along_the_hole(dataset, _wellhead(dataset, at, logs.position), logs)
    if is_cube and hole and not at:
        dataset.report.warn(
            f"{logs.name}: the hole is deviated, but its azimuth is not known, so the trace at the "
            "wellhead is tied. Give --deviation, or --at the place of the logged beds."
        )
    return _at_trace(dataset, _placed(dataset, at, logs.position))


def _placed(dataset: Dataset, at: Mapping[str, str], position: Position | None) -> int:
    """The index of the trace at the well."""
    geometry = dataset.geometry
    name = dataset.traces.name
    if at:
        place = {key: float(value) for key, value in at.items()}
        return _nearest_trace(dataset, place, "--at")
    if dataset.source.count == 1 or (geometry.kind == "gathers" and geometry.shape[0] == 1):
        return 0
    if position:
        x, y = _in_survey_units(dataset, position)
        return _nearest_trace(dataset, {"x": x, "y": y}, "the LAS file")
    raise UsageError(
        f"the LAS file has no coordinates, so say where the well lies on {name}: --at cdp=N, "
        "trace=N, inline=N,crossline=N or x=N,y=N."
    )


def _in_survey_units(dataset: Dataset, position: Position) -> Array:
    """A LAS file's coordinates in metres or in feet, whichever lies nearer to the traces. Either
    file may state its unit wrongly, or not at all."""
    stated = np.array([position.x, position.y])
    location = dataset.sample.location()
    traces = np.column_stack([location["x"], location["y"]])
    foot = METRES["ft"]
    factors = {None: [1, foot, 1 / foot], 1.0: [1, 1 / foot]}.get(position.metres, [1, foot])
    distances = [np.nan_to_num(np.hypot(*(traces - one * stated).T), nan=np.inf) for one in factors]
    nearest = int(np.argmin([one.min() for one in distances]))
    # Near the origin of a local grid, a wrong unit could bring a well onto the survey by chance.
    if nearest == 0 or distances[nearest].min() > 0.1 * distances[0].min():
        return stated
    units = "feet to metres" if factors[nearest] < 1 else "metres to feet"
    dataset.report.note(f"The well's coordinates were converted from {units}.")
    return factors[nearest] * stated


def _wellhead(dataset: Dataset, at: Mapping[str, str], position: Position | None) -> Array:
    """Its x and y, which may lie off the survey."""
    if "x" in at:
        return np.array([float(at["x"]), float(at["y"])])
    if position and not at:
        return _in_survey_units(dataset, position)
    location = dataset.source.take(np.array([_placed(dataset, at, position)])).location()
    if np.isnan(location["x"][0]):
        raise UsageError(
            f"{dataset.traces.name} has no coordinates, so a deviated hole cannot be followed in "
            "it. Name their bytes with --key, or leave the azimuth out of --deviation."
        )
    return np.array([location["x"][0], location["y"][0]])


def _along_the_hole(dataset: Dataset, wellhead: Array, logs: TimedLogs) -> WellTraces:
    """At each time, the trace that is nearest to the hole."""
    hole = logs.model.hole
    assert hole is not None and hole.aside is not None
    times = np.linspace(*logs.layers.span, _PLACES_ALONG_THE_HOLE)
    along = hole.along_at(np.interp(times, logs.layers.times, logs.layers.depths))
    aside = np.column_stack([np.interp(along, hole.along, part) for part in hole.aside.T])
    places = wellhead + aside / METRES[dataset.length_unit]
    indices = _nearest_traces(dataset, ["x", "y"], places, "the deviation survey")

    passed, row_of_place = np.unique(indices, return_inverse=True)
    nearest = dataset.source.take(passed)
    place_of_sample = np.rint(np.interp(nearest.times[0], times, np.arange(len(times))))
    middle = _at_trace(dataset, int(indices[len(indices) // 2]))
    if len(passed) > 1:
        dataset.report.note(
            f"The hole passes {len(passed)} traces, from trace {indices[0] + 1:,} to "
            f"{indices[-1] + 1:,}. At each time the nearest is tied."
        )
    return WellTraces(nearest, middle.around, row_of_place[place_of_sample.astype(int)])


def _at_trace(dataset: Dataset, index: int) -> WellTraces:
    geometry = dataset.geometry
    name = dataset.traces.name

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
    return int(_nearest_traces(dataset, list(place), np.array([list(place.values())]), source)[0])


def _nearest_traces(dataset: Dataset, keys: list[str], places: Array, source: str) -> Array:
    """The index of the trace nearest to each of (places, keys). `source` is what gave them, for a
    message."""
    distances = np.full(len(places), np.inf)
    indices = np.zeros(len(places), int)
    found = np.array(places, float)
    spacing = 0.0
    first = 0
    for points in _coordinates(dataset, keys):
        apart = np.nan_to_num(np.linalg.norm(points - places[:, None], axis=2), nan=np.inf)
        nearer = apart.min(axis=1) < distances
        if nearer.any():
            at = apart.argmin(axis=1)[nearer]
            distances[nearer] = apart.min(axis=1)[nearer]
            indices[nearer] = first + at
            found[nearer] = points[at]
            steps = np.linalg.norm(np.diff(points, axis=0), axis=1)
            spacing = float(np.median(steps[steps > 0])) if (steps > 0).any() else 0.0
        first += len(points)

    def text(place: Array) -> str:
        return ", ".join(f"{key} {value:.10g}" for key, value in zip(keys, place, strict=True))

    worst = distances.argmax()
    name = dataset.traces.name
    if np.isinf(distances[worst]):
        raise UsageError(
            f"{source} puts the well at {text(places[worst])}, but the headers of {name} hold no "
            f"{' and '.join(keys)}.\nGive --at trace=N, or name their bytes with --key."
        )
    if distances[worst] > (_reach(spacing) if "x" in keys else spacing / 2):
        raise UsageError(
            f"{source} puts the well at {text(places[worst])}, which is off the survey: the "
            f"nearest trace of {name} is at {text(found[worst])}.\nGive --at the place of the "
            "trace that should be tied."
        )
    return indices


def _reach(spacing: float) -> float:
    """How far from the nearest trace a well may lie, in the coordinates' unit."""
    if not spacing:
        return _LEAST_REACH
    return max(_ON_THE_SURVEY * spacing, min(_LEAST_REACH, _MOST_SPACINGS * spacing))
