"""The options of `estimate`."""

from dataclasses import dataclass
from typing import ClassVar

from qtool.errors import UsageError
from qtool.options import kinds
from qtool.options.common import Overburden, Reading, Writing
from qtool.options.declare import option
from qtool.options.kinds import Band, choice

POOLED = ("joint",)
METHODS = POOLED


@dataclass(frozen=True)
class EstimateSettings(Overburden):
    """How Q is measured."""

    exclusive: ClassVar = (("times", "every", "horizons"), ("start", "water_bottom"))

    method: str = option(choice(*METHODS), "joint", "The estimator.")
    times: tuple[float, ...] | None = option(
        kinds.list_of(kinds.TIME, rising=True, least=2),
        None,
        "Interval edges: 0.5,1.2,2 means two intervals. Default: chosen from the data.",
    )
    every: float | None = option(kinds.DURATION, None, "Intervals of this length.")
    horizons: tuple[str, ...] | None = option(
        kinds.list_of(kinds.PATH), None, "Horizon files whose picks are the interval edges."
    )
    band: Band | None = option(
        kinds.BAND, None, "Frequencies to use. Default: those that hold signal at each time."
    )
    window: float | None = option(
        kinds.DURATION, None, "Length of the analysis windows. Default: 0.4 s for joint."
    )
    radius: int | str | None = option(
        kinds.or_word(kinds.count(0, 100_000), "all"),
        None,
        "Half-width, in traces, of the triangle that pools neighbours. Default: all for joint, "
        "which with N gives a function every N traces.",
    )

    def check(self) -> None:
        if self.start is not None and self.times and self.times[0] < self.start:
            raise UsageError("--times begins above --start; no attenuation is counted there.")


@dataclass(frozen=True)
class EstimateOptions(Writing, Reading, EstimateSettings):
    """All options of the command."""
