"""A well: its logs in depth and in time, its checkshots, and the path of its hole.

There are three measures of depth. `md` runs along the hole from the log's zero, `tvd` straight down
from there, and `tvdss` straight down from sea level.
"""

from dataclasses import dataclass, field

import numpy as np

from qtool.numerics.arrays import Array

SAME_DATUM = 1.5  # metres; two heights that differ by less are a millisecond apart


@dataclass(frozen=True)
class Datum:
    """The height of a log's zero above sea level, in metres, and what says so."""

    height: float
    source: str

    def __str__(self) -> str:
        return f"{self.height:.1f} m above sea level by {self.source}"


@dataclass(frozen=True)
class Position:
    """A wellhead's coordinates, and the metres in their unit if that is stated."""

    x: float
    y: float
    metres: float | None = None


@dataclass(frozen=True)
class Logs:
    """The curves of a well at rising `depth`, in metres and seconds, with NaN where one is missing.

    `slowness` is in s/m and `density` in kg/m³. `time` is a time curve, in whatever unit the file
    has. `measure` is that of `depth`, and `other_depths` has any curves of the other measures.
    `metres` is the size of the file's own unit of depth.
    """

    name: str
    depth: Array
    slowness: Array
    density: Array
    time: Array | None = None
    position: Position | None = None
    datum: Datum | None = None
    measure: str = "md"
    other_depths: dict[str, Array] = field(default_factory=dict)
    inclination: Array | None = None
    metres: float = 1.0
    well_names: tuple[str, ...] = ()


@dataclass(frozen=True)
class Checkshots:
    """Times, and the `depths` of each measure that the file has, from the top down. A column that
    is headed only "depth" has that key.

    `metres` is the size of the depths' unit, `seconds` that of the times', and `ways` is 1 for
    one-way times and 2 for two-way. Each is None if the file does not say.
    """

    name: str
    depths: dict[str, Array]
    times: Array
    metres: float | None = None
    seconds: float | None = None
    ways: int | None = None


@dataclass(frozen=True)
class Hole:
    """The path of a hole, in metres: `vertical` depths against those `along` it, from the log's
    zero. `aside` is (stations, 2), east and north of the wellhead, if that is known."""

    along: Array
    vertical: Array
    source: str
    aside: Array | None = None

    def vertical_at(self, along: Array) -> Array:
        """Past its last station, the hole goes straight on."""
        slope = (self.vertical[-1] - self.vertical[-2]) / (self.along[-1] - self.along[-2])
        beyond = slope * np.maximum(along - self.along[-1], 0) + np.minimum(
            along - self.along[0], 0
        )
        return np.interp(along, self.along, self.vertical) + beyond

    def along_at(self, vertical: Array) -> Array:
        """The measured depths at which the hole first reaches those."""
        along = np.append(self.along, self.along[-1] + 1e4)
        return np.interp(vertical, np.maximum.accumulate(self.vertical_at(along)), along)


@dataclass(frozen=True)
class Layers:
    """A stack of thin layers. Vertical `depths` (m) and two-way `times` (s) are those of their
    boundaries, from the top of the first layer to the base of the last."""

    depths: Array
    times: Array
    impedance: Array

    @property
    def span(self) -> tuple[float, float]:
        """The two-way times of the top and the base."""
        return float(self.times[0]), float(self.times[-1])

    @property
    def reflection_coefficients(self) -> Array:
        """One for each inner boundary; positive where the impedance rises."""
        return np.diff(self.impedance) / (self.impedance[:-1] + self.impedance[1:])

    @property
    def velocity(self) -> Array:
        """The velocity of each layer that its times imply, in m/s."""
        return 2 * np.diff(self.depths) / np.diff(self.times)

    @property
    def density(self) -> Array:
        """The density that gives each layer its impedance at that velocity, in kg/m³."""
        return self.impedance / self.velocity
