"""The options of `denoise`."""

from qtool.errors import UsageError
from qtool.options import kinds
from qtool.options.common import Reading
from qtool.options.declare import Options, option, option_set
from qtool.options.kinds import Band, choice, count
from qtool.options.methods import DENOISERS
from qtool.options.scan import Scanning


@option_set
class DenoiseSettings(Options):
    """How noise is removed."""

    method: str = option(
        choice(*DENOISERS),
        "fx",
        "fx predicts from neighbours; guided averages them along the dip, and keeps faults; "
        "lowrank works on each trace alone.",
    )
    band: Band | None = option(
        kinds.BAND,
        None,
        "Frequencies to keep; the rest count as noise. Default: all for fx; else those "
        "that hold signal.",
    )
    window: float | None = option(
        kinds.DURATION,
        None,
        "Length of the time windows. Default: 0.1 s.",
        only=("fx", "lowrank"),
    )
    neighbours: int | str | None = option(
        kinds.NEIGHBOURS,
        None,
        "Traces to each side that are averaged. Default: auto, which takes more in more noise.",
        only=("guided",),
    )
    window_traces: int = option(
        count(6, 2000), 48, "Traces in a window. Fewer follow curved events better.", only=("fx",)
    )
    filter_length: int = option(
        count(1, 32), 4, "Traces that predict the next; about the dips in a window.", only=("fx",)
    )
    rank: int | None = option(
        count(1, 64),
        None,
        "The rank kept in each window. Default: as much as stands above the noise.",
        only=("lowrank",),
    )
    threshold: float = option(
        kinds.number("SHARE", least=0, most=1),
        0.5,
        "Misfits above this share of a window's peak are set aside as bursts.",
        only=("lowrank",),
    )
    as_published: bool = option(
        kinds.SWITCH,
        False,
        "Follow the paper: one rank, 6 by default, for each trace's whole matrix.",
        only=("lowrank",),
    )
    eta: float | None = option(
        kinds.number("SHARE", least=0, most=1),
        None,
        "With --as-published, the soft threshold, as a share of the matrix's peak. Default: 1e-5.",
        only=("lowrank",),
    )
    seed: int = option(count(0), 0, "Seed of the random projection.", only=("lowrank",))

    def check(self) -> None:
        if self.eta is not None and not self.as_published:
            raise UsageError("--eta needs --as-published; the default has --threshold.")
        if self.as_published and self.window:
            raise UsageError("--as-published works on whole traces; drop --window.")
        if self.uses("window_traces") and self.window_traces < 4 * self.filter_length:
            raise UsageError("--window-traces must be at least four times --filter-length.")


@option_set
class DenoiseOptions(Scanning, Reading, DenoiseSettings):
    """All options of the command."""

    removed: str | None = option(
        kinds.PATH, None, "Write the removed noise here.", shapes_result=False
    )
