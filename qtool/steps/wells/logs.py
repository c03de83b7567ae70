"""From the options that name a well to its layers in time."""

from dataclasses import dataclass

import numpy as np

from qtool.errors import UsageError
from qtool.io.wells.checkshots import read_checkshots
from qtool.io.wells.deviation import read_deviation
from qtool.io.wells.las import read_logs
from qtool.model.units import times_text
from qtool.model.well import SAME_DATUM, Checkshots, Hole, Layers, Logs, Position
from qtool.numerics.arrays import Array
from qtool.options.tie import WellLogs, as_dict
from qtool.reporting import Report
from qtool.wells.conditioning import Conditioned, condition
from qtool.wells.depths import DepthModel, hole_by_angles, hole_by_depths, implied_datum, model_of
from qtool.wells.time_depth import Reading, calibrated, fitting_reading, starting_at

_NOTABLE_GAP = 5.0  # metres
_DOUBTFUL_GAP = 50.0  # metres from a shot to the log; a tenth off in velocity makes 4 ms there
_UPRIGHT = 0.995  # of its length; a hole that gains more depth is not called deviated
_OVERBURDEN_VELOCITY = 2000.0  # m/s above a log that has no times
_MEASURES = {"md": "measured depth", "tvd": "vertical depth", "tvdss": "depth below sea level"}


@dataclass(frozen=True)
class TimedLogs:
    """A well's layers in two-way time, its model of depth, and its x and y if the file has them.
    `measure` is that of the log's own depths."""

    name: str
    layers: Layers
    model: DepthModel
    position: Position | None
    measure: str

    def depths(self, vertical: Array) -> dict[str, Array]:
        """Vertical depths from the log's zero, in each measure that is known."""
        hole = self.model.hole
        datum = self.model.datum
        found = {}
        if hole or self.measure == "md":
            found["md"] = hole.along_at(vertical) if hole else vertical
        if datum or self.measure != "tvdss":
            found["tvd"] = vertical
        if datum or self.measure == "tvdss":
            found["tvdss"] = vertical - (datum.height if datum else 0.0)
        return found


def timed_logs(options: WellLogs, report: Report, needs_times: bool = True) -> TimedLogs:
    """Read and clean the logs, and put them in time. Without `needs_times`, a log that has none is
    given those of a usual overburden."""
    notes: list[str] = []
    doubts: list[str] = []
    logs = read_logs(str(options.well), as_dict(options.curves), notes, doubts)
    conditioned = condition(logs)
    notes += _cleaning_notes(logs.name, conditioned)
    model = model_of(logs, _surveyed_hole(options.deviation, logs, notes, doubts))
    layers = model.upright(conditioned.layers, logs.measure)

    shots = _time_curve(logs)
    if options.checkshots:
        shots = read_checkshots(options.checkshots, notes, doubts, logs.well_names)

    if options.log_start is not None:
        layers = starting_at(layers, options.log_start)
        source = "--log-start"
    elif shots:
        reading = fitting_reading(conditioned.layers, logs.measure, model, shots)
        layers = calibrated(reading)
        doubts += _doubts_of(reading, logs, model)
        model = reading.model
        source = shots.name if options.checkshots else "its time curve"
        source += f", read as {reading.units.describe(shots)}, by {_MEASURES[reading.measure]}"
    elif needs_times:
        raise UsageError(
            f"{logs.name}: it has no time curve. Give --checkshots FILE, or the two-way time of "
            f"its first sonic sample, at {conditioned.layers.depths[0]:.0f} m, as --log-start TIME."
        )
    else:
        layers = starting_at(layers, 2 * max(layers.depths[0], 0) / _OVERBURDEN_VELOCITY)
        source = f"{_OVERBURDEN_VELOCITY:g} m/s above it"

    top, base = conditioned.layers.depths[[0, len(layers.depths) - 1]]
    notes.append(f"{logs.name}: {_depth_text(logs, model, conditioned.layers, layers)}")
    notes.append(
        f"{logs.name}: the sonic runs from {top:.0f} to {base:.0f} m, which is "
        f"{times_text(*layers.span)} by {source}."
    )
    for note in notes:
        report.note(note)
    for doubt in doubts:
        report.warn(doubt)
    return TimedLogs(logs.name, layers, model, logs.position, logs.measure)


def _cleaning_notes(name: str, conditioned: Conditioned) -> list[str]:
    done = []
    if conditioned.spikes:
        done.append(f"removed {conditioned.spikes:,} spikes")
    if conditioned.sonic_gaps > _NOTABLE_GAP:
        done.append(f"bridged {conditioned.sonic_gaps:,.0f} m of gaps in the sonic")
    if conditioned.density_gaps > _NOTABLE_GAP:
        done.append(f"filled {conditioned.density_gaps:,.0f} m of density by Gardner's rule")
    return [f"{name}: {'; '.join(done)}."] if done else []


def _surveyed_hole(
    path: str | None, logs: Logs, notes: list[str], doubts: list[str]
) -> Hole | None:
    """The hole of --deviation, held against the log's own vertical depths."""
    if path is None:
        return None
    stations = read_deviation(path, "m" if logs.metres == 1 else "ft", notes)
    if stations.inclination is not None:
        hole = hole_by_angles(stations.along, stations.inclination, stations.azimuth, stations.name)
    else:
        assert stations.vertical is not None
        found = hole_by_depths(stations.along, stations.vertical, stations.name)
        assert found is not None
        hole = found
    if logs.measure != "md":
        return hole
    if hole.along[-1] < logs.depth[-1] - _DOUBTFUL_GAP:
        doubts.append(
            f"{stations.name}: it ends at {hole.along[-1]:.0f} m, and the log at "
            f"{logs.depth[-1]:.0f} m. The hole is taken to go straight on; check the units."
        )
    own = logs.other_depths.get("tvd", np.full(len(logs.depth), np.nan))
    apart = np.nan_to_num(np.abs(hole.vertical_at(logs.depth) - own))
    if apart.max() > _NOTABLE_GAP:
        row = apart.argmax()
        doubts.append(
            f"{stations.name} puts {logs.depth[row]:.0f} m of the hole at a vertical depth of "
            f"{hole.vertical_at(logs.depth)[row]:.0f} m, but {logs.name} at {own[row]:.0f} m. The "
            "first was used."
        )
    return hole


def _doubts_of(reading: Reading, logs: Logs, stated: DepthModel) -> list[str]:
    """What is uncertain in joining the shots to the log. `stated` is the model without them."""
    shots = reading.shots
    doubts = []
    if (reading.measure == "tvdss") != (logs.measure == "tvdss") and not reading.model.datum:
        doubts.append(
            f"{shots.name} is by {_MEASURES[reading.measure]}, and {logs.name} by "
            f"{_MEASURES[logs.measure]}, with no height of its datum (EKB). It is taken as 0; add "
            "it to the LAS file."
        )
    columns = {key: values * reading.units.metres for key, values in shots.depths.items()}
    implied = implied_datum(columns, stated.hole, shots.name)
    # With no known hole, a deviation above the first shot would explain a greater height.
    may_deviate = not stated.hole and "tvd" not in columns and _deviates(columns)
    excess = implied.height - stated.datum.height if implied and stated.datum else 0.0
    if excess < -SAME_DATUM or (excess > SAME_DATUM and not may_deviate):
        doubts.append(
            f"{logs.name}: its depths begin {stated.datum}, but {implied}. The two were joined by "
            f"{_MEASURES[reading.measure]}."
        )
    if reading.gap > _DOUBTFUL_GAP:
        doubts.append(
            f"{shots.name}: its nearest shot is {reading.gap:.0f} m from the sonic, whose end was "
            "carried across the gap. Expect a shift."
        )
    return doubts


def _deviates(columns: dict[str, Array]) -> bool:
    """Whether measured depths grow faster than those below sea level."""
    if not columns.keys() >= {"md", "tvdss"}:
        return False
    return bool(np.ptp(columns["md"] - columns["tvdss"]) > SAME_DATUM)


def _depth_text(logs: Logs, model: DepthModel, along: Layers, upright: Layers) -> str:
    """The measure, the datum and the deviation, in words."""
    text = f"it is logged by {_MEASURES[logs.measure]}"
    if logs.measure != "tvdss":
        text += f", from {model.datum}" if model.datum else ", from a datum of unknown height"
    length = along.depths[len(upright.depths) - 1] - along.depths[0]
    if model.hole and np.ptp(upright.depths) < _UPRIGHT * length:
        text += (
            f". The hole is deviated, by {model.hole.source}: its {length:.0f} m of sonic cross "
            f"{np.ptp(upright.depths):.0f} m of beds"
        )
    if len(upright.depths) < len(along.depths):
        text += ", and the flat part below is left out"
    return f"{text}."


def _time_curve(logs: Logs) -> Checkshots | None:
    if logs.time is None or not (known := np.isfinite(logs.time)).any():
        return None
    depths = {logs.measure: logs.depth[known]}
    return Checkshots(f"{logs.name}, the time curve", depths, logs.time[known], metres=1.0)
