"""Undo attenuation on an input."""

from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from qtool.engine.runner import Runner
from qtool.filters.compensation.nonstationary import NonstationaryFilter
from qtool.filters.compensation.squeezed_gain import PUBLISHED_LIMIT, DampedGain, SqueezedFilter
from qtool.filters.compensation.stabilized import Gain, Response, StabilizedGain
from qtool.filters.compensation.wiener import WienerGain
from qtool.io.traces.layout import Block
from qtool.jobs.compensate.qsource import TstarOf, model_tstar, tstar_source
from qtool.jobs.dataset import Dataset
from qtool.jobs.overburden import TimeOf, start_times
from qtool.model.attenuation import dispersion_delay, loss
from qtool.model.qmodel import QModel
from qtool.numerics.arrays import Array
from qtool.numerics.mutes import restore_mutes
from qtool.options.compensate import DEFAULT_GAIN_LIMIT, CompensateSettings


@dataclass(frozen=True)
class Compensation:
    """Compensates blocks. `settings` are the ones in force, with the defaults worked out."""

    settings: CompensateSettings
    start: TimeOf
    tstar_of: TstarOf
    filter: NonstationaryFilter | SqueezedFilter
    remark: str = ""

    def tstar(self, block: Block) -> Array:
        """t* at each sample: a row for each trace, or one for all."""
        return self.tstar_of(block, self.start(block))

    def gain(self, block: Block) -> tuple[Array, Array]:
        """Frequencies, and the (samples, freqs) gain that the block's middle trace receives."""
        freqs = np.linspace(0, block.layout.nyquist, 256)
        tstar = self.tstar(block[len(block) // 2 :][:1])[0]
        return freqs, self.filter.response.amplitude(tstar[:, None], freqs)

    def __call__(self, block: Block) -> list[Block]:
        result = self.filter(block.data, self.tstar(block))
        if self.settings.keep_mutes:
            restore_mutes(result, block.data)
        return [replace(block, data=result)]


def needs_two_passes(settings: CompensateSettings) -> bool:
    """Whether the input is measured before it is filtered."""
    return _is_auto(settings.q) or settings.gain_limit == "auto"


def _is_auto(q: object) -> bool:
    return isinstance(q, str) and q == "auto"


def prepare(dataset: Dataset, settings: CompensateSettings, runner: Runner) -> Compensation:
    """Check the settings against the input, find Q, and build the filter."""
    for name in ("f_max", "pivot"):
        dataset.check_frequencies(name, getattr(settings, name))
    layout, start, remark = dataset.layout, start_times(dataset, settings), ""
    if _is_auto(settings.q):
        tstar_of, remark = _measured(dataset, start, runner)
    else:
        tstar_of = tstar_source(dataset, settings.q)
    limit = settings.gain_limit
    if settings.forward or settings.mode == "phase":
        limit = None
    elif limit is None:
        limit = PUBLISHED_LIMIT if settings.method == "sst" else DEFAULT_GAIN_LIMIT
    gain: Gain = loss
    if limit == "auto":
        gain, limit = _measured_gain(dataset, start, tstar_of, runner)
    elif isinstance(limit, float):
        gain = (DampedGain if settings.method == "sst" else StabilizedGain)(limit)
    f_ref = settings.f_ref or layout.nyquist
    settings = replace(settings, f_ref=f_ref, gain_limit=limit)
    response = Response(
        gain, f_ref, settings.mode, settings.f_max, settings.pivot, settings.forward
    )
    kind = SqueezedFilter if settings.method == "sst" else NonstationaryFilter
    operator = kind(response, layout.samples, layout.dt)
    compensation = Compensation(settings, start, tstar_of, operator, remark)
    _describe(compensation, dataset)
    return compensation


def _measured(dataset: Dataset, start: TimeOf, runner: Runner) -> tuple[TstarOf, str]:
    """The t* that the joint method finds, and its Q in a few words for the file's header."""
    from qtool.jobs.estimate.job import estimate
    from qtool.jobs.estimate.summary import Summary
    from qtool.options.estimate import EstimateSettings

    (table,) = estimate(dataset, EstimateSettings(), runner, start).tables
    summary = Summary()
    summary.add(table)
    summary.tell(dataset.report)
    if not (table["inv_q"] > 0).any():
        dataset.report.warn("no attenuation was found, so the traces are passed on unchanged.")
        return partial(model_tstar, QModel.layered([0.0], [])), "no attenuation found"
    rows = zip(table["t_top"], table["t_base"], table["q"], table["flag"], strict=True)
    words = [
        f"{top:.3g}-{base:.3g}s:{f'{q:.1f}' if flag == 'ok' else flag}"
        for top, base, q, flag in rows
    ]
    return tstar_source(dataset, table), "measured Q " + " ".join(words)


def _measured_gain(
    dataset: Dataset, start: TimeOf, tstar_of: TstarOf, runner: Runner
) -> tuple[Gain, float | str]:
    """The gain that the measured noise allows, and the limit that is then in force."""
    from qtool.jobs.estimate.pooled import survey_cells
    from qtool.spectra.noise import log_noise_ratio

    cells, sample = survey_cells(dataset, runner, start), dataset.sample.alive()
    if not cells.weights.any():
        dataset.report.warn(
            "no signal could be told from the noise, so the gain has a fixed limit."
        )
        return StabilizedGain(DEFAULT_GAIN_LIMIT), DEFAULT_GAIN_LIMIT
    tstar, times = np.broadcast_arrays(tstar_of(sample, start(sample)), sample.times)
    usual = np.interp(cells.times, np.median(times, axis=0), np.median(tstar, axis=0))
    usual = np.maximum.accumulate(usual) + 1e-9 * np.arange(len(usual))
    gain = WienerGain(usual, cells.windows.freqs, log_noise_ratio(cells, usual))
    peak = 20 * np.log10(gain(usual[:, None], cells.windows.freqs).max() + 1e-9)
    dataset.report.note(f"The gain follows the measured noise, and peaks at {peak:.0f} dB.")
    return gain, "auto"


def _describe(compensation: Compensation, dataset: Dataset) -> None:
    settings, middle = compensation.settings, len(dataset.sample) // 2
    trace = dataset.sample[middle : middle + 1]
    tstar, end = float(compensation.tstar(trace)[0, -1]), float(trace.times[0, -1])
    text = f"t* reaches {1000 * tstar:.3g} ms at {end:.3g} s."
    if isinstance(settings.gain_limit, float):
        text += f" Gain is limited to {settings.gain_limit:g} dB."
    if settings.mode != "amplitude" and settings.f_ref:
        typical = float(np.clip(30, dataset.layout.nyquist / 20, dataset.layout.nyquist / 2))
        shift = 1000 * dispersion_delay(tstar, typical, settings.f_ref)
        way = "later" if (shift > 0) == settings.forward else "earlier"
        text += (
            f" With f_ref = {settings.f_ref:g} Hz, a {typical:g} Hz event there moves "
            f"{abs(shift):.3g} ms {way}."
        )
    dataset.report.note(text)
