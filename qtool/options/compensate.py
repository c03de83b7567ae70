"""The options of `compensate`."""

from typing import Any, ClassVar

from qtool.errors import UsageError
from qtool.options import kinds
from qtool.options.common import Overburden, Reading
from qtool.options.declare import Options, flag, option, option_set, same_option
from qtool.options.estimate import EstimateSettings
from qtool.options.kinds import HERTZ, SWITCH, Band, choice
from qtool.options.methods import COMPENSATORS, CompensatorEntry
from qtool.options.scan import Scanning
from qtool.options.tie import WELL_TIMES, WellOnSurvey

MOST_ANGLE = 70  # degrees
_MOST_SHOWN = 6  # lines or slices


def _lines(text: str) -> tuple[str, ...]:
    lines = []
    for item in kinds.list_of(kinds.TEXT, most=_MOST_SHOWN).parse(text):
        key, _, number = item.partition("=")
        lines.append(
            f"{choice('inline', 'crossline').parse(key)}={kinds.count(-(2**31)).parse(number)}"
        )
    return tuple(lines)


def _span(text: str) -> tuple[float, float]:
    top, _, base = text.partition(":")
    return kinds.TIME.parse(top), kinds.TIME.parse(base)


def _windows(text: str) -> tuple[str, ...]:
    items = text.split(",")
    if len(items) != 2 or not all(":" in item for item in items):
        raise ValueError("write the shallow window and then the deep one, such as 0.6:1.4,2.4:3.2")
    spans = sorted(map(_span, items))
    if any(top >= base for top, base in spans):
        raise ValueError("each window's top must lie above its base")
    return tuple(f"{top:.12g}:{base:.12g}" for top, base in spans)


@option_set
class FilterSettings(Options):
    """How the operator is designed."""

    method: str = option(
        choice(*COMPENSATORS),
        None,
        "broadband raises what Q took as far as the signal reaches, and lowers nothing. balanced "
        "aims at the best shallow wavelet, at a steady level. stabilized restores the record as "
        "it would be with no loss, and sst does that on the synchrosqueezed transform. Default: "
        "broadband, or with --q stabilized.",
    )
    neighbours: int | str | None = option(
        kinds.NEIGHBOURS,
        None,
        "Traces to each side, along the dip, that give what one trace is too noisy to. 0 makes a "
        "linear filter. Default: auto, which is 6 on a line, 3 in a cube, and 0 on gathers and "
        "unsorted traces.",
        only=("broadband",),
    )
    mode: str = option(
        choice("both", "amplitude", "phase", "auto"),
        None,
        "Restore amplitude, undo dispersion, or both; with auto, the well decides whether "
        "dispersion is still to be undone. Default: amplitude for broadband, and else both; auto "
        "with --well.",
    )
    gain_limit: float | str | None = option(
        kinds.or_word(kinds.number("DB", least=0, most=100, units={"db": 1}), "auto"),
        None,
        "The largest gain; ringing or hiss at depth means that it is too high. auto sets it by "
        "time and frequency from the measured noise. Default: 24 for broadband and sst, and "
        "else 20.",
    )
    f_ref: float | None = option(
        HERTZ,
        None,
        "The frequency whose arrival times stay as they are. Default: Nyquist; for broadband and "
        "balanced, the dominant one at each time.",
    )
    f_max: float | None = option(HERTZ, None, "Boost nothing above this frequency.")
    pivot: float | None = option(
        HERTZ, None, "Hold the gain at 1 at this frequency, for data that are already balanced."
    )

    def __post_init__(self) -> None:
        if self.method is None:
            object.__setattr__(self, "method", "broadband")
        if self.mode is None:
            object.__setattr__(self, "mode", self.entry.mode)

    @property
    def entry(self) -> CompensatorEntry:
        """What the registry says of the method."""
        return COMPENSATORS[self.method]

    @property
    def limit(self) -> float | str:
        """The gain limit in force."""
        return self.entry.limit_db if self.gain_limit is None else self.gain_limit

    def check(self) -> None:
        if self.mode == "auto":
            raise UsageError("--mode auto needs --well, and a loss to undo.")
        self.check_shape()

    def check_shape(self) -> None:
        """Raise UsageError if a gain is shaped where there is none."""
        if self.mode == "phase" and (self.pivot or self.f_max):
            raise UsageError("--pivot and --f-max shape the gain, and --mode phase applies none.")


@option_set
class CompensateSettings(FilterSettings, WellOnSurvey, Overburden):
    """How attenuation is undone."""

    exclusive: ClassVar = (("start", "water_bottom"), ("times", "horizons"), WELL_TIMES)

    q: float | str | None = option(
        kinds.or_word(kinds.or_file(kinds.QUALITY), "auto"),
        None,
        "A number, a Q table, a Q volume, - for a table on stdin, or auto. Without --q, Q is "
        "measured and the level is kept. Any --q, even auto, changes the method to stabilized, "
        "which makes the deep section louder and moves events earlier.",
    )
    q_kind: str = option(
        choice("interval", "average"),
        "interval",
        "What a Q volume, or a table's plain q column, holds.",
    )
    time_depth: float | str | None = option(
        EstimateSettings.declared()["time_depth"].kind,
        None,
        "Checkshots or an rms velocity: to read a Q table by depth, or to give --save-q depths.",
    )
    measure_on: tuple[str, ...] | None = option(
        kinds.FILES,
        None,
        "Take Q and the gain from these files, pooled, to give several inputs one operator.",
    )
    save_operator: str | None = option(
        kinds.PATH, None, "Write the whole design here, as JSON.", shapes_result=False
    )
    operator: str | None = option(
        kinds.PATH, None, "Apply a saved design. Only the sea floor and the dips are found anew."
    )
    angle: float | str | None = option(
        kinds.or_word(kinds.number("DEGREES", least=0, most=MOST_ANGLE, units={"°": 1}), "header"),
        None,
        "The mean angle of an angle stack; or header, for gathers whose offset word holds it. Its "
        "longer path is made good first.",
    )
    save_q: str | None = option(
        kinds.PATH, None, "Write the measured Q table here.", shapes_result=False
    )
    times: tuple[float, ...] | None = same_option(EstimateSettings, "times")
    horizons: tuple[str, ...] | None = same_option(EstimateSettings, "horizons")
    band: Band | None = same_option(EstimateSettings, "band")
    all_traces: bool = option(SWITCH, False, EstimateSettings.declared()["all_traces"].help)
    self_check: bool = option(SWITCH, True, EstimateSettings.declared()["self_check"].help)
    radius: int | str | None = option(
        EstimateSettings.declared()["radius"].kind,
        None,
        "Measure Q every this many traces; once for all; or with auto, by place where it departs "
        "from the rest. Default: auto, but all with --q auto.",
    )
    forward: bool = option(
        SWITCH, False, "Apply the attenuation instead of undoing it.", only=("stabilized",)
    )
    as_published: bool = option(
        SWITCH, False, "Follow the paper: for sst, undo no dispersion.", only=("stabilized", "sst")
    )
    velocity: float | str | None = option(
        EstimateSettings.declared()["velocity"].kind,
        None,
        "For gathers: the rms velocity, as a number or a file, so that each offset gets the gain "
        "of its own path. With --angle, it bends the rays.",
    )
    nmo_applied: bool = option(SWITCH, True, "With --velocity: the gathers are NMO-corrected.")
    keep_mutes: bool = option(SWITCH, True, "Keep the muted ends of each trace at zero.")

    def __post_init__(self) -> None:
        if self.method is None and self.q is not None:
            object.__setattr__(self, "method", "stabilized")
        if self.mode is None and self.well and not self.forward:
            object.__setattr__(self, "mode", "auto")
        super().__post_init__()

    def for_filter(self, mode: str) -> dict[str, Any]:
        """The keywords of `design_operator`, in one mode."""
        values = {name: getattr(self, name) for name in FilterSettings.declared()}
        return values | {"mode": mode}

    def for_estimate(self) -> EstimateSettings:
        """The options with which `estimate` would measure the same."""
        return EstimateSettings(
            times=self.times,
            horizons=self.horizons,
            band=self.band,
            radius=self.radius,
            all_traces=self.all_traces,
            self_check=self.self_check and self.measures_q,
            nmo_applied=self.nmo_applied,
        )

    @property
    def measures_q(self) -> bool:
        """Whether Q comes from the data."""
        is_auto = self.q is None or (isinstance(self.q, str) and self.q == "auto")
        return is_auto and self.operator is None

    @property
    def seeks_pockets(self) -> bool:
        """Whether the whole input is searched for places where Q departs."""
        by_default = self.radius is None and (self.q is None or self.entry.follows_data)
        return self.radius == "auto" or by_default

    @property
    def measures_gain(self) -> bool:
        """Whether the gain follows the data's signal and noise."""
        return (self.entry.follows_data or self.gain_limit == "auto") and self.operator is None

    @property
    def needs_two_passes(self) -> bool:
        """Whether the input is looked at before it is filtered."""
        measures = self.measures_q or self.measures_gain or self.picks_water
        return measures or self.well is not None or self.operator is not None

    def _check_saved_design(self) -> None:
        """Refuse what would design another operator."""
        usual = CompensateSettings(well=self.well)
        names = (*FilterSettings.declared(), "q", "measure_on", "forward", "as_published")
        for name in names:
            value = getattr(self, name)
            is_free = name == "neighbours" and value == 0
            if not is_free and repr(value) != repr(getattr(usual, name)):
                raise UsageError(f"--operator holds the whole design; drop {flag(name)}.")

    def check(self) -> None:
        self.check_well()
        self.check_shape()
        if self.operator is not None:
            self._check_saved_design()
        if self.q_kind == "average" and (self.measures_q or self.operator is not None):
            raise UsageError("--q-kind says what --q holds; name a table or a volume with that.")
        if self.angle is not None and not self.nmo_applied:
            raise UsageError("--angle is for traces after NMO; drop --no-nmo-applied.")
        if self.mode == "auto" and (not self.well or self.forward):
            raise UsageError("--mode auto needs --well, and a loss to undo.")
        other = "--q" if self.operator is None else "--operator"
        for name in ("times", "horizons", "band", "radius", "save_q"):
            if getattr(self, name) is not None and not self.measures_q:
                raise UsageError(
                    f"{flag(name)} belongs to the measurement of Q; drop it or {other}."
                )
        for name in ("measure_on", "all_traces"):
            given = getattr(self, name) is not None and getattr(self, name) is not False
            if given and not (self.measures_q or self.measures_gain):
                raise UsageError(f"{flag(name)} has nothing to measure, with --q and a fixed gain.")
        if self.start is not None and self.times and self.times[0] < self.start:
            raise UsageError("--times begins above --start; no attenuation is counted there.")
        if self.as_published and (self.gain_limit == "auto" or self.pivot or self.f_max):
            raise UsageError("--gain-limit auto, --pivot and --f-max are not --as-published.")
        if self.as_published and self.entry.squeezed and self.mode == "phase":
            raise UsageError("sst as published changes amplitudes alone; drop --mode phase.")
        if not self.nmo_applied and self.velocity is None:
            raise UsageError("--no-nmo-applied needs --velocity.")
        if self.forward and self.f_max:
            raise UsageError("--f-max limits a boost, and --forward makes none.")


@option_set
class CompensateOptions(Scanning, Reading, CompensateSettings):
    """All options of the command."""

    qc_lines: tuple[str, ...] | None = option(
        kinds.Kind("KEY=N,...", _lines),
        None,
        "The lines of a cube to show, such as inline=120,crossline=45. Default: those through the "
        "strongest departure of Q, and others.",
        shapes_result=False,
    )
    qc_slices: tuple[float, ...] | None = option(
        kinds.list_of(kinds.TIME, most=_MOST_SHOWN),
        None,
        "The times of a cube's slices in the report. Default: the middle of each window.",
        shapes_result=False,
    )
    qc_windows: tuple[str, ...] | None = option(
        kinds.Kind("TOP:BASE,TOP:BASE", _windows),
        None,
        "The shallow and the deep window in which the result is judged. Default: from the data.",
        shapes_result=False,
    )

    @property
    def judged_windows(self) -> list[tuple[float, float]] | None:
        """The windows of `qc_windows`, as times."""
        return [_span(text) for text in self.qc_windows] if self.qc_windows else None
