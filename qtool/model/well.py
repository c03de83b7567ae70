"""A well's logs, in depth and in time."""

from dataclasses import dataclass

import numpy as np

from qtool.numerics.arrays import Array

# Of its length; a hole that gains less depth is deviated, by a mean angle of 10° or more.
LEAST_VERTICAL = 1 - 0.015


@dataclass(frozen=True)
class Logs:
    """The curves of a well at rising `depth`, in metres and seconds, with NaN where one is missing.

    `slowness` is in s/m and `density` in kg/m³. `time` is a time curve, in whatever unit the file
    has. `position` is the well's x and y, and `datum` the height above sea level of depth zero.
    """

    name: str
    depth: Array
    slowness: Array
    density: Array
    time: Array | None = None
    position: tuple[float, float] | None = None
    datum: float | None = None


@dataclass(frozen=True)
class Layers:
    """A stack of thin layers. `depths` (m) and two-way `times` (s) are those of their boundaries,
    from the top of the first layer to the base of the last."""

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
