"""Pool a stack's spectra, check their fit with a known loss, and say what was used."""

from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from qtool.attenuation.fit import AttenuationFit, fit_attenuation
from qtool.attenuation.joint import intervals, thin
from qtool.attenuation.self_check import FurtherLoss, SelfCheck, q_to_add
from qtool.engine.runner import Runner
from qtool.io.traces.layout import Block
from qtool.model.qmodel import below_start
from qtool.model.qtable import Measurement, QTable, tabulate
from qtool.model.units import hertz_text, times_text
from qtool.numerics.arrays import Array, divide_up
from qtool.options.estimate import EstimateSettings
from qtool.reporting import Report
from qtool.spectra.amplitudes import clipped_share
from qtool.spectra.figures import centroid
from qtool.spectra.signal import SignalSpectrum
from qtool.steps.inputs.dataset import Dataset
from qtool.steps.inputs.edges import Edges
from qtool.steps.inputs.overburden import TimeOf
from qtool.steps.stacks.pool import Pool, Reading, plan_pool
from qtool.steps.stacks.spread import is_enough

_PLACED_AT_ONCE = 1000  # traces
_PLACES = 200  # at which a function that follows the sea floor is written


@dataclass(frozen=True)
class Pooled:
    """What was read of an input, its fit, and how the self-check went."""

    reading: Reading
    fit: AttenuationFit
    check: SelfCheck | None = None

    @property
    def pool(self) -> Pool:
        """The reader that summed the spectra."""
        return self.reading.pool

    def tell(self, report: Report) -> None:
        """Say what was used, what was left out, and how the self-check went."""
        for note in self._notes():
            report.note(note)
        tell_thin(self.fit.spectrum, self.fit.edges, report)
        if self.check:
            self.check.tell(report)

    def _notes(self) -> list[str]:
        fit = self.fit
        spectrum = fit.spectrum
        screening = fit.analysis.screening
        used = fit.freqs[spectrum.weights.any(axis=0)]
        if not used.size:
            return []
        live = fit.times[spectrum.power.any(axis=1)]
        top, base = fit.signal_range
        told = "its coherence between traces" if spectrum.coherent else "a noise floor"
        found = screening.findings()
        if screening.stretched:
            found.append(
                f"the top down to {times_text(top, decimals=2)}, where NMO stretch dulls the data"
            )
        if base < live[-1]:
            found.append(f"the tail below {times_text(base, decimals=2)}, which shows no signal")
        notes = [
            f"Used {times_text(top, base, decimals=2)} and {hertz_text(used[0], used[-1])}, in "
            f"windows of {times_text(spectrum.windows.duration, decimals=2)}; signal was told from "
            f"noise by {told}."
        ]
        if not self.reading.is_whole:
            notes.append(
                f"Pooled about {round(self.reading.traces, -2):,} of {self.pool.geometry.count:,} "
                "traces, spread through the input; --all-traces reads them all."
            )
        if found:
            notes.append(f"Left out: {'; '.join(found)}.")
        return notes


def tell_thin(spectrum: SignalSpectrum, edges: Array, report: Report) -> None:
    """Say how the thin intervals are measured, and how thin a layer the data can place."""
    reach = thin.reach(spectrum)
    for at in np.flatnonzero(thin.lone_thin_intervals(spectrum, edges)).tolist():
        report.note(
            f"{times_text(*edges[at : at + 2])} is thinner than a window, so its t* is the step "
            "from the beds above it to those below. The data place a loss only to within "
            f"{times_text(reach, decimals=2)}: one so near counts as the interval's own."
        )


def pool_input(
    dataset: Dataset,
    settings: EstimateSettings,
    start: TimeOf,
    stated: Edges | None,
    runner: Runner,
    preview: bool,
) -> Reading:
    """Run `pool_spectra` on as much of the input as the error bars need, or with `preview` on the
    least spread of it."""
    edges = stated.typical(dataset.sample.alive()) if stated else None
    horizons = stated if settings.horizons is not None else None
    pool = plan_pool(dataset, start, edges, horizons, settings.window)
    if settings.as_published and settings.entry.collapses:
        pool = replace(pool, windows=replace(pool.windows, gaussian=True))
    if clipped := clipped_share(dataset.sample.live_data):
        dataset.report.note(
            f"Restored the clipped peaks, {clipped:.2%} of the samples, to measure."
        )
        pool = replace(pool, is_clipped=True)
    before = None
    for reading in pool.readings(runner, settings.all_traces):
        if preview or reading.is_whole:
            break
        fit = fit_attenuation(reading.spectra, times=edges, band=settings.band)
        now = intervals.measure(fit.data, fit.edges)
        if is_enough(now, before):
            break
        before = now
    return replace(reading, edges=edges)


def self_checked(
    reading: Reading, fit: AttenuationFit, settings: EstimateSettings, runner: Runner
) -> Pooled:
    """The fit, with error bars that take in what a check with a further loss has missed."""
    before = fit.whole.inv_q.item() if settings.checks_itself else np.nan
    if not np.isfinite(before):
        return Pooled(reading, fit)
    pool = reading.pool
    frequency = float(centroid(fit.spectrum.weights.sum(axis=0), fit.freqs))
    top, base = fit.signal_range
    q = q_to_add(frequency, base - top)
    layout = pool.source.layout
    dulling = partial(_dulled, pool, FurtherLoss(q, layout.samples, layout.dt, frequency), top)
    again = next(replace(pool, altered=dulling).readings(runner, settings.all_traces))
    dulled = fit_attenuation(again.spectra, times=fit.edges[[0, -1]], band=settings.band)
    check = SelfCheck(q, dulled.whole.inv_q.item() - before)
    return Pooled(reading, fit.doubted(check.doubt), check)


def _dulled(pool: Pool, further_loss: FurtherLoss, top: float, block: Block) -> Array:
    """The block's samples with a further loss below the usual time `top`."""
    tops = np.nan_to_num(pool.warp(block, np.array([top]))[:, 0])
    return further_loss(block.live_data, below_start(block.times, tops))


def spread_table(pooled: Pooled, method: str, measured: Measurement) -> QTable:
    """A pooled function at places all over the input, each with its own start and edges."""
    fit = pooled.fit
    index = np.unique(pooled.pool.geometry.spread(_PLACES)[1])
    return placed_table(pooled, index, fit.flagged(measured), fit.edges, method)


def placed_table(
    pooled: Pooled, index: Array, measured: Measurement, edges: Array, method: str = "joint"
) -> QTable:
    """Rows at the traces `index`, with the usual `edges` moved as the windows are there."""
    pool = pooled.pool
    warped = []
    starts = []
    places = []
    for part in np.array_split(index, divide_up(len(index), _PLACED_AT_ONCE)):
        block = pool.source.take(part)
        warped.append(np.broadcast_to(pool.warp(block, edges), (len(part), len(edges))))
        starts.append(pool.start(block))
        places.append(block.location())
    location = {key: np.concatenate([place[key] for place in places]) for key in places[0]}
    return tabulate(method, measured, np.concatenate(warped), np.concatenate(starts), location)
