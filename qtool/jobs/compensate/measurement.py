"""What `compensate` measures before it filters: Q, and the spectrum that shapes the gain."""

from dataclasses import dataclass

import numpy as np

from qtool.engine.runner import Report, Runner
from qtool.estimators.time_frequency import intervals
from qtool.jobs.compensate.qsource import TstarOf
from qtool.jobs.dataset import Dataset
from qtool.jobs.estimate.edges import stated_edges
from qtool.jobs.estimate.pockets import pocket_table
from qtool.jobs.estimate.pooled import (
    Pooled,
    node_tables,
    patch_table,
    pool_input,
    pooled_table,
)
from qtool.jobs.estimate.summary import describe_places, describe_row
from qtool.jobs.overburden import TimeOf
from qtool.model.qtable import RESOLVED_SDS, QTable, join_tables
from qtool.numerics.arrays import Array
from qtool.options.compensate import CompensateSettings
from qtool.options.estimate import EstimateSettings

_LISTED_ROWS = 10
_PLAINLY_RESOLVED = 3.0  # standard deviations, for one interval of several to show a loss alone
# A 1/Q that sediments usually have is applied on odds of nine to one.
_ORDINARY_LOSS, _LIKELY_SDS = 0.004, 1.3


@dataclass(frozen=True)
class MeasuredQ:
    """The table to apply, its Q in a few words, and why there is no loss to undo if so."""

    table: QTable
    remark: str
    no_loss: str = ""


def _steering(settings: CompensateSettings) -> EstimateSettings:
    return EstimateSettings(
        times=settings.times,
        horizons=settings.horizons,
        band=settings.band,
        radius=settings.radius,
        all_traces=settings.all_traces,
        self_check=settings.self_check and settings.measures_q,
    )


def survey(dataset: Dataset, settings: CompensateSettings, start: TimeOf, runner: Runner) -> Pooled:
    """The pooled spectrum; of a spread of the input, where that is enough."""
    dataset.sampling.check_frequencies("band", settings.band)
    steering = _steering(settings)
    preview = not settings.measures_q or isinstance(settings.radius, int)
    return pool_input(dataset, steering, start, stated_edges(dataset, steering), runner, preview)


def measure_q(
    dataset: Dataset, pooled: Pooled, settings: CompensateSettings, runner: Runner
) -> MeasuredQ:
    """Q by the joint method: one function, or one for each place."""
    steering, report = _steering(settings), dataset.report
    fit = intervals.measure
    whole, local = pooled_table(pooled, steering.method, fit), None
    pooled.tell(report)
    for row in range(min(len(whole), _LISTED_ROWS)):
        report.note(describe_row(whole, row))
    if isinstance(settings.radius, int):
        local = join_tables(node_tables(pooled, steering, fit, runner))
    elif settings.seeks_pockets:
        local = pocket_table(pooled, steering.has_edges, runner)
    rows = zip(whole["t_top"], whole["t_base"], whole["q"], whole["flag"], strict=True)
    remark = "measured Q " + " ".join(
        f"{top:.3g}-{base:.3g}s:{f'{q:.1f}' if flag == 'ok' else flag}"
        for top, base, q, flag in rows
    )
    if local is not None and (local["flag"] == "ok").any():
        report.note(describe_places(local))
        report.note(
            "The function above is their pool. `estimate` gives it, and --radius all applies it."
        )
        return MeasuredQ(local, remark + ", varying by place")
    if reason := _why_no_loss(pooled, whole, report):
        return MeasuredQ(whole, "no attenuation found", reason)
    if pooled.pool.anchors is not None and len(whole) > 1:  # the intervals are not level
        whole = patch_table(pooled, pooled.flagged(fit(pooled.data, pooled.edges)))
    return MeasuredQ(whole, remark)


def _why_no_loss(pooled: Pooled, table: QTable, report: Report) -> str:
    if not np.isfinite(table["inv_q"]).any():
        return "no signal could be told from the noise, or too little of it for a measurement"
    if (table["inv_q"] > _PLAINLY_RESOLVED * table["inv_q_sd"]).any():
        return ""
    overall = intervals.measure(pooled.data, pooled.edges[[0, -1]])
    inv_q, sd = float(overall.inv_q.ravel()[0]), float(overall.inv_q_sd.ravel()[0])
    if inv_q > RESOLVED_SDS * sd:
        return ""
    if pooled.data.spectrum.coherent and inv_q > max(_LIKELY_SDS * sd, _ORDINARY_LOSS):
        report.warn(
            "the loss is likely, but not resolved at two standard deviations. Check the result."
        )
        return ""
    return (
        f"the data show no measurable attenuation (1/Q = {inv_q:.4f} ± {sd:.4f}). They may be "
        "whitened or compensated already, or too few or too short"
    )


def window_tstar(dataset: Dataset, pooled: Pooled, tstar_of: TstarOf) -> Array:
    """The usual t* in each window of the pooled spectrum."""
    sample, pool = dataset.sample.alive(), pooled.pool
    tstar, times = np.broadcast_arrays(tstar_of(sample, pool.start(sample)), sample.times)
    wanted = np.nan_to_num(pool.warp(sample, pooled.data.spectrum.times))
    wanted = np.broadcast_to(wanted, (len(tstar), wanted.shape[1])) if len(wanted) == 1 else wanted
    tstar, times = (np.broadcast_to(part, (len(wanted), part.shape[1])) for part in (tstar, times))
    found = np.array([np.interp(*row) for row in zip(wanted, times, tstar, strict=True)])
    reached = wanted <= times[:, -1:]
    reached |= ~reached.any(axis=0)
    return np.maximum.accumulate(np.nanmedian(np.where(reached, found, np.nan), axis=0))
