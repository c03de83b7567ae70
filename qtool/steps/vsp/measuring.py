"""Measure Q down a well: between pairs of levels, and as a few layers through all of them."""

from dataclasses import dataclass, replace

import numpy as np

from qtool.errors import DataError, UsageError
from qtool.estimators.registry import Estimator
from qtool.estimators.two_window.comparison import Comparison
from qtool.estimators.vsp import downgoing as vsp
from qtool.estimators.vsp.profile import LEAST_LEVELS, Layering, LevelSpectra, fit_layers
from qtool.model.qtable import Measurement, QTable, marked, tabulate
from qtool.model.qtable_text import describe_value
from qtool.numerics.arrays import Array, divide
from qtool.options.estimate import EstimateSettings
from qtool.reporting import Report
from qtool.steps.inputs.dataset import Dataset
from qtool.steps.stacks.diagnostics import Estimate
from qtool.steps.stacks.sharpening import as_intrinsic
from qtool.steps.vsp.levels import Levels, read_levels
from qtool.steps.vsp.scattering import Scattering, scattering_of

_USUAL_GAP = 0.1  # of the levels
_SHARED_NOISE = 0.7  # of a median's traces are its neighbour's too, and so is that much noise


def measure_vsp(dataset: Dataset, settings: EstimateSettings) -> Estimate:
    """A row for each pair of levels, or with --layers for each layer. Times are one-way, unless
    --two-way is given."""
    levels = read_levels(dataset, settings)
    spectra = LevelSpectra.of(levels.down, levels.analyser, settings.band)
    tstar = spectra.tstar()
    scattering = scattering_of(levels, spectra, settings, dataset) if settings.intrinsic else None
    if scattering:
        tstar = tstar - scattering.tstar
    layering = fit_layers(levels.picks, tstar, spectra.precision, levels.median)
    if layering and scattering:
        layering = scattering.widened(layering)

    start = settings.start or 0.0
    pairs = _pair_table(dataset, levels, settings, scattering)
    layers = _layer_table(levels, layering, spectra) if layering else None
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
        doubled = {name: 2 * table[name] for name in ("t_top", "t_base")}
        table = marked(QTable({**table.columns, **doubled}), "two-way")
    diagnostics = VspDiagnostics(levels, tstar, layering, pairs, layers)
    return Estimate([table], lambda: diagnostics, summed_up=layers is not None)


def _pair_table(
    dataset: Dataset, levels: Levels, settings: EstimateSettings, scattering: Scattering | None
) -> QTable:
    """Each level against the one --gap below it, by the chosen two-window method."""
    count = len(levels.depths)
    dt = dataset.layout.dt
    gap = settings.gap or max(1, round(_USUAL_GAP * count))
    if gap >= count:
        raise UsageError(f"--gap {gap}: {dataset.traces.name} has only {count} traces.")
    pairs = vsp.level_pairs(levels.down, levels.picks, levels.problems, gap, dt)
    method = Estimator(settings.method, settings.values())
    noise_scale = max(_SHARED_NOISE * levels.median, 1)
    comparison = Comparison.planned(
        method, [pairs], dt, settings.pooling, noise_scale, picked_on_data=True
    )
    features = comparison.pooled_grid([comparison.pooled_row(pairs)], 0).map(lambda grid: grid[0])
    measured = comparison.measure(features, pairs.problems)
    if scattering:
        scattered = scattering.tstar[gap:] - scattering.tstar[:-gap]
        measured = replace(
            measured, inv_q=measured.inv_q - divide(scattered[:, None], np.diff(pairs.times))
        )

    dataset.report.note(
        f"{dataset.traces.name}: {count} levels from {levels.depths[0]:g} to {levels.depths[-1]:g} "
        f"{dataset.length_unit}, compared {gap} apart in windows of "
        f"{levels.analyser.duration:.3g} s."
    )
    if describe := method.function("describe"):
        dataset.report.note(describe(comparison.plan))
    depths = {"z_top": levels.depths[:-gap], "z_base": levels.depths[gap:]}
    return tabulate(settings.method, measured, pairs.times, settings.start or 0.0, depths)


def _layer_table(levels: Levels, layering: Layering, spectra: LevelSpectra) -> QTable:
    low, high = map(np.array, spectra.band)
    measured = Measurement(layering.inv_q, layering.inv_q_sd, low, high)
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
    if len(layers) == 1:
        report.note("Q does not clearly change with depth.")
        return
    for top, base, inv_q, sd in zip(
        layers["z_top"], layers["z_base"], layers["inv_q"], layers["inv_q_sd"], strict=True
    ):
        report.note(f"  {top:g} to {base:g} {unit}: {describe_value(inv_q, sd)}")


@dataclass(frozen=True)
class VspDiagnostics:
    """The levels, the t* of each, the layers that fit it, and the rows of pairs and of layers."""

    levels: Levels
    tstar: Array
    layering: Layering | None
    pairs: QTable
    layers: QTable | None
