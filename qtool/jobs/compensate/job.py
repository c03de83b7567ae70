"""Undo attenuation on an input."""

from dataclasses import dataclass, replace
from functools import partial
from typing import TYPE_CHECKING

import numpy as np

from qtool.engine.runner import Runner
from qtool.errors import DataError
from qtool.filters.compensation.nonstationary import NonstationaryFilter
from qtool.filters.compensation.offsets import along_rays, before_nmo, round_nmo
from qtool.filters.compensation.squeezed_gain import PUBLISHED_LIMIT, DampedGain, SqueezedFilter
from qtool.filters.compensation.stabilized import Gain, Response, StabilizedGain
from qtool.filters.compensation.wiener import MOST_DB, WienerGain
from qtool.io.traces.layout import Block
from qtool.io.traces.sources import Source
from qtool.io.traces.surveying import holds_gathers
from qtool.jobs.compensate.history import warn_of_earlier_compensation
from qtool.jobs.compensate.qsource import (
    TstarOf,
    measured_source,
    model_tstar,
    names_volume,
    tstar_source,
)
from qtool.jobs.dataset import Dataset
from qtool.jobs.judging import Judge
from qtool.jobs.overburden import TimeOf, start_times
from qtool.model.attenuation import loss
from qtool.model.qmodel import QModel
from qtool.model.qtable import QTable, with_flag
from qtool.model.velocity import Velocities
from qtool.numerics.arrays import Array
from qtool.numerics.mutes import restore_mutes
from qtool.options.compensate import DEFAULT_GAIN_LIMIT, CompensateSettings
from qtool.text import display_name

if TYPE_CHECKING:
    from qtool.jobs.compensate.places import Excess
    from qtool.jobs.estimate.pooled import Pooled


@dataclass(frozen=True)
class Compensation:
    """Compensates blocks. `settings` are the ones in force, with the defaults worked out.

    `table` is the Q that was measured or read, and `signal_span` the times below the start
    between which signal was found.
    """

    settings: CompensateSettings
    start: TimeOf
    tstar_of: TstarOf
    filter: NonstationaryFilter | SqueezedFilter
    remark: str = ""
    table: QTable | None = None
    signal_span: tuple[float, float] | None = None
    velocities: Velocities | None = None
    idle: bool = False  # no loss was found, so the traces pass unchanged
    excess: "Excess | None" = None
    judged_windows: list[tuple[float, float]] | None = None

    def tstar(self, block: Block) -> Array:
        """t* at each sample, at zero offset: a row for each trace, or one for all."""
        return self.tstar_of(block, self.start(block))

    def _filtered(self, block: Block) -> Array:
        if self.excess:
            start = self.start(block)
            evened = self.excess.undone(block, start, self.tstar_of(block, start))
            return self.filter(evened, self.excess.usual(block, start))
        if self.velocities is None:
            return self.filter(block.live_data, self.tstar(block))
        times, offsets = block.times, np.abs(block.key("offset"))
        velocity = self.velocities.at(block.location(), times)
        true, tstar = along_rays(self.tstar(block), times, offsets, velocity)
        if self.settings.nmo_applied:
            return round_nmo(self.filter, block.live_data, true, tstar, block.layout.dt)
        return self.filter(block.live_data, before_nmo(times, true, tstar))

    @property
    def judge(self) -> Judge:
        """Of its results."""
        restores = self.settings.method != "balanced"
        return Judge(self.start, self.signal_span, restores, self.judged_windows)

    def gain(self, block: Block) -> tuple[Array, Array, Array]:
        """Times, frequencies, and the gain that the block's middle trace receives at them."""
        middle, freqs = block[len(block) // 2 :][:1], np.linspace(0, block.layout.nyquist, 128)
        times = np.linspace(middle.times[0, 0], middle.times[0, -1], 160)
        tstar = np.interp(times, middle.times[0], self.tstar(middle)[0])
        if not self.excess:
            return times, freqs, self.filter.response.amplitude(tstar[:, None], freqs)
        lags = times - self.start(middle)[0]
        usual = np.interp(lags, self.excess.lags, self.excess.tstar)
        first = np.abs(self.excess.filter.gain(lags, tstar - usual))
        freqs = np.linspace(0, freqs[-1], first.shape[1])
        return times, freqs, first * self.filter.response.amplitude(usual[:, None], freqs)

    def __call__(self, block: Block) -> list[Block]:
        result = self._filtered(block)
        if self.settings.keep_mutes:
            restore_mutes(result, block.live_data)
        return [block.with_signal(result)]


def needs_two_passes(settings: CompensateSettings) -> bool:
    """Whether the input is measured before it is filtered."""
    measures = settings.measures_q or settings.measures_gain or settings.picks_water
    return measures and settings.measure_on is None


def prepare(
    dataset: Dataset, settings: CompensateSettings, runner: Runner, reference: Dataset | None = None
) -> Compensation:
    """Check the settings against the input, find Q, and build the filter.

    Whatever is measured is measured on `reference`, if there is one.
    """
    for name in ("f_max", "pivot"):
        dataset.sampling.check_frequencies(name, getattr(settings, name))
    layout, reference = dataset.layout, reference or dataset
    if settings.as_published and settings.method == "sst":
        settings = replace(settings, mode="amplitude")
    velocities, domain = _velocities(dataset, settings), reference.check_domain()
    seek_water = settings.measures_q or settings.method == "balanced"
    start = start_times(reference, settings, seek_water)
    if reference is not dataset:
        dataset.check_same_ground(reference)
    if not settings.forward:
        warn_of_earlier_compensation(dataset, settings.mode)
    pooled, table, remark, span, idle = None, None, "", None, False
    if settings.measures_q or settings.measures_gain:
        from qtool.jobs.compensate import measurement

        pooled = measurement.survey(reference, settings, start, runner)
        span = pooled.signal_span
    if pooled and settings.measures_q:
        measured = measurement.measure_q(reference, pooled, settings, runner)
        table, remark, settings = measured.table, measured.remark, replace(settings, q="auto")
        if domain:
            table, remark = with_flag(table, domain), "no time section"
        if reason := "this is no time section" * bool(domain) or measured.no_loss:
            dataset.report.warn(f"{reason}; so the traces are passed on unchanged.")
            tstar_of: TstarOf = partial(model_tstar, QModel.layered([0.0], []))
            pooled, idle = None, True
        else:
            tstar_of = measured_source(dataset, table)
    elif isinstance(settings.q, str) and not names_volume(settings.q):
        from qtool.io.tables.qtables import read_q_table

        table = read_q_table(settings.q)
        tstar_of = tstar_source(dataset, table, display_name(settings.q))
    else:
        tstar_of = tstar_source(dataset, settings.q)
    settings, response = _response(reference, settings, pooled, tstar_of, layout.nyquist)
    kind = SqueezedFilter if settings.method == "sst" else NonstationaryFilter
    operator = kind(response, layout.samples, layout.dt)
    excess = None
    if pooled and settings.method == "balanced" and velocities is None:
        from qtool.filters.compensation.balanced import BalancedResponse
        from qtool.jobs.compensate.places import plan_excess, varies_by_place

        if isinstance(response, BalancedResponse) and varies_by_place(reference, tstar_of):
            limit = settings.gain_limit if isinstance(settings.gain_limit, float) else MOST_DB
            excess = plan_excess(reference, pooled, tstar_of, table, response, limit)
    return Compensation(
        settings, start, tstar_of, operator, remark, table, span, velocities, idle, excess
    )


def _velocities(dataset: Dataset, settings: CompensateSettings) -> Velocities | None:
    traces, name = dataset.traces, dataset.traces.name
    if settings.velocity is None:
        if holds_gathers(traces if isinstance(traces, Source) else dataset.sample):
            dataset.report.warn(
                f"{name} holds gathers, and with no --velocity every offset gets the gain of zero "
                "offset. The far ones stay too weak, which bends AVO."
            )
        return None
    if not dataset.sample.key("offset").any():
        raise DataError(
            f"{name}: the offset (byte {dataset.layout.keys['offset'][0]}) is 0 on every trace.\n"
            "Name the word that holds it with --key offset=BYTE; for a stack, drop --velocity."
        )
    from qtool.jobs.velocities import velocities_of

    return velocities_of(dataset, settings.velocity)


def _response(
    reference: Dataset,
    settings: CompensateSettings,
    pooled: "Pooled | None",
    tstar_of: TstarOf,
    nyquist: float,
) -> tuple[CompensateSettings, Response]:
    """The response, and the settings with the limit and reference frequency that it uses."""
    limit = settings.gain_limit
    if limit is None:
        limit = PUBLISHED_LIMIT if settings.method == "sst" else DEFAULT_GAIN_LIMIT
    mode, f_max, pivot = settings.mode, settings.f_max, settings.pivot
    spectrum = pooled.data.spectrum if pooled and settings.measures_gain else None
    if spectrum and not spectrum.weights.any():
        spectrum = None
        reference.report.warn(
            "no signal could be told from the noise, so the gain has a fixed limit."
        )
    gain: Gain = loss
    if pooled and spectrum:
        from qtool.filters.compensation.balanced import BalancedResponse, balanced_gain
        from qtool.jobs.compensate.measurement import window_tstar
        from qtool.spectra.noise import log_noise_ratio, seen_fraction

        tstar = window_tstar(reference, pooled, tstar_of)
        if settings.method == "balanced":
            balanced = balanced_gain(
                spectrum, tstar, limit if isinstance(limit, float) else MOST_DB
            )
            response: Response = BalancedResponse(
                balanced, settings.f_ref or 0.0, mode, f_max, pivot
            )
            return replace(settings, gain_limit=limit), response
        tstar = tstar + 1e-9 * np.arange(len(tstar))  # so that they rise
        ratio = log_noise_ratio(spectrum, tstar)
        gain = WienerGain(tstar, spectrum.windows.freqs, ratio, seen_fraction(spectrum))
    else:
        limit = limit if isinstance(limit, float) else DEFAULT_GAIN_LIMIT
        gain = (DampedGain if settings.method == "sst" else StabilizedGain)(limit)
    if settings.forward or settings.mode == "phase":
        gain, limit = loss, None
    f_ref = settings.f_ref or nyquist
    response = Response(gain, f_ref, mode, f_max, pivot, forward=settings.forward)
    return replace(settings, f_ref=f_ref, gain_limit=limit), response
