"""The registry of methods: an entry for each. It names their modules, and loads none."""

from dataclasses import dataclass

TIME_FREQUENCY = "time_frequency"
TWO_WINDOW = "two_window"
PRESTACK = "prestack"


@dataclass(frozen=True)
class EstimatorEntry:
    """`module` is the method's in `estimators/`. The joint fit, in `attenuation/`, has none.
    `radius` is the usual one, in traces. A method that `assumes_source` takes the wavelet at the
    start to have a known shape, so a start is never guessed for it."""

    family: str
    module: str | None
    radius: int | str = 0
    assumes_source: bool = False

    @property
    def is_joint(self) -> bool:
        """Whether it is the main job's own fit, which looks for a sea floor and checks itself."""
        return self.module is None

    @property
    def collapses(self) -> bool:
        """Whether it collapses the Gabor spectrum onto one curve."""
        return self.family == TIME_FREQUENCY and not self.is_joint


# The order is that of --compare.
ESTIMATORS = {
    "joint": EstimatorEntry(TIME_FREQUENCY, None, radius="all"),
    "ratio": EstimatorEntry(TWO_WINDOW, "two_window.ratio"),
    "multichannel": EstimatorEntry(TWO_WINDOW, "two_window.multichannel", radius=15),
    "complex-ratio": EstimatorEntry(TWO_WINDOW, "two_window.complex_ratio"),
    "centroid": EstimatorEntry(TWO_WINDOW, "two_window.centroid"),
    "peak-shift": EstimatorEntry(TWO_WINDOW, "two_window.peak_shift", assumes_source=True),
    "match-filter": EstimatorEntry(TWO_WINDOW, "two_window.match_filter"),
    "gabor-attenuation": EstimatorEntry(TIME_FREQUENCY, "gabor.attenuation", radius="all"),
    "gabor-compensation": EstimatorEntry(TIME_FREQUENCY, "gabor.compensation", radius="all"),
    "prestack": EstimatorEntry(PRESTACK, "prestack.offsets"),
}


def family(name: str) -> tuple[str, ...]:
    """The names of one family's methods."""
    return tuple(method for method, entry in ESTIMATORS.items() if entry.family == name)


@dataclass(frozen=True)
class CompensatorEntry:
    """A method with a `module` in `filters/compensation/` takes its gain from the measured signal
    and noise, and keeps the section's timing; a `guided` one can use the neighbours. The others
    restore the lossless record, on the `squeezed` transform or on the traces. `phase_from_top`
    undoes only the dispersion below its first window. `limit_db` and `mode` are its defaults."""

    module: str | None = None
    guided: bool = False
    squeezed: bool = False
    phase_from_top: bool = False
    limit_db: float = 20.0
    mode: str = "both"

    @property
    def follows_data(self) -> bool:
        """Whether its gain comes from the measured signal and noise."""
        return self.module is not None


COMPENSATORS = {
    "broadband": CompensatorEntry("broadband", guided=True, limit_db=24.0, mode="amplitude"),
    "balanced": CompensatorEntry("balanced", phase_from_top=True),
    "stabilized": CompensatorEntry(),
    "sst": CompensatorEntry(squeezed=True, limit_db=24.0),  # the paper's λ = 0.001
}


@dataclass(frozen=True)
class DenoiserEntry:
    """`step` is the function of `steps/denoising.py` that prepares the method."""

    step: str


DENOISERS = {
    "fx": DenoiserEntry("prediction"),
    "lowrank": DenoiserEntry("rank_reduction"),
    "guided": DenoiserEntry("guided_mean"),
}
