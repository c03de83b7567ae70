"""Design the inverse filter: its gain, its phase, and what Q by place adds to them."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from qtool.filters.compensation.balanced import BalancedResponse, balanced_gain
from qtool.filters.compensation.nonstationary import NonstationaryFilter
from qtool.filters.compensation.squeezed_gain import DampedGain, SqueezedFilter
from qtool.filters.compensation.stabilized import Gain, Response, StabilizedGain
from qtool.filters.compensation.wiener import MOST_DB, WienerGain
from qtool.io.traces.layout import Layout
from qtool.model.attenuation import loss
from qtool.numerics.arrays import Array, interpolate_rows
from qtool.options.compensate import CompensateSettings
from qtool.spectra.noise import log_noise_ratio, seen_fraction
from qtool.steps.compensating.applied_q import AppliedQ
from qtool.steps.compensating.places import Excess, plan_excess, varies_by_place
from qtool.steps.inputs.dataset import Dataset
from qtool.steps.inputs.qsource import TstarOf

if TYPE_CHECKING:
    from qtool.steps.stacks.pooled import Pooled

_LEAST_STEP = 1e-9  # seconds of t* from one window to the next, so that a table of them rises


@dataclass(frozen=True)
class Design:
    """`gain_limit` is in dB, or "auto" where the gain follows the noise, or None where nothing is
    boosted. `excess` undoes first what a place has lost beyond the usual."""

    filter: NonstationaryFilter | SqueezedFilter
    gain_limit: float | str | None
    excess: Excess | None = None

    @property
    def mode(self) -> str:
        """Whether it restores the amplitude, the phase, or both."""
        return self.filter.response.mode


def design_filter(
    reference: Dataset, layout: Layout, settings: CompensateSettings, q: AppliedQ, mode: str
) -> Design:
    """The filter for traces of that `layout`. The signal and noise are those of `reference`."""
    limit = settings.gain_limit
    if limit is None:
        limit = settings.entry.limit_db

    pooled = q.pooled if settings.measures_gain and not q.no_loss else None
    if pooled and not pooled.data.spectrum.weights.any():
        reference.report.warn(
            "no signal could be told from the noise, so the gain has a fixed limit."
        )
        pooled = None
    if pooled and settings.entry.follows_data:
        return _balanced(reference, layout, settings, q, pooled, mode, limit)

    gain: Gain
    if settings.forward or mode == "phase":
        gain = loss
        limit = None
    elif pooled:
        gain = _gain_from_noise(reference, pooled, q.tstar_of)
    else:
        limit = limit if isinstance(limit, float) else 20.0
        gain = DampedGain(limit) if settings.entry.squeezed else StabilizedGain(limit)
    f_ref = settings.f_ref or layout.nyquist
    response = Response(gain, f_ref, mode, settings.f_max, settings.pivot, settings.forward)
    if settings.entry.squeezed:
        return Design(SqueezedFilter(response, layout.samples, layout.dt), limit)
    return Design(NonstationaryFilter(response, layout.samples, layout.dt), limit)


def _balanced(
    reference: Dataset,
    layout: Layout,
    settings: CompensateSettings,
    q: AppliedQ,
    pooled: Pooled,
    mode: str,
    limit: float | str,
) -> Design:
    limit_db = limit if isinstance(limit, float) else MOST_DB
    response = BalancedResponse(
        gain=balanced_gain(
            pooled.data.spectrum, _window_tstar(reference, pooled, q.tstar_of), limit_db
        ),
        f_ref=settings.f_ref or 0.0,
        mode=mode,
        f_max=settings.f_max,
        pivot=settings.pivot,
        # A well shows the wavelet's phase itself, so the aim is that of the source.
        phase_from_start=settings.well is not None,
    )
    excess = None
    if settings.velocity is None and varies_by_place(reference, q.tstar_of):
        excess = plan_excess(reference, pooled, q.tstar_of, q.table, response, limit_db)
    return Design(NonstationaryFilter(response, layout.samples, layout.dt), limit, excess)


def _gain_from_noise(reference: Dataset, pooled: Pooled, tstar_of: TstarOf) -> WienerGain:
    spectrum = pooled.data.spectrum
    tstar = _window_tstar(reference, pooled, tstar_of)
    tstar = tstar + _LEAST_STEP * np.arange(len(tstar))
    noise_ratio = log_noise_ratio(spectrum, tstar)
    return WienerGain(tstar, spectrum.windows.freqs, noise_ratio, seen_fraction(spectrum))


def _window_tstar(dataset: Dataset, pooled: Pooled, tstar_of: TstarOf) -> Array:
    """The usual t* in each window of the pooled spectrum."""
    sample = dataset.sample.alive()
    pool = pooled.pool
    window_times = np.nan_to_num(pool.warp(sample, pooled.data.spectrum.times))
    tstar = interpolate_rows(window_times, sample.times, tstar_of(sample, pool.start(sample)))
    reached = np.broadcast_to(window_times <= sample.times[:, -1:], tstar.shape)
    counted = reached | ~reached.any(axis=0)
    return np.maximum.accumulate(np.nanmedian(np.where(counted, tstar, np.nan), axis=0))
