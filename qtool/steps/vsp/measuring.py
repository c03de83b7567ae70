"""Measure Q down a well: between pairs of levels, and as a few layers through all of them."""

from dataclasses import dataclass, replace
from operator import itemgetter

import numpy as np

from qtool.attenuation.joint.beds import SCATTERING_ERROR
from qtool.errors import DataError, UsageError
from qtool.estimators.registry import Estimator
from qtool.estimators.two_window.comparison import Comparison
from qtool.estimators.vsp import downgoing as vsp
from qtool.estimators.vsp.doubts import doubts
from qtool.estimators.vsp.fibre import gauge_power
from qtool.estimators.vsp.profile import LEAST_LEVELS, Layering, LevelSpectra, fit_layers
from qtool.model.qtable import Measurement, QTable, marked, tabulate
from qtool.model.qtable_text import describe_value
from qtool.numerics.arrays import Array, divide
from qtool.options.estimate import EstimateSettings
from qtool.reporting import Report
from qtool.spectra.frames import Frames
from qtool.spectra.signal import TINY
from qtool.steps.inputs.dataset import Dataset
from qtool.steps.stacks.diagnostics import Estimate
from qtool.steps.stacks.sharpening import as_intrinsic
from qtool.steps.vsp.levels import Levels, read_levels
from qtool.steps.vsp.scattering import Scattering, scattering_of

# Periods in the middle of the band: 0.2 ms at 50 Hz. Multiples that no record shows move t* so far.
_LEAST_TSTAR_SD = 0.01
_SHORTER_WINDOW = 0.6
_PAIRS_AT_ONCE = 1000
_USUAL_GAP = 0.1  # of the levels
_SHARED_NOISE = 0.7  # of a median's traces are its neighbour's too, and so is that much noise


def measure_vsp(dataset: Dataset, settings: EstimateSettings) -> Estimate:
    """A row for each pair of levels, or with --layers for each layer. Times are one-way, unless
    --two-way is given."""
    levels = read_levels(dataset, settings)
    spectra = levels.spectra(settings.band)
    scattering = scattering_of(levels, spectra, settings, dataset) if settings.intrinsic else None
    tstar = spectra.tstar() - (scattering.tstar if scattering else 0)
    layering = _layering(levels, spectra, scattering)
    start = settings.start or 0.0
    pairs = _pair_table(dataset, levels, spectra, settings, scattering)
    layers = _layer_table(levels, layering, spectra, scattering, settings) if layering else None
    if layering and layers:
        pairs, layers = (_with_average(table, layering, start) for table in (pairs, layers))
        _tell_layers(layers, layering, dataset.length_unit, dataset.report)

    table = pairs
    if settings.layers:
        if layers is None:
            raise DataError(
                f"{dataset.traces.name}: --layers needs {LEAST_LEVELS} levels with signal."
            )
        table = layers
    if scattering:
        table = as_intrinsic(table, *scattering.logged, in_depth=True)
    if settings.two_way:
        doubled = {
            name: 2 * table[name] for name in ("t_top", "t_base", "t_start", "tstar", "tstar_sd")
        }
        table = marked(QTable({**table.columns, **doubled}), "two-way")
    diagnostics = VspDiagnostics(levels, tstar, layering, pairs, layers)
    return Estimate([table], lambda: diagnostics, summed_up=layers is not None)


def _layering(
    levels: Levels, spectra: LevelSpectra, scattering: Scattering | None, edges: Array | None = None
) -> Layering | None:
    tstar = spectra.tstar() - (scattering.tstar if scattering else 0)
    layering = fit_layers(levels.picks, tstar, spectra.precision, levels.median, edges)
    if layering is None:
        return None
    layering = replace(layering, least_sd=_LEAST_TSTAR_SD / np.mean(spectra.band))
    return scattering.widened(layering) if scattering else layering


def _pair_table(
    dataset: Dataset,
    levels: Levels,
    spectra: LevelSpectra,
    settings: EstimateSettings,
    scattering: Scattering | None,
) -> QTable:
    """Each level against the one --gap below it, by the chosen two-window method."""
    count = len(levels.depths)
    dt = dataset.layout.dt
    gap = settings.gap or max(1, round(_USUAL_GAP * count))
    if gap >= count:
        raise UsageError(f"--gap {gap}: {dataset.traces.name} has only {count} traces.")
    pairs = vsp.level_pairs(levels.down, levels.picks, levels.problems, gap, dt)
    values = settings.values()
    if levels.gauge_times is not None:  # so that no pair sees a notch
        values["band"] = spectra.band
    method = Estimator(settings.method, values)
    noise_scale = max(_SHARED_NOISE * levels.median, 1)
    comparison = Comparison.planned(
        method, _sample_of(pairs), dt, settings.pooling, noise_scale, picked_on_data=True
    )
    features = comparison.pooled_grid([comparison.pooled_row(pairs)], 0).map(lambda grid: grid[0])
    parts = [slice(first, first + _PAIRS_AT_ONCE) for first in range(0, len(pairs), _PAIRS_AT_ONCE)]
    measured = Measurement.join(
        [comparison.measure(features.map(itemgetter(part)), pairs.problems[part]) for part in parts]
    )
    if scattering:
        measured = _without(measured, scattering.tstar, pairs.times, gap)
    if levels.gauge_times is not None:
        passed = gauge_power(levels.gauge_times, spectra.freqs)
        measured = _without(measured, spectra.tstar(np.log(passed + TINY)), pairs.times, gap)

    dataset.report.note(
        f"{dataset.traces.name}: {count} levels from {levels.depths[0]:g} to {levels.depths[-1]:g} "
        f"{dataset.length_unit}, compared {gap} apart in windows of "
        f"{levels.analyser.duration:.3g} s."
    )
    if describe := method.function("describe"):
        dataset.report.note(describe(comparison.plan))
    depths = {"z_top": levels.depths[:-gap], "z_base": levels.depths[gap:]}
    return tabulate(settings.method, measured, pairs.times, settings.start or 0.0, depths)


def _sample_of(pairs: Frames) -> list[Frames]:
    """Runs of neighbours to plan on: all, or ten spread down a fibre's thousands."""
    if len(pairs) <= _PAIRS_AT_ONCE:
        return [pairs]
    run = _PAIRS_AT_ONCE // 10
    return [pairs[first : first + run] for first in np.linspace(0, len(pairs) - run, 10, dtype=int)]


def _without(measured: Measurement, false_tstar: Array, times: Array, gap: int) -> Measurement:
    """The pairs without a modelled t* that is no absorption. Its error is a part of its usual size,
    since a pair sees a narrow band in its own way."""
    false = divide((false_tstar[gap:] - false_tstar[:-gap])[:, None], np.diff(times))
    usual = np.sqrt(np.mean(np.nan_to_num(false) ** 2))
    sd = np.hypot(measured.inv_q_sd, SCATTERING_ERROR * np.hypot(false, usual))
    return replace(measured, inv_q=measured.inv_q - false, inv_q_sd=sd)


def _layer_table(
    levels: Levels,
    layering: Layering,
    spectra: LevelSpectra,
    scattering: Scattering | None,
    settings: EstimateSettings,
) -> QTable:
    low, high = map(np.array, spectra.band)
    variants = [levels.spectra(settings.band, _SHORTER_WINDOW), *spectra.halves()]
    usable = [variant for variant in variants if variant.weights.any()]
    others = [_layering(levels, variant, scattering, layering.edges) for variant in usable]
    doubt = doubts(layering, spectra, [other for other in others if other])
    measured = Measurement(layering.inv_q, layering.inv_q_sd, low, high, doubt=doubt)
    table = tabulate("layers", measured, layering.times[None])
    depths = levels.depths[layering.edges]
    return QTable({**table.columns, "z_top": depths[:-1], "z_base": depths[1:]})


def _with_average(table: QTable, layering: Layering, start: float) -> QTable:
    """The table with `q_average` from the layers, which no one poorly known row can sway."""
    tstar: Array = layering.tstar_from(start, table["t_base"])
    average = np.where(
        np.isfinite(table["inv_q"]), divide(table["t_base"] - start, tstar, np.inf), np.nan
    )
    return QTable({**table.columns, "q_average": average})


def _tell_layers(layers: QTable, layering: Layering, unit: str, report: Report) -> None:
    whole = describe_value(*layering.overall)
    report.note(
        f"The whole well, {layers['z_top'][0]:g} to {layers['z_base'][-1]:g} {unit}: {whole}."
    )
    if in_doubt := sorted(set(layers["flag"].tolist()) & {"crooked", "unsteady"}):
        report.warn(
            f"some layers are flagged {' or '.join(in_doubt)}: their spectra do not change as a "
            "loss would change them.\nLook for a second downgoing arrival with --plot. In a fibre "
            "survey, give --gauge-length."
        )
    if len(layers) == 1:
        report.note("Q does not clearly change with depth.")
        return
    columns = (layers[name] for name in ("z_top", "z_base", "inv_q", "inv_q_sd", "flag"))
    for top, base, inv_q, sd, flag in zip(*columns, strict=True):
        report.note(f"  {top:g} to {base:g} {unit}: {describe_value(inv_q, sd, flag)}")


@dataclass(frozen=True)
class VspDiagnostics:
    """The levels, the t* of each, the layers that fit it, and the rows of pairs and of layers."""

    levels: Levels
    tstar: Array
    layering: Layering | None
    pairs: QTable
    layers: QTable | None
