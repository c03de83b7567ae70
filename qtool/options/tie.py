"""The options that name a well, and those of `tie`."""

from typing import ClassVar

from qtool.errors import UsageError
from qtool.options import kinds
from qtool.options.common import Drawing, Judged, Reading
from qtool.options.declare import Options, flag, option, option_set
from qtool.options.kinds import PATH, Kind, choice

_PLACES = ({"cdp"}, {"trace"}, {"inline", "crossline"}, {"x", "y"}, {"inline"}, {"crossline"})


def _pairs(text: str, key: Kind, value: Kind, example: str) -> tuple[str, ...]:
    pairs = {}
    for item in kinds.list_of(kinds.TEXT).parse(text):
        name, _, given = item.partition("=")
        if not given.strip() or key.parse(name) in pairs:
            raise ValueError(f"write each name once, as in {example}")
        pairs[key.parse(name)] = value.show(value.parse(given))
    return tuple(f"{name}={given}" for name, given in pairs.items())


def _curves(text: str) -> tuple[str, ...]:
    curve_kinds = choice("sonic", "density", "time", "depth")
    return _pairs(text, curve_kinds, kinds.TEXT, "sonic=BATC,density=RHOZ")


def _place(text: str) -> tuple[str, ...]:
    keys = choice("cdp", "trace", "inline", "crossline", "x", "y")
    pairs = _pairs(text, keys, kinds.number("N"), "cdp=336")
    if set(as_dict(pairs)) not in _PLACES:
        raise ValueError("give cdp, trace, inline and crossline, or x and y")
    return pairs


def as_dict(pairs: tuple[str, ...] | None) -> dict[str, str]:
    """The names and values of NAME=VALUE items."""
    return dict(pair.split("=", 1) for pair in pairs or ())


@option_set
class WellLogs(Options):
    """A well's logs, and how they are put in time."""

    well: str | None = option(
        PATH, None, "A LAS file with a sonic log, and a density if it has one."
    )
    checkshots: str | None = option(
        PATH, None, "The well's depths against one-way or two-way time. Default: its time curve."
    )
    deviation: str | None = option(
        PATH,
        None,
        "A deviated well's measured depths with inclination and azimuth. Default: the LAS file's "
        "vertical depths, or a vertical hole.",
    )
    log_start: float | None = option(
        kinds.TIME, None, "Without checkshots: the two-way time of the sonic's first sample."
    )
    curves: tuple[str, ...] | None = option(
        Kind("KIND=NAME,...", _curves),
        None,
        "The curves to read, such as sonic=BATC,density=RHOZ,time=TIME; NAME:UNIT gives a unit "
        "too. Default: those with the usual names.",
    )

    def check_well(self) -> None:
        """Raise UsageError for options that describe a well, if there is none."""
        for name in ("checkshots", "deviation", "log_start", "curves", "at"):
            if self.well is None and self.effective().get(name) is not None:
                raise UsageError(f"{flag(name)} describes a well; name its LAS file with --well.")


@option_set
class WellOnSurvey(WellLogs):
    """A well's logs, and its place among the traces."""

    at: tuple[str, ...] | None = option(
        Kind("KEY=VALUE,...", _place),
        None,
        "Where the well is: cdp=336, trace=179, inline=362,crossline=336 or x=...,y=.... Default: "
        "the LAS file's coordinates, or the only trace. With --deviation in a cube, the wellhead.",
    )
    stretch: bool = option(
        kinds.SWITCH,
        False,
        "Bend the well's times smoothly to follow the traces, changing its velocities by 10 % at "
        "most.",
    )

    def check_well(self) -> None:
        WellLogs.check_well(self)
        if self.stretch and self.well is None:
            raise UsageError("--stretch bends a well's times; name its LAS file with --well.")


WELL_TIMES = ("checkshots", "log_start")  # of which one may be given


@option_set
class TieSettings(WellOnSurvey):
    """How a well is tied."""

    exclusive: ClassVar = (WELL_TIMES,)

    times: tuple[float, ...] | None = option(
        kinds.list_of(kinds.TIME, rising=True, least=2, most=100),
        None,
        "The top and base of the tie, with the edges of any windows between them. Default: all of "
        "the log, in windows of about 0.5 s.",
    )
    max_shift: float = option(
        kinds.number("TIME", above=0, most=1, units={"ms": 1e3, "s": 1.0}),
        0.1,
        "The largest shift that is tried, either way.",
    )
    save_wavelet: str | None = option(
        PATH, None, "Write the wavelet here, as time,amplitude rows.", shapes_result=False
    )
    save_time_depth: str | None = option(
        PATH, None, "Write the well's times here as they tie, as checkshots.", shapes_result=False
    )

    def check(self) -> None:
        if self.well is None:
            raise UsageError("name the well's LAS file with --well.")


@option_set
class TieOptions(Judged, Drawing, Reading, TieSettings):
    """All options of the command."""

    output: str | None = option(
        PATH, None, "Where to write the table of ties. Default: stdout.", shapes_result=False
    )
    plot: str | None = option(PATH, None, "Draw the tie: PNG, PDF or SVG.", shapes_result=False)
