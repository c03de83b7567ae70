"""Linear interpolation between locations, along a line or over a map."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from qtool.errors import DataError
from qtool.numerics.arrays import Array, divide

Location = Mapping[str, Array]
# Best first: a line's own numbers survive resorting and windowing, and trace numbers do not.
_KEY_CHOICES = [("inline", "crossline"), ("cdp",), ("x", "y"), ("trace",)]
_KEY_CHOICES += [("crossline",), ("inline",), ("x",), ("y",)]
_AXIS_KEYS = {"crossline": "Crossline", "inline": "Inline", "cdp": "CDP", "trace": "Trace"}


def trace_axis(location: Location) -> tuple[str, str, Array]:
    """The key that runs evenly across some traces, its label, and its values."""
    for key, label in _AXIS_KEYS.items():
        steps = np.diff(location[key])
        if len(steps) and steps[0] and (steps == steps[0]).all():
            return key, label, location[key]
    return "trace", "Trace", location["trace"]


def bracket(known: Array, wanted: Array) -> tuple[Array, Array, Array]:
    """For rising `known`: the neighbours of each wanted value, and the upper one's weight."""
    upper = np.minimum(np.searchsorted(known, wanted), len(known) - 1)
    lower = np.maximum(upper - 1, 0)
    return lower, upper, np.clip(divide(wanted - known[lower], known[upper] - known[lower]), 0, 1)


@dataclass(frozen=True)
class Places:
    """Distinct points, sorted, with a column for each key. No keys means one value everywhere."""

    keys: tuple[str, ...]
    points: Array

    @classmethod
    def everywhere(cls) -> "Places":
        """The one place of something that does not vary along the line."""
        return cls((), np.empty((1, 0)))

    @classmethod
    def of_rows(cls, rows: Location, traces: Location, name: str) -> tuple["Places", Array]:
        """The places that a table's rows name, and each row's place.

        The key is the first that tells the rows' places apart and that varies on `traces` and meets
        them. Failing that, it is one that only varies, or only meets them.
        """
        count = len(next(iter(rows.values())))
        given = {key: values for key, values in rows.items() if np.isfinite(values).all()}
        if not given and any(np.isfinite(values).any() for values in rows.values()):
            raise DataError(f"{name}: some rows have a location and some have none; fill them in.")
        distinct = _distinct(list(given.values()))[0] if given else np.empty((1, 0))
        if len(distinct) == 1:
            return cls.everywhere(), np.zeros(count, int)
        usable: list[tuple[bool, Places, Array]] = []
        for keys in _KEY_CHOICES:
            if all(key in given and np.isfinite(traces[key]).any() for key in keys):
                points, place = _distinct([given[key] for key in keys])
                if len(points) < len(distinct):
                    continue
                found = cls(keys, points)
                varies = any(np.nanmax(traces[key]) > np.nanmin(traces[key]) for key in keys)
                # A file's own trace numbers say nothing of where another file's traces are.
                meets = bool(found.covers(traces).any()) and not (keys == ("trace",) and usable)
                if varies and meets:
                    return found, place
                if varies or meets:
                    usable.append((not varies, found, place))
        if not usable:
            raise DataError(
                f"{name}: its rows are located by {', '.join(given)}, but no such key locates the "
                "traces.\nName the right header bytes with --key, or use a trace column."
            )
        return min(usable, key=lambda choice: choice[0])[1:]

    def describe(self) -> str:
        """The places in a few words, for a summary."""
        if not self.keys:
            return "the same for every trace"
        return f"{len(self.points):,} locations by {' and '.join(self.keys)}"

    def subset(self, kept: Array) -> "Places":
        """The places that `kept` marks."""
        return Places(self.keys, self.points[kept])

    def as_location(self) -> Location:
        """These places, in the form that `interpolate` takes."""
        return dict(zip(self.keys, self.points.T, strict=True))

    def covers(self, where: Location) -> Array:
        """Which locations lie within the places' extent, give or take their usual spacing."""
        inside = np.ones(len(next(iter(where.values()))), bool)
        for key, (low, high) in zip(self.keys, self._extent, strict=True):
            inside &= (where[key] >= low) & (where[key] <= high)
        return inside

    @cached_property
    def _extent(self) -> list[tuple[float, float]]:
        limits = []
        for values in map(np.unique, self.points.T):
            margin = 0.999 * np.median(np.diff(values)) if len(values) > 1 else np.inf
            limits.append((values[0] - margin, values[-1] + margin))
        return limits

    def interpolate(self, values: Array, where: Location) -> Array:
        """(places, columns) `values` at each location; held level beyond the outermost places.

        With one place the result has one row.
        """
        if len(self.points) == 1:
            return values
        query = np.nan_to_num(np.stack([where[key] for key in self.keys], axis=1))
        if len(self.keys) == 1:
            lower, upper, share = bracket(self.points[:, 0], query[:, 0])
            return values[lower] + share[:, None] * (values[upper] - values[lower])
        if self._triangles is not None:
            return self._across_triangles(values, query)
        lines, bounds = self._lines
        lower, upper, share = bracket(lines, query[:, 0])
        result = np.zeros((len(query), values.shape[1]))
        for line, weight in ((lower, 1 - share), (upper, share)):
            for index in np.unique(line[weight > 0]):
                rows = line == index
                first = bounds[index]
                left, right, part = bracket(
                    self.points[first : bounds[index + 1], 1], query[rows, 1]
                )
                left = values[first + left]
                right = values[first + right]
                result[rows] += weight[rows, None] * (left + part[:, None] * (right - left))
        return result

    @cached_property
    def _lines(self) -> tuple[Array, Array]:
        lines, starts = np.unique(self.points[:, 0], return_index=True)
        return lines, np.append(starts, len(self.points))

    @cached_property
    def _triangles(self) -> Any:
        """Scattered places are triangulated; places on lines are read along and then across."""
        on_lines = len(self.points) >= 2 * len(self._lines[0])
        if self.keys == ("x", "y"):  # rounded coordinates of a turned grid share values by chance
            on_lines &= len(self._lines[0]) * len(np.unique(self.points[:, 1])) <= 3 * len(
                self.points
            )
        if on_lines or len(self.points) < 3:
            return None
        from scipy.spatial import Delaunay, KDTree, QhullError

        try:
            return Delaunay(self.points), KDTree(self.points)
        except QhullError:  # all in a row
            return None

    def _across_triangles(self, values: Array, query: Array) -> Array:
        mesh, tree = self._triangles
        triangle = mesh.find_simplex(query)
        affine = mesh.transform[triangle]
        shares = np.einsum("qij,qj->qi", affine[:, :2], query - affine[:, 2])
        shares = np.column_stack([shares, 1 - shares.sum(axis=1)])
        inside = np.einsum("qi,qic->qc", shares, values[mesh.simplices[triangle]])
        return np.where((triangle >= 0)[:, None], inside, values[tree.query(query)[1]])


def _distinct(columns: list[Array]) -> tuple[Array, Array]:
    """Sorted distinct rows, and the index among them of each row."""
    order = np.lexsort(columns[::-1])
    rows = np.stack(columns, axis=1)[order]
    new = np.append(True, (rows[1:] != rows[:-1]).any(axis=1))
    place = np.empty(len(rows), int)
    place[order] = np.cumsum(new) - 1
    return rows[new], place


@dataclass(frozen=True)
class Surface:
    """A time at each place: a horizon, a water bottom or a set of picks."""

    places: Places
    times: Array

    def at(self, where: Location, extend: bool = True) -> Array:
        """The time at each location. Without `extend` it is NaN beyond the picked area."""
        times = self.places.interpolate(self.times[:, None], where)[:, 0]
        return np.where(self.places.covers(where) | extend, times, np.nan)
