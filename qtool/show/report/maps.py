"""A cube's maps for the page: sets of panels, of which one set is shown at a time."""

from typing import Any

import numpy as np

from qtool.model.units import times_text
from qtool.numerics.arrays import Array
from qtool.show.findings import Findings
from qtool.show.overlay import IntervalMaps, interval_maps, is_mapped, varies_by_place
from qtool.show.report.encoding import picture
from qtool.steps.compensating.maps import Maps

_MOST_INTERVALS = 8


def maps(findings: Findings) -> dict[str, Any] | None:
    """The maps of a compensation, or those of a Q by place; None if the input is no cube."""
    table = findings.table
    if findings.maps:
        ends = findings.maps.numbers
        sets = _of_compensation(findings.maps)
    elif table and varies_by_place(table) and is_mapped(table):
        mapped = interval_maps(table, _MOST_INTERVALS)
        ends = [
            ("inline", mapped.inlines[0], mapped.inlines[-1]),
            ("crossline", mapped.crosslines[0], mapped.crosslines[-1]),
        ]
        sets = _of_intervals(mapped)
    else:
        return None
    numbers = findings.before.location()
    axes = [
        {"key": key, "first": first, "last": last} | _numbering(numbers[key])
        for key, first, last in ends
    ]
    well = findings.scene.well if findings.scene else None
    place = well.traces.nearest.location() if well else None
    at_well = {key: float(place[key][0]) for key, *_ in ends} if place else None
    return {"axes": axes, "sets": sets, "well": at_well}


def _numbering(numbers: Array) -> dict[str, int]:
    """One line's number and the step to the next, so that the page names only lines that exist."""
    distinct = np.unique(numbers[np.isfinite(numbers)]).astype(int)
    return {"origin": int(distinct[0]), "step": max(int(np.gcd.reduce(np.diff(distinct))), 1)}


def _panel(title: str, grid: Array, limits: tuple[float, float], kind: str) -> dict[str, Any]:
    return {
        "title": title,
        "kind": kind,
        "shape": grid.shape,
        "limits": limits,
        "picture": picture(grid, *limits),
    }


def _most(grids: Array, percent: float) -> float:
    known = np.abs(grids[np.isfinite(grids)])
    return float(np.percentile(known, percent)) if known.size else 0.0


def _of_compensation(cube: Maps) -> list[dict[str, Any]]:
    tstar = 1000 * cube.tstar
    title = f"t* at {times_text(cube.window[1], decimals=2)}"
    loss = _panel(title, tstar, (0.0, _most(tstar, 100)), "loss")

    def with_pair(label: str, pair: Array, kind: str) -> dict[str, Any]:
        clip = _most(pair, 99)
        limits = (-clip if kind == "slice" else 0.0, clip)
        before = _panel("Before", pair[0], limits, kind)
        return {"label": label, "panels": [loss, before, _panel("After", pair[1], limits, kind)]}

    sets = [with_pair(f"Rms amplitude, {times_text(*cube.window, decimals=2)}", cube.rms, "rms")]
    for time, pair in zip(cube.times, cube.slices, strict=True):
        sets.append(with_pair(f"Time slice at {times_text(time)}", pair, "slice"))
    return sets


def _of_intervals(mapped: IntervalMaps) -> list[dict[str, Any]]:
    """The interval that departs most from its own usual t* comes first."""
    sets = []
    departures = []
    for label, tstar, sd in zip(mapped.labels, mapped.tstar, mapped.tstar_sd, strict=True):
        known = tstar[np.isfinite(tstar)] if np.isfinite(tstar).any() else np.zeros(1)
        limits = 1000 * min(float(known.min()), 0.0), 1000 * max(float(known.max()), 0.0)
        loss = _panel(f"t*, {label}", 1000 * tstar, limits, "loss")
        error = _panel("Its error (1 sd)", 1000 * sd, (0.0, 1000 * _most(sd, 99)), "error")
        sets.append({"label": label, "panels": [loss, error]})
        departures.append(known.max() - np.median(known))
    return [sets.pop(int(np.argmax(departures))), *sets]
