"""Step 2: fit the attenuation to pooled spectra.

The coherence of neighbours tells signal from noise (`spectra/signal.py`). What processing did is
screened out (`joint/screening.py`), and source, gain and t* are fitted to what is left
(`joint/equations.py`). Q is then given in as many intervals as the data tell apart.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from qtool.attenuation.joint import intervals
from qtool.attenuation.joint.beds import Beds
from qtool.attenuation.joint.intervals import Spectrogram
from qtool.attenuation.joint.screening import Screening, screen
from qtool.attenuation.pooling import PooledSpectra
from qtool.errors import UsageError
from qtool.model.qtable import RESOLVED_SDS, Measurement, QTable, tabulate
from qtool.numerics.arrays import Array
from qtool.options.declare import parse_keywords
from qtool.options.estimate import EstimateSettings
from qtool.options.kinds import Band
from qtool.spectra.noise import noise_power
from qtool.spectra.signal import SignalSpectrum, signal_spectrum
from qtool.spectra.spectrogram import Sums, Windows

_PLAINLY_RESOLVED = 3.0  # standard deviations, for one interval of several to show a loss alone
# A 1/Q that sediments usually have is applied on odds of nine to one.
_ORDINARY_LOSS = 0.004
_LIKELY_SDS = 1.3


@dataclass(frozen=True)
class Analysis:
    """How any traces' sums are read: as those of the whole input were."""

    windows: Windows
    band: Band | None
    screening: Screening
    changes: Array
    lasting: float
    doubt: float = 0.0
    beds: Beds | None = None

    def __call__(self, sums: Sums, shifts: Array | float = 0.0) -> Spectrogram:
        """`shifts` are the times by which the windows there lie below their usual ones."""
        windows = replace(self.windows, centres=self.windows.centres + shifts)
        changes = np.interp(self.changes, self.windows.centres, windows.centres)
        spectrum = signal_spectrum(sums, windows, self.band)
        if self.beds:
            spectrum = self.beds.removed_from(spectrum)
        return Spectrogram(self.screening(spectrum), None, changes, self.lasting, self.doubt)


@dataclass(frozen=True)
class AttenuationFit:
    """What `fit_attenuation` finds. `table` is the Q table. `signal` and `noise` are the power at
    each of `times` and `freqs`, on one scale. Its other attributes may change."""

    spectra: PooledSpectra
    analysis: Analysis
    data: Spectrogram
    edges: Array
    applied_tstar: Array | None = None  # in each window, where another Q is to be undone

    @cached_property
    def measured(self) -> Measurement:
        """The mean 1/Q between each two edges."""
        return intervals.measure(self.data, self.edges)

    @cached_property
    def table(self) -> QTable:
        """One Q function, with its errors."""
        return self.tabulated("joint", self.measured)

    @property
    def spectrum(self) -> SignalSpectrum:
        """The screened spectrum."""
        return self.data.spectrum

    @property
    def times(self) -> Array:
        """The middle of each window, in seconds."""
        return self.spectra.windows.centres

    @property
    def freqs(self) -> Array:
        """The frequencies, in hertz."""
        return self.spectra.windows.freqs

    @property
    def noise(self) -> Array:
        """The (times, freqs) power that is not signal."""
        return noise_power(self.spectrum)

    @property
    def signal(self) -> Array:
        """The (times, freqs) power of the signal."""
        return self.spectrum.power - self.noise

    @property
    def signal_range(self) -> tuple[float, float]:
        """The times between which there is signal."""
        return intervals.signal_range(self.spectrum, -np.inf, np.inf)

    @property
    def signal_span(self) -> tuple[float, float]:
        """The same, counted from the start."""
        top, base = self.signal_range
        return top - self.spectra.start, base - self.spectra.start

    @cached_property
    def whole(self) -> Measurement:
        """The mean 1/Q from the first edge to the last."""
        return intervals.measure(self.data, self.edges[[0, -1]])

    @property
    def why_no_loss(self) -> str:
        """The reason to undo nothing, or "" if there is a loss."""
        return why_no_loss(self.table, self.whole, self.spectrum.coherent)

    def flagged(self, measured: Measurement) -> Measurement:
        """The measurement, with the reason why an interval in the stretched top has no value."""
        top = self.analysis.screening.stretched
        above = (measured.problem == "no-signal") & (self.edges[:-1] < self.times[top]) & (top > 0)
        return replace(measured, problem=np.where(above, "stretched", measured.problem))

    def tabulated(self, method: str, measured: Measurement) -> QTable:
        """The table of any method's measurement between the edges."""
        return tabulate(method, self.flagged(measured), self.edges[None], self.spectra.start)

    def doubted(self, doubt: float) -> "AttenuationFit":
        """The fit, with a further standard deviation of 1/Q."""
        if not doubt:
            return self
        total = float(np.hypot(self.analysis.doubt, doubt))
        analysis = replace(self.analysis, doubt=total)
        return replace(self, analysis=analysis, data=replace(self.data, doubt=total))


def fit_attenuation(
    spectra: PooledSpectra,
    *,
    times: Sequence[float] | Array | None = None,
    every: float | None = None,
    band: tuple[float, float] | None = None,
) -> AttenuationFit:
    """Measure Q, signal and noise, by the joint fit of all windows' spectra.

    Args:
        spectra: The result of `pool_spectra`, or a sum of several.
        times (seconds): The edges of the intervals. Default: chosen from the data.
        every (seconds): Without `times`, intervals of this length.
        band (hertz, low and high): Frequencies to use. Default: those that hold signal.
    """
    if not isinstance(spectra, PooledSpectra):
        raise UsageError("fit_attenuation takes the result of pool_spectra.")
    given = parse_keywords(EstimateSettings, {"times": times, "every": every, "band": band})
    edges = None if times is None else np.asarray(times, float)
    return fit_within(spectra, edges, given["every"], given["band"])


def fit_within(
    spectra: PooledSpectra,
    edges: Array | None,
    every: float | None,
    band: Band | None,
    beds: Beds | None = None,
    within: tuple[float, float] = (-np.inf, np.inf),
) -> AttenuationFit:
    """The fit without what a well's `beds` explain. Edges are chosen `within` two times."""
    windows = spectra.windows
    unscreened = signal_spectrum(spectra.total, windows, band)
    if beds:
        unscreened = beds.removed_from(unscreened)
    screening = screen(unscreened)
    data = Spectrogram(screening(unscreened), spectra.blocks)

    top, base = intervals.signal_range(data.spectrum, *np.clip(windows.span, *within))
    found = intervals.choose_edges(data.system, top, base)
    if edges is None:
        edges = intervals.regular_edges(top, base, every) if every else found
    changes = found[1:-1]
    analysis = Analysis(windows, band, screening, changes, data.system.lasting, beds=beds)
    return AttenuationFit(spectra, analysis, replace(data, changes=changes), edges)


def is_resolved(table: QTable, whole: Measurement) -> bool:
    """Whether a loss stands clear of its error, in one row or in the `whole` of them."""
    in_a_row = (table["inv_q"] > _PLAINLY_RESOLVED * table["inv_q_sd"]).any()
    return bool(in_a_row or whole.inv_q.item() > RESOLVED_SDS * whole.inv_q_sd.item())


def why_no_loss(table: QTable, whole: Measurement, coherent: bool) -> str:
    """The reason to undo nothing, or "" if there is a loss, or likely one."""
    if not np.isfinite(table["inv_q"]).any():
        return "no signal could be told from the noise, or too little of it for a measurement"
    inv_q = whole.inv_q.item()
    sd = whole.inv_q_sd.item()
    is_likely = coherent and inv_q > max(_LIKELY_SDS * sd, _ORDINARY_LOSS)
    if is_likely or is_resolved(table, whole):
        return ""
    return (
        f"the data show no measurable attenuation (1/Q = {inv_q:.4f} ± {sd:.4f}). They may be "
        "whitened or compensated already, or too few or too short"
    )
