"""Pool several files into one fit. They are opened one at a time, so memory is that of one."""

from collections.abc import Callable, Sequence
from contextlib import AbstractContextManager
from dataclasses import dataclass

import numpy as np

from qtool.attenuation.fit import AttenuationFit, fit_attenuation
from qtool.attenuation.pooling import PooledSpectra
from qtool.engine.runner import Runner
from qtool.errors import DataError
from qtool.model.qtable_text import describe_value
from qtool.model.units import counted
from qtool.numerics.arrays import Array
from qtool.options.estimate import EstimateSettings
from qtool.reporting import Report
from qtool.steps.inputs.dataset import Dataset
from qtool.steps.inputs.edges import stated_edges
from qtool.steps.inputs.overburden import start_times, tell_floor, warn_of_multiples
from qtool.steps.stacks.pooled import pool_input

Opener = Callable[[], AbstractContextManager[Dataset]]

_APART_SDS = 2.5
_APART = 0.25  # of the usual 1/Q; a smaller difference is of no matter, however sure


@dataclass(frozen=True)
class Survey:
    """The fit of all the files, their names, and the floor for an input that shows none: their
    usual one, or 0 if any of them is on land."""

    fit: AttenuationFit
    names: tuple[str, ...]
    usual_floor: float


def pool_survey(files: Sequence[Opener], settings: EstimateSettings, runner: Runner) -> Survey:
    """Pool the files, each from its own sea floor, and name any that disagrees with the rest."""
    settings.check_pooling()
    report = runner.report
    total: PooledSpectra | None = None
    names = []
    starts = []
    losses = []
    for opened in files:
        with report.in_detail(), opened() as dataset:
            spectra = _spectra_of(dataset, settings, runner)
            alone = fit_attenuation(spectra, times=settings.times, band=settings.band).whole
            names.append(dataset.traces.name)
            report.note(
                f"{names[-1]}: {describe_value(alone.inv_q.item(), alone.inv_q_sd.item())}."
            )
        starts.append(spectra.start)
        losses.append((alone.inv_q.item(), alone.inv_q_sd.item()))
        try:
            total = spectra if total is None else total + spectra
        except DataError as reason:
            raise DataError(f"{names[-1]} and {names[0]}: {reason}") from None
    assert total is not None
    report.note(f"Pooled {counted(len(names), 'file')}.")
    inv_q, sd = np.array(losses).T
    _name_the_odd_ones(names, inv_q, sd, report)
    fit = fit_attenuation(total, times=settings.times, every=settings.every, band=settings.band)
    return Survey(fit, tuple(names), float(np.median(starts)) if all(starts) else 0.0)


def _spectra_of(dataset: Dataset, settings: EstimateSettings, runner: Runner) -> PooledSpectra:
    dataset.sampling.check_frequencies("band", settings.band)
    if dataset.check_domain():
        raise DataError(f"{dataset.traces.name}: it is no time section; leave it out of the pool.")
    start = start_times(dataset, settings, seek_water=True)
    tell_floor(dataset, settings, start)
    warn_of_multiples(dataset, start)
    stated = stated_edges(dataset, settings)
    return pool_input(dataset, settings, start, stated, runner, preview=False).spectra


def _name_the_odd_ones(names: list[str], inv_q: Array, sd: Array, report: Report) -> None:
    is_known = np.isfinite(inv_q)
    for at, name in enumerate(names):
        # One of many is held against their median, and one of two against the other.
        rest = is_known & ((np.arange(len(names)) != at) | (is_known.sum() > 2))
        if not is_known[at]:
            report.warn(f"{name}: it shows no signal, and adds only noise to the pool.")
        elif rest.any():
            usual = float(np.median(inv_q[rest]))
            usual_sd = float(np.median(sd[rest]) / np.sqrt(rest.sum()))
            allowed = max(_APART_SDS * np.hypot(sd[at], usual_sd), _APART * abs(usual))
            if abs(inv_q[at] - usual) > allowed:
                report.warn(
                    f"{name} disagrees with the rest of the pool: it has "
                    f"{describe_value(inv_q[at], sd[at])}, where they have 1/Q = {usual:.5f}.\n"
                    "If it was processed otherwise, leave it out and give it its own operator."
                )
