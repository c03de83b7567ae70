"""The options of `stransform`."""

from typing import ClassVar

from qtool.errors import UsageError
from qtool.options import kinds
from qtool.options.common import Overburden, Reading, Resuming
from qtool.options.declare import Options, flag, option, option_set, same_option
from qtool.options.kinds import Band, choice, count, list_of

KINDS = ("s", "gabor", "cwt", "sst")
FREQUENCY_MARK = "{freq}"


@option_set
class TransformSettings(Options):
    """Which transform, at which frequencies."""

    selector: ClassVar[str] = "kind"
    exclusive: ClassVar = (("freqs", "band"), ("freqs", "df"), ("times", "horizon"))

    kind: str = option(
        choice(*KINDS), "s", "S-transform, Gabor, wavelet or synchrosqueezed wavelet."
    )
    freqs: tuple[float, ...] | None = option(
        kinds.Kind("HZ,...", lambda text: tuple(sorted(set(list_of(kinds.HERTZ).parse(text))))),
        None,
        "Only these frequencies. Default: all.",
    )
    band: Band | None = option(kinds.BAND, None, "Only the frequencies in this band.")
    df: float | None = option(
        kinds.HERTZ, None, "Step between frequencies. Default: the transform's own."
    )
    width: float = option(
        kinds.number("FACTOR", least=0.5, most=10),
        1.0,
        "The window's standard deviation, in periods. More sharpens frequency and blurs time.",
        only=("s", "cwt", "sst"),
    )
    window: float = option(
        kinds.DURATION, 0.2, "Length of the Gaussian, six standard deviations.", only=("gabor",)
    )
    voices: int = option(count(4, 256), 32, "Frequencies in an octave.", only=("cwt", "sst"))
    ends: str = option(
        choice("wrap", "zero"),
        "wrap",
        "What lies past a trace's ends: its other end, as the inverse needs, or zeros.",
        only=("s", "gabor"),
    )

    @property
    def invertible(self) -> bool:
        """Whether the whole transform is computed, in the form that has an exact inverse."""
        return not (self.freqs or self.band or self.df) and self.ends == "wrap"


@option_set
class StransformOptions(Resuming, Reading, TransformSettings):
    """All options of the command."""

    attribute: str = option(
        choice("amplitude", "phase", "complex", "peak-frequency", "centroid"),
        "amplitude",
        "What to write. Phase is in radians; complex can be inverted.",
    )
    times: tuple[float, ...] | None = option(
        list_of(kinds.TIME, rising=True), None, "Write CSV spectra at these times."
    )
    columns: tuple[str, ...] | None = same_option(Overburden, "columns")
    horizon: str | None = option(kinds.PATH, None, "Write CSV spectra along this horizon.")
    inverse: bool = option(kinds.SWITCH, False, "Restore traces from --attribute complex output.")
    frequency_byte: int = option(
        count(1, 237), 233, "The four-byte header word that takes a gather's frequency, in mHz."
    )
    plot_trace: int | None = option(
        count(),
        None,
        "The trace whose panel is drawn. Default: the middle one.",
        shapes_result=False,
    )

    def check(self) -> None:
        split = FREQUENCY_MARK in (self.output or "")
        if split and (self.attribute not in ("amplitude", "phase") or self.times or self.horizon):
            raise UsageError(
                "a volume for each {freq} takes --attribute amplitude or phase, at all times."
            )
        if self.inverse:
            of_transform = (
                StransformOptions.declared().keys()
                - Resuming.declared()
                - Reading.declared().keys()
            )
            for name in sorted(of_transform - {"inverse", "kind"}):
                if getattr(self, name) != self.declared()[name].default:
                    raise UsageError(
                        f"--inverse reads its settings from the file; drop {flag(name)}."
                    )
