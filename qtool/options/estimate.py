"""The options of `estimate`."""

from dataclasses import replace
from typing import Any, ClassVar

from qtool.errors import UsageError
from qtool.options import kinds
from qtool.options.common import Overburden, Reading, Reporting, file_or_header
from qtool.options.declare import flag, option, option_set
from qtool.options.kinds import SWITCH, Band, choice
from qtool.options.methods import (
    ESTIMATORS,
    PRESTACK,
    TIME_FREQUENCY,
    TWO_WINDOW,
    EstimatorEntry,
    family,
)
from qtool.options.tie import WELL_TIMES, WellOnSurvey

METHODS = tuple(ESTIMATORS)
POOLED = family(TIME_FREQUENCY)
PAIRED = family(TWO_WINDOW)
GABOR = POOLED[1:]
REFERENCES = ("amplitude", "phase", "minimum-phase")
_VARIANTS = {"centroid": ("amplitude", "mixed", "power"), "peak-shift": ("centroid", "peak")}
_VSP = ("gap", "first_breaks", "median", "layers", "two_way", "gauge_length")
_PRESTACK = family(PRESTACK)
_ON_RAYS = ("joint", *_PRESTACK)


def _reference(text: str) -> float | str:
    named = text.strip()[:1].isalpha()
    return (choice(*REFERENCES) if named else kinds.HERTZ).parse(text)


@option_set
class EstimateSettings(WellOnSurvey, Overburden):
    """How Q is measured."""

    exclusive: ClassVar = (("times", "every", "horizons"), ("start", "water_bottom"), WELL_TIMES)

    method: str = option(
        choice(*METHODS), None, "The estimator. Default: joint, or ratio with --vsp."
    )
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
        kinds.DURATION,
        None,
        "Length of the analysis windows. Default: 0.4 s; less for high frequencies, and where two "
        "windows must fit a thin interval.",
    )
    radius: int | str | None = option(
        kinds.or_word(kinds.or_word(kinds.count(0, 100_000), "all"), "auto"),
        None,
        "Half-width, in traces or gathers, of the triangle that pools neighbours. Default: all "
        "for joint, the Gabor methods and --compare, 15 for multichannel, and else 0. For "
        "joint, auto gives Q by place where it departs from the rest, as the main job does.",
    )
    all_traces: bool = option(
        SWITCH,
        False,
        "Pool every trace of a large input. Default: a spread, as large as the error bars need.",
        only=(*POOLED, *_PRESTACK),
    )
    self_check: bool = option(
        SWITCH,
        True,
        "Add a known loss, measure again, and widen the error bars if it is not found.",
        only=_ON_RAYS,
    )
    measure_on: tuple[str, ...] | None = option(
        kinds.FILES,
        None,
        "Pool these files, each under its own sea floor, into one Q function.",
        only=POOLED,
    )
    time_depth: float | str | None = option(
        kinds.or_file(kinds.number("SPEED", above=0)),
        None,
        "Checkshots or an rms velocity, which give each row its depths.",
    )
    compare: bool = option(SWITCH, False, "Run every method that applies, into one table.")
    as_published: bool = option(
        SWITCH, False, "Follow the paper's recipe, with its bias.", only=METHODS[1:]
    )
    spectra: str = option(
        choice("taper", "multitaper", "s"),
        "taper",
        "Spectra from a flat-topped window, from multitapers or from the S-transform.",
        only=("ratio", "centroid", "match-filter"),
    )
    norm: str = option(
        choice("l1", "l2"), "l2", "Fit the line by least squares, or robustly.", only=PAIRED[:2]
    )
    frequency_radius: float = option(
        kinds.number("HZ", least=0, units={"hz": 1}),
        5.0,
        "Smoothing along frequency of the published division, in place of --frequency-points.",
        only=("multichannel",),
    )
    frequency_points: int | None = option(
        kinds.count(0, 1000),
        None,
        "The same in points of a whole trace's spectrum, as the paper gives it. Default: 5.",
        only=("multichannel",),
    )
    intercept: bool = option(
        SWITCH,
        True,
        "Let the two reflectors differ in strength. If they do, turning this off errs.",
        only=PAIRED[:2],
    )
    normalise: bool = option(
        SWITCH,
        True,
        "Scale amplitude and phase by --epsilon and by their own misfits.",
        only=("complex-ratio",),
    )
    epsilon: float = option(
        kinds.number("SHARE", least=0, most=1),
        0.5,
        "The weight of amplitude against phase: 1 is amplitude alone, 0 is phase alone.",
        only=("complex-ratio",),
    )
    f_ref: float | str | None = option(
        kinds.Kind("HZ|" + "|".join(REFERENCES), _reference, words=REFERENCES),
        None,
        "The frequency that arrives at the edges' times; or find it by agreement with the "
        "amplitude, by the least phase misfit, or from minimum-phase wavelets. Default: Nyquist; "
        "phase in a VSP; minimum-phase where the two waveforms are unlike.",
        only=("complex-ratio", "match-filter"),
    )
    phase: str | None = option(
        choice("minimum", "measured"),
        None,
        "Match minimum-phase wavelets, or the recorded waveforms of isolated events. Default: "
        "measured where the amplitudes confirm it, and otherwise minimum.",
        only=("complex-ratio", "match-filter"),
    )
    variant: str | None = option(
        choice(*_VARIANTS["centroid"], *_VARIANTS["peak-shift"]),
        None,
        "A published formula: all from amplitude (that of --as-published), centroids from power "
        "and variance from amplitude, or all from power. For peak-shift: by the centroid (that of "
        "--as-published), or by the peak of the fitted spectrum.",
        only=tuple(_VARIANTS),
    )
    late_band: Band | None = option(
        kinds.BAND,
        None,
        "With --as-published, a band of its own for the later window.",
        only=("centroid", "match-filter"),
    )
    source_frequency: float | None = option(
        kinds.HERTZ,
        None,
        "Peak frequency of the Ricker source. Default: from the first two events.",
        only=("peak-shift",),
    )
    threshold: float = option(
        kinds.number("DB", least=-150, most=-3, units={"db": 1}),
        -50.0,
        "The level below the peak at which the fit ends.",
        only=GABOR,
    )
    time_power: float = option(
        kinds.number("POWER", least=-4, most=4),
        0.0,
        "Correct spreading by this power of time; it matters with --as-published.",
        only=GABOR,
    )
    vsp: bool = option(SWITCH, False, "The input is a zero-offset VSP.", only=PAIRED)
    gap: int | None = option(
        kinds.count(),
        None,
        "With --vsp, compare traces this many apart. Default: a tenth of the levels.",
        only=PAIRED,
    )
    first_breaks: float | str | None = option(
        replace(file_or_header("auto"), metavar="auto|FILE|header:BYTE"),
        None,
        "With --vsp: auto, a file of picks, or header:BYTE (a word in ms). Default: auto.",
        only=PAIRED,
    )
    median: int | None = option(
        kinds.count(1, 101),
        None,
        "With --vsp, traces in the median that keeps the downgoing wave; 1 for none. Default: 9.",
        only=PAIRED,
    )
    layers: bool = option(
        SWITCH,
        False,
        "With --vsp, write the few layers that fit all levels, in place of a row for each pair.",
        only=PAIRED,
    )
    gauge_length: float | None = option(
        kinds.number("LENGTH", above=0, most=1000),
        None,
        "With --vsp, the gauge length of a fibre (DAS) survey, in the unit of the depths.",
        only=PAIRED,
    )
    two_way: bool = option(
        SWITCH, False, "With --vsp, write two-way times, as `compensate` needs them.", only=PAIRED
    )
    velocity: float | str | None = option(
        kinds.or_file(kinds.number("SPEED", above=0)),
        None,
        "Rms velocity, in the offsets' units a second: a number, a table, cards or a volume.",
        only=_ON_RAYS,
    )
    nmo_applied: bool = option(SWITCH, True, "The gathers are NMO-corrected.", only=_ON_RAYS)
    stretch_mute: float = option(
        kinds.number("PERCENT", above=100, most=1000, units={"%": 1}),
        130.0,
        "Leave out offsets where NMO makes the wavelet longer than this percentage.",
        only=_ON_RAYS,
    )
    stretch_compensation: bool = option(
        SWITCH, True, "Undo the NMO stretch of the spectra.", only=_ON_RAYS
    )
    wavelet: str | None = option(
        kinds.PATH,
        None,
        "The source wavelet, as time,amplitude rows or a trace. Default: from the data.",
        only=_PRESTACK,
    )
    reflectivity: str | None = option(
        kinds.PATH,
        None,
        "With --as-published, a well's time,reflectivity rows, to find the wavelet by least "
        "squares.",
        only=_PRESTACK,
    )
    well_gather: int | None = option(
        kinds.count(-(2**31)),
        None,
        "The gather at that well. Default: the middle one.",
        only=_PRESTACK,
    )
    gather_key: str = option(
        choice("cdp", "record", "crossline"),
        "cdp",
        "The header key that changes from one gather to the next; --key moves it.",
        only=_ON_RAYS,
    )
    intrinsic: bool = option(
        SWITCH,
        False,
        "With --well, take the scattering by the log's thin beds out of Q too. That suits rock "
        "physics, and not compensation.",
    )

    def __post_init__(self) -> None:
        if self.method is None:
            object.__setattr__(self, "method", self._usual_method)

    @property
    def _usual_method(self) -> str:
        return "ratio" if self.vsp else "joint"

    @property
    def published(self) -> bool:
        """Whether a paper's recipe is followed."""
        return self.as_published or self.variant in _VARIANTS.get(self.method, ())

    @property
    def family(self) -> str:
        """The method's family."""
        return self.entry.family

    @property
    def entry(self) -> EstimatorEntry:
        """What the registry says of the method."""
        return ESTIMATORS[self.method]

    def values(self) -> dict[str, Any]:
        """The options that are plain values, for a method to take its own from."""
        plain = {
            name: getattr(self, name)
            for name, spec in self.declared().items()
            if not spec.kind.paths
        }
        return plain | {"as_published": self.published}

    @property
    def pooling(self) -> int | str:
        """The radius in force."""
        if self.radius is not None:
            return self.radius
        if self.vsp:
            return 0
        return "all" if self.compare else self.entry.radius

    @property
    def local_radius(self) -> int:
        """That radius, or 0 where the whole input is pooled."""
        return self.pooling if isinstance(self.pooling, int) else 0

    def uses(self, name: str) -> bool:
        return self.compare or super().uses(name)

    @property
    def has_edges(self) -> bool:
        """Whether the user chose the intervals."""
        return bool(self.times or self.every) or self.horizons is not None

    @property
    def follows_rays(self) -> bool:
        """Whether the input is measured as gathers, each offset on its own ray."""
        return self.method in _ON_RAYS and self.velocity is not None

    def with_well_gather(self) -> "EstimateSettings":
        """The settings, with the well at --well-gather if only that says where it is."""
        if self.well_gather is None or self.at:
            return self
        return replace(self, at=(f"{self.gather_key}={self.well_gather}",))

    @property
    def checks_itself(self) -> bool:
        """Whether the measurement is made again with a known loss added."""
        return self.self_check and self.entry.is_joint

    def check(self) -> None:
        if self.start is not None and self.times and self.times[0] < self.start:
            raise UsageError("--times begins above --start; no attenuation is counted there.")
        if self.compare and self.method != self._usual_method:
            raise UsageError("--compare runs every method; drop --method.")
        if self.radius == "auto" and (not self.entry.is_joint or self.compare):
            raise UsageError("--radius auto belongs to the joint method; give a number, or all.")
        if self.method == "prestack" and self.velocity is None:
            raise UsageError(
                "--method prestack needs --velocity: a number, or a time,velocity CSV."
            )
        if not self.nmo_applied and self.velocity is None:
            raise UsageError("--no-nmo-applied needs --velocity.")
        if self.late_band and not self.published:
            raise UsageError("--late-band needs --as-published; the unbiased forms use one band.")
        if (self.frequency_radius != 5 or self.frequency_points) and not self.as_published:
            raise UsageError(
                "--frequency-radius and --frequency-points need --as-published; the default "
                "smooths nothing."
            )
        if self.variant and not (self.compare or self.variant in _VARIANTS[self.method]):
            raise UsageError(f"--variant: {self.method} has {', '.join(_VARIANTS[self.method])}.")
        if self.reflectivity and (self.wavelet or not self.as_published):
            raise UsageError(
                "--reflectivity gives --as-published its wavelet; add that flag, and drop "
                "--wavelet. "
                "The default measures what it needs on the data."
            )
        if self.method == "match-filter":
            self._check_match()
        self._check_well()
        if self.measure_on is not None:
            self.check_pooling()
        if self.vsp:
            self._check_vsp()
        elif given := [
            name for name in _VSP if getattr(self, name) is not self.declared()[name].default
        ]:
            raise UsageError(f"{flag(given[0])} is used only with --vsp.")

    def check_pooling(self) -> None:
        """Raise UsageError for what cannot be shared by several files."""
        for name in ("horizons", "velocity", "well"):
            if getattr(self, name) is not None:
                raise UsageError(f"{flag(name)} belongs to one file, and --measure-on pools them.")
        if self.compare or self.radius not in (None, "all"):
            raise UsageError(
                "--measure-on pools its files into one Q; drop --radius and --compare."
            )

    def _check_well(self) -> None:
        self.check_well()
        if self.intrinsic and not self.well:
            raise UsageError("--intrinsic needs --well, whose log shows how much the beds scatter.")
        if self.intrinsic and self.velocity is not None:
            raise UsageError("--intrinsic serves a stack or a VSP, and not gathers.")
        if self.well and self.vsp and not self.intrinsic:
            raise UsageError(
                "with --vsp, a well serves only --intrinsic; add that, or drop --well."
            )
        if self.well and not self.vsp and (self.compare or self.method not in _ON_RAYS):
            raise UsageError("--well serves the joint and prestack methods, and --vsp.")
        if self.well and (self.reflectivity or self.wavelet):
            raise UsageError("--well gives the wavelet; drop --reflectivity and --wavelet.")

    def _check_match(self) -> None:
        if self.f_ref and (self.phase == "minimum" or self.f_ref in REFERENCES[::2]):
            raise UsageError("match-filter takes --f-ref HZ or phase, with --phase measured.")
        if self.phase == "measured" and self.spectra != "taper":
            raise UsageError("--phase measured matches whole waveforms; drop --spectra.")

    def _check_vsp(self) -> None:
        for name in ("times", "every", "horizons", "water_bottom", "velocity", "time_depth"):
            if getattr(self, name) is not None:
                raise UsageError(f"{flag(name)} is not used with --vsp; --gap sets the intervals.")
        if self.layers and self.compare:
            raise UsageError("--layers come from one fit of all levels; drop --compare.")
        if self.radius == "all":
            raise UsageError("--radius all is not used with --vsp; give a larger --gap.")
        if isinstance(self.first_breaks, float):
            raise UsageError("--first-breaks needs a time for each trace: auto, a file or a word.")


@option_set
class EstimateOptions(Reporting, Reading, EstimateSettings):
    """All options of the command."""

    q_kind: str = option(
        choice("interval", "average"), "interval", "What a Q volume that is written holds."
    )
