"""One model of depth, in which a log and its checkshots meet: straight down from the log's zero.

A sonic is sampled along the hole, but time goes with vertical depth. The hole's path between
stations is the arc of least curvature (Taylor and Mason, 1972).
"""

from dataclasses import dataclass, replace

import numpy as np

from qtool.model.well import SAME_DATUM, Datum, Hole, Layers, Logs
from qtool.numerics.arrays import Array

_LEAST_DESCENT = 0.05  # of its length; a flatter hole stays in one bed


@dataclass(frozen=True)
class DepthModel:
    """A well's `hole`, or None if it is taken as vertical; and its `datum`, if that is known."""

    hole: Hole | None
    datum: Datum | None

    def vertical(self, depths: Array, measure: str) -> Array:
        """Depths of any measure, as vertical ones from the log's zero."""
        if measure == "tvdss":
            return depths + (self.datum.height if self.datum else 0.0)
        return self.hole.vertical_at(depths) if self.hole and measure == "md" else depths

    def upright(self, layers: Layers, measure: str) -> Layers:
        """Layers of a log of that measure, each with its vertical thickness and time. They end
        where the hole turns flat."""
        depths = self.vertical(layers.depths, measure)
        descent = np.diff(depths) / np.diff(layers.depths)
        flat = np.flatnonzero(np.convolve(descent < _LEAST_DESCENT, np.ones(10), "valid") >= 10)
        count = max(flat[0], 2) if flat.size else len(descent)
        descent = np.maximum(descent[:count], _LEAST_DESCENT)
        thickness = descent * np.diff(layers.depths)[:count]
        times = descent * np.diff(layers.times)[:count]
        return Layers(
            depths[0] + np.append(0, np.cumsum(thickness)),
            np.append(0, np.cumsum(times)),
            layers.impedance[:count],
        )


def hole_by_angles(along: Array, inclination: Array, azimuth: Array | None, source: str) -> Hole:
    """The path through stations. Above the first, the hole leaves the wellhead vertically.

    >>> hole_by_angles(np.array([0, 157.08]), np.array([0, 90.0]), None, "").vertical.round()
    array([  0., 100.])
    """
    tilt = np.radians(inclination)
    bearing = np.radians(np.zeros(len(along)) if azimuth is None else azimuth)
    east = np.sin(tilt) * np.sin(bearing)
    north = np.sin(tilt) * np.cos(bearing)
    directions = np.column_stack([east, north, np.cos(tilt)])
    if along[0] > 0:
        along = np.append(0, along)
        directions = np.vstack([[0, 0, 1], directions])
    dogleg = np.arccos(np.sum(directions[:-1] * directions[1:], axis=1).clip(-0.999, 1))
    arc_factor = np.sinc(dogleg / (2 * np.pi)) / np.cos(dogleg / 2)  # tan(x/2) / (x/2)
    steps = (directions[:-1] + directions[1:]) / 2 * (np.diff(along) * arc_factor)[:, None]
    path = np.vstack([[0, 0, 0], np.cumsum(steps, axis=0)])
    return Hole(along, path[:, 2], source, None if azimuth is None else path[:, :2])


def hole_by_depths(along: Array, vertical: Array, source: str) -> Hole | None:
    """The path through pairs of depths, from the wellhead; None if there is no pair."""
    known = np.flatnonzero(np.isfinite(along + vertical) & (along > 0))
    rows = known[np.unique(along[known], return_index=True)[1]]
    if not rows.size:
        return None
    return Hole(np.append(0, along[rows]), np.append(0, vertical[rows]), source)


def implied_datum(depths: dict[str, Array], hole: Hole | None, source: str) -> Datum | None:
    """The datum that columns of two measures imply. Without a hole, the top is taken as
    vertical."""
    if "tvdss" not in depths or not depths.keys() & {"tvd", "md"}:
        return None
    measure = "tvd" if "tvd" in depths else "md"
    heights = DepthModel(hole, None).vertical(depths[measure], measure) - depths["tvdss"]
    heights = heights[np.isfinite(heights)]
    return Datum(float(heights[0]), source) if heights.size else None


def completed(model: DepthModel, depths: dict[str, Array], source: str) -> DepthModel:
    """The model, with what it lacks taken from a file's columns of several measures."""
    datum = model.datum or implied_datum(depths, model.hole, source)
    model = replace(model, datum=datum)
    vertical = next((measure for measure in ("tvd", "tvdss") if measure in depths), None)
    if model.hole or "md" not in depths or vertical is None:
        return model
    down = model.vertical(depths[vertical], vertical)
    shortfall = depths["md"] - down
    shortfall = shortfall[np.isfinite(shortfall)]
    if not shortfall.size or np.ptp(shortfall) < SAME_DATUM:  # a steady one is another datum
        return model
    return replace(model, hole=hole_by_depths(depths["md"], down, source))


def model_of(logs: Logs, hole: Hole | None) -> DepthModel:
    """What a LAS file says, with the `hole` of a deviation survey if there is one."""
    depths = logs.other_depths | {logs.measure: logs.depth}
    model = completed(DepthModel(hole, logs.datum), depths, "its vertical depths")
    if model.hole or logs.inclination is None or logs.measure != "md":
        return model
    known = (logs.inclination >= 0) & (logs.inclination <= 180) & (logs.depth >= 0)
    if known.sum() < 2:
        return model
    hole = hole_by_angles(logs.depth[known], logs.inclination[known], None, "its inclination")
    return replace(model, hole=hole)
