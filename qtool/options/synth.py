"""The options of `synth`: together they describe a whole model."""

from typing import ClassVar

from qtool.errors import UsageError
from qtool.options import kinds
from qtool.options.common import Writing
from qtool.options.declare import flag, option, option_set
from qtool.options.kinds import PATH, TIME, Band, choice, count, list_of, number
from qtool.options.tie import WELL_TIMES, WellLogs

MODELS = ("strata", "events", "structure", "chirps", "cmp", "vsp")
_EARTH = ("strata", "events", "structure", "cmp", "vsp")
_NOT_WITH_A_WELL = (
    *("q_end", "pocket_q", "water_bottom", "flat", "blueness"),
    *("stretch", "dip", "multiples", "moveout_error", "beds"),
)
_SECTIONS = ("strata", "events", "structure")
_VARYING = (*_SECTIONS, "cmp")


def _quality(text: str) -> float:
    return float("inf") if text.strip().lower() in ("inf", ".inf") else kinds.QUALITY.parse(text)


_QS = list_of(kinds.Kind("Q", _quality))


@option_set
class Model(WellLogs):
    """An earth, a source and noise."""

    selector: ClassVar[str] = "model"
    exclusive: ClassVar = (("snr_db", "snr_rms"), WELL_TIMES)

    model: str = option(choice(*MODELS), "strata", "What to model.")
    traces: int = option(count(), 200, "Traces in a line, or in a gather.")
    lines: int = option(count(), 1, "Lines; more than one makes a cube.", only=_SECTIONS)
    gathers: int = option(count(), 1, "CMP gathers.", only=("cmp",))
    samples: int = option(count(8, 32_000), 751, "Samples in a trace.")
    dt: float = option(kinds.SAMPLE_INTERVAL, 0.004, "Sample interval.")
    q: tuple[float, ...] = option(
        _QS, (80.0,), "Q of each layer, or one for all; inf for no loss.", only=_EARTH
    )
    boundaries: tuple[float, ...] | None = option(
        list_of(TIME, rising=True), None, "Times between the layers.", only=_SECTIONS
    )
    q_end: tuple[float, ...] | None = option(
        _QS, None, "Q on the last trace or gather; Q changes linearly toward it.", only=_VARYING
    )
    pocket_q: tuple[float, ...] | None = option(
        _QS, None, "Q of each layer in a round pocket in the middle.", only=_VARYING
    )
    pocket_width: int | None = option(
        count(),
        None,
        "The pocket's width in traces or gathers. Default: 44 % of the line.",
        only=_VARYING,
    )
    water_bottom: tuple[float, ...] | None = option(
        list_of(TIME),
        None,
        "Time of the water bottom, or its times at even steps from the first trace to the last.",
        only=("strata",),
    )
    wavelet: str = option(
        choice("ricker", "ormsby", "minimum-phase", "minimum-phase-ormsby", "broad"),
        "ricker",
        "The source; minimum-phase has a Ricker's spectrum, and broad is minimum-phase with far "
        "more highs.",
        only=_EARTH,
    )
    frequency: float = option(kinds.HERTZ, 30.0, "Peak frequency of a Ricker.", only=_EARTH)
    corners: tuple[float, ...] = option(
        list_of(kinds.HERTZ, rising=True, least=4),
        (5.0, 10.0, 70.0, 90.0),
        "The four corner frequencies of an Ormsby.",
        only=_EARTH,
    )
    f_ref: float | None = option(
        kinds.HERTZ, None, "The frequency that arrives on time. Default: Nyquist.", only=_EARTH
    )
    dispersion: bool = option(
        kinds.SWITCH,
        True,
        "Delay the low frequencies, as the earth does.",
        only=("strata", "events"),
    )
    events: tuple[float, ...] = option(
        list_of(TIME, rising=True),
        (0.5, 1.0, 1.5),
        "Times of the events; for cmp, the zero-offset times of the layers' bases.",
        only=("events", "cmp"),
    )
    beds: float = option(
        number("FRACTION", least=0, most=10),
        0.0,
        "Add thin beds at every sample, of this rms size; they change over --coherence gathers.",
        only=("cmp",),
    )
    amplitudes: tuple[float, ...] = option(
        list_of(number("A")), (1.0,), "Size of each event, or one for all.", only=("events", "cmp")
    )
    coherence: int = option(
        count(1, 10**6),
        10,
        "Traces over which the strata change completely; 1 makes each trace independent.",
        only=("strata", "cmp"),
    )
    flat: float = option(
        number("FRACTION", least=0, most=1),
        0.0,
        "The part of the strata's power that is the same on every trace.",
        only=("strata",),
    )
    blueness: tuple[float, ...] = option(
        list_of(number("POWER", least=-2, most=2)),
        (0.0,),
        "The strata's amplitude spectrum follows f to this power; or powers at even steps down "
        "the record. Well logs give about 0.3 to 0.7.",
        only=("strata",),
    )
    stretch: float | None = option(
        kinds.DURATION,
        None,
        "Stack with NMO stretch: the time at which the mute lets the farthest offset in.",
        only=("strata",),
    )
    stretch_mute: float = option(
        number("PERCENT", above=100, most=300, units={"%": 1}),
        130.0,
        "The longest that --stretch lets the wavelet become.",
        only=("strata",),
    )
    multiples: float = option(
        number("FRACTION", least=0, most=0.9),
        0.0,
        "Leave the water-layer multiples in, for a sea floor of this reflection coefficient.",
        only=("strata",),
    )
    moveout_error: float = option(
        number("PERCENT", least=-20, most=20, units={"%": 1}),
        0.0,
        "Stack offsets of up to 3 km with a velocity that is wrong by this much.",
        only=("strata",),
    )
    dip: float = option(
        TIME, 0.0, "Time shift from one trace to the next.", only=("strata", "events")
    )
    spacing: float = option(
        number("METRES", above=0), 25.0, "Distance between traces, offsets or receivers."
    )
    first: float = option(
        number("METRES"), 0.0, "The first offset or receiver depth.", only=("cmp", "vsp")
    )
    depths: tuple[float, ...] | None = option(
        list_of(number("METRES", above=0), rising=True),
        None,
        "Depths between the layers.",
        only=("vsp",),
    )
    velocities: tuple[float, ...] = option(
        list_of(number("SPEED", least=100)),
        (2000.0,),
        "Velocity of each layer in m/s, or one for all.",
        only=("cmp", "vsp"),
    )
    gradients: tuple[float, ...] = option(
        list_of(number("SPEED")),
        (0.0,),
        "How much the velocity rises from the top to the base of each layer, in m/s.",
        only=("cmp",),
    )
    nmo_applied: bool = option(kinds.SWITCH, True, "Correct the gathers for NMO.", only=("cmp",))
    agc: float | None = option(kinds.DURATION, None, "Window of an AGC applied before the noise.")
    snr_db: float | None = option(kinds.DECIBELS, None, "S/N in dB. Default: no noise.")
    snr_rms: float | None = option(number("RATIO", above=0), None, "S/N as a ratio of rms values.")
    noise_band: Band | None = option(kinds.BAND, None, "Band of the noise. Default: white.")
    snr_time: float | None = option(
        TIME, None, "The time at which the S/N and the hum are set. Default: the whole record."
    )
    noise_smear: int = option(
        count(0, 100), 0, "Mix the noise over this many traces to each side, as migration does."
    )
    hum: float = option(
        number("RATIO", least=0),
        0.0,
        "Rms of mains hum, in phase on all traces, over the signal's.",
    )
    mains: float = option(kinds.HERTZ, 50.0, "Frequency of the hum.")
    high_cut: tuple[float, ...] | None = option(
        list_of(kinds.HERTZ),
        None,
        "A last high-cut filter: its frequency, or several down the record.",
    )
    high_cut_times: tuple[float, ...] | None = option(
        list_of(TIME, rising=True), None, "The times of those frequencies. Default: even steps."
    )
    final_agc: float | None = option(kinds.DURATION, None, "Window of an AGC applied last of all.")
    seed: int = option(count(0), 0, "Seed of the strata and the noise.")

    @property
    def layers(self) -> int:
        """How many layers the earth has."""
        cuts = {"cmp": self.events[1:], "vsp": self.depths}.get(self.model, self.boundaries)
        return len(cuts or ()) + 1

    def _check_well(self) -> None:
        self.check_well()
        if self.well and self.model not in ("strata", "cmp", "vsp"):
            raise UsageError("--well makes a stack (strata), gathers (cmp) or a VSP (vsp).")
        for name in _NOT_WITH_A_WELL:
            if self.well and getattr(self, name) != self.declared()[name].default:
                raise UsageError(f"{flag(name)} is not used with --well, whose beds are flat.")

    def check(self) -> None:
        self._check_well()
        sizes = dict.fromkeys(("q", "q_end", "pocket_q", "velocities", "gradients"), self.layers)
        for name, size in (sizes | {"amplitudes": len(self.events)}).items():
            values = getattr(self, name)
            if values and self.uses(name) and len(values) not in (1, size):
                raise UsageError(
                    f"{name} has {len(values)} values where the model needs 1 or {size}; "
                    "the layers are set by boundaries, events or depths."
                )
        if self.high_cut_times and len(self.high_cut_times) != len(self.high_cut or ()):
            raise UsageError("--high-cut-times needs one time for each frequency of --high-cut.")
        if self.multiples and not self.water_bottom:
            raise UsageError("--multiples needs --water-bottom.")
        if self.pocket_width and not self.pocket_q:
            raise UsageError("--pocket-width needs --pocket-q.")
        if self.q_end and self.pocket_q:
            raise UsageError("give only one of --q-end and --pocket-q.")
        nyquist = 0.5 / self.dt
        end = (self.samples - 1) * self.dt
        ormsby = self.wavelet.endswith("ormsby")
        highest = max([self.corners[-1] if ormsby else self.frequency, *(self.noise_band or ())])
        if self.hum:
            highest = max(highest, self.mains)
        if highest > nyquist or len(self.corners) != 4:
            raise UsageError(
                f"frequencies must stay under Nyquist, {nyquist:g} Hz, and an Ormsby has 4 corners."
            )
        for name in ("boundaries", "events", "water_bottom", "high_cut_times", "snr_time"):
            times = getattr(self, name)
            times = (times,) if isinstance(times, float) else times
            if times and self.uses(name) and not 0 <= min(times) <= max(times) <= end:
                raise UsageError(
                    f"{name} must lie in the record, 0 to {end:g} s; write ms for milliseconds."
                )


@option_set
class SynthOptions(Writing, Model):
    """All options of the command."""

    truth: str | None = option(PATH, None, "Write the true Q table here.", shapes_result=False)
    clean: str | None = option(PATH, None, "Write the record without noise.", shapes_result=False)
    lossless: str | None = option(
        PATH, None, "Write the record without attenuation or noise.", shapes_result=False
    )
    velocity_file: str | None = option(
        PATH, None, "Write the rms velocities here.", only=("cmp",), shapes_result=False
    )
