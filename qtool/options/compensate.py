"""The options of `compensate`."""

from dataclasses import dataclass
from typing import ClassVar

from qtool.errors import UsageError
from qtool.options import kinds
from qtool.options.common import Overburden, Reading, Resuming
from qtool.options.declare import option
from qtool.options.kinds import HERTZ, SWITCH, choice

DEFAULT_GAIN_LIMIT = 20.0


@dataclass(frozen=True)
class CompensateSettings(Overburden):
    """How attenuation is undone."""

    exclusive: ClassVar = (("start", "water_bottom"),)

    q: float | str | None = option(
        kinds.or_word(kinds.or_file(kinds.QUALITY), "auto"),
        None,
        "A number, a Q table, a volume of interval Q, - for a table on stdin, or auto to measure "
        "it with the joint method.",
    )
    method: str = option(
        choice("stabilized", "sst"),
        "stabilized",
        "Filter in time, or scale the synchrosqueezed transform.",
    )
    mode: str = option(
        choice("both", "amplitude", "phase"), "both", "Restore amplitude, undo dispersion, or both."
    )
    gain_limit: float | str | None = option(
        kinds.or_word(kinds.number("DB", least=0, most=100, units={"db": 1}), "auto"),
        None,
        "The largest gain; ringing or hiss at depth means that it is too high. auto sets it by "
        "time and frequency from the measured noise. Default: 20, or 24 for sst.",
    )
    f_ref: float | None = option(
        HERTZ, None, "The frequency whose arrival times stay as they are. Default: Nyquist."
    )
    f_max: float | None = option(HERTZ, None, "Boost nothing above this frequency.")
    pivot: float | None = option(
        HERTZ, None, "Hold the gain at 1 at this frequency, for data that are already balanced."
    )
    forward: bool = option(
        SWITCH, False, "Apply the attenuation instead of undoing it.", only=("stabilized",)
    )
    keep_mutes: bool = option(SWITCH, True, "Keep the muted ends of each trace at zero.")

    def check(self) -> None:
        if self.q is None:
            raise UsageError("--q is needed: a number, a Q table, a Q volume, or auto.")
        if self.forward and self.f_max:
            raise UsageError("--f-max limits a boost, and --forward makes none.")
        if self.mode == "phase" and (self.pivot or self.f_max):
            raise UsageError("--pivot and --f-max shape the gain, and --mode phase applies none.")


@dataclass(frozen=True)
class CompensateOptions(Resuming, Reading, CompensateSettings):
    """All options of the command."""
