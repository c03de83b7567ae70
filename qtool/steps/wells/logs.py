"""From the options that name a well to its layers in time."""

from dataclasses import dataclass

import numpy as np

from qtool.errors import DataError, UsageError
from qtool.io.wells.checkshots import Checkshots, read_checkshots
from qtool.model.units import times_text
from qtool.model.well import Layers, Logs
from qtool.options.tie import WellLogs, as_dict
from qtool.reporting import Report
from qtool.wells.conditioning import Conditioned, condition
from qtool.wells.time_depth import calibrated, starting_at

_NOTABLE_GAP = 5.0  # metres
_OVERBURDEN_VELOCITY = 2000.0  # m/s above a log that has no times


@dataclass(frozen=True)
class TimedLogs:
    """A well's layers in two-way time, and its x and y if the file has them."""

    name: str
    layers: Layers
    position: tuple[float, float] | None


def timed_logs(options: WellLogs, report: Report, needs_times: bool = True) -> TimedLogs:
    """Read and clean the logs, and put them in time. Without `needs_times`, a log that has none is
    given those of a usual overburden."""
    from qtool.io.wells.las import read_logs  # only a well needs lasio

    notes: list[str] = []
    doubts: list[str] = []
    logs = read_logs(str(options.well), as_dict(options.curves), notes, doubts)
    conditioned = condition(logs)
    notes += _cleaning_notes(logs.name, conditioned)
    layers = conditioned.layers

    if options.log_start is not None:
        layers = starting_at(layers, options.log_start)
        source = "--log-start"
    elif options.checkshots:
        shots = read_checkshots(options.checkshots, notes)
        layers, units = calibrated(layers, shots, _depth_of_sea_level(logs, shots, doubts))
        source = f"{shots.name}, read as {units.describe(shots)}"
        if shots.deviated and not doubts:
            doubts.append(f"{shots.name}: the well is deviated, but it is taken as vertical.")
    elif logs.time is not None:
        curve = _time_curve(logs)
        layers, units = calibrated(layers, curve)
        source = f"its time curve, read as {units.describe(curve)}"
    elif needs_times:
        raise UsageError(
            f"{logs.name}: it has no time curve. Give --checkshots FILE, or the two-way time of "
            f"its first sonic sample, at {layers.depths[0]:.0f} m, as --log-start TIME."
        )
    else:
        layers = starting_at(layers, 2 * max(layers.depths[0], 0) / _OVERBURDEN_VELOCITY)
        source = f"{_OVERBURDEN_VELOCITY:g} m/s above it"

    for note in notes:
        report.note(note)
    for doubt in doubts:
        report.warn(doubt)
    report.note(
        f"{logs.name}: the sonic runs from {layers.depths[0]:.0f} to {layers.depths[-1]:.0f} m, "
        f"which is {times_text(*layers.span)} by {source}."
    )
    return TimedLogs(logs.name, layers, logs.position)


def _cleaning_notes(name: str, conditioned: Conditioned) -> list[str]:
    done = []
    if conditioned.spikes:
        done.append(f"removed {conditioned.spikes:,} spikes")
    if conditioned.sonic_gaps > _NOTABLE_GAP:
        done.append(f"bridged {conditioned.sonic_gaps:,.0f} m of gaps in the sonic")
    if conditioned.density_gaps > _NOTABLE_GAP:
        done.append(f"filled {conditioned.density_gaps:,.0f} m of density by Gardner's rule")
    return [f"{name}: {'; '.join(done)}."] if done else []


def _depth_of_sea_level(logs: Logs, shots: Checkshots, doubts: list[str]) -> float:
    """What must be added to the shots' depths to give those of the log."""
    if not shots.below_sea_level:
        return 0.0
    if logs.datum is None:
        doubts.append(
            f"{shots.name}: its depths are below sea level, and {logs.name} gives no height of its "
            "own datum (EKB), so the two are taken to be the same. Add a column of measured depth."
        )
    return logs.datum or 0.0


def _time_curve(logs: Logs) -> Checkshots:
    assert logs.time is not None
    known = np.isfinite(logs.time)
    if known.sum() < 2:
        raise DataError(f"{logs.name}: its time curve has no values.")
    name = f"{logs.name}, the time curve"
    return Checkshots(name, logs.depth[known], logs.time[known], metres=1.0)
