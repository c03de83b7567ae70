"""Let a well's log sharpen the joint method's Q."""

from dataclasses import replace

import numpy as np

from qtool.attenuation.fit import AttenuationFit, fit_within
from qtool.attenuation.joint import intervals
from qtool.attenuation.joint.beds import Beds, beds_of
from qtool.errors import DataError
from qtool.model.qtable import QTable, marked
from qtool.model.units import times_text
from qtool.options.estimate import EstimateSettings
from qtool.reporting import Report
from qtool.spectra.signal import signal_spectrum
from qtool.steps.stacks.pooled import Pooled
from qtool.steps.wells.tying import Well, describe_tie

_WORTH_SAYING = 0.05
_LOGGED_PART = 0.7  # of a row, for its Q to be called intrinsic


def with_well(pooled: Pooled, well: Well, settings: EstimateSettings, report: Report) -> Pooled:
    """The same spectra, read again without the part of them that the well's beds explain."""
    tied = is_tied(well, report)
    if not tied and not settings.intrinsic:
        return pooled

    layers = well.on_the_traces() if tied else well.layers
    fit = pooled.fit
    spectrum = signal_spectrum(fit.spectra.total, fit.spectra.windows, settings.band)
    beds = beds_of(spectrum, layers, tied, settings.intrinsic)
    within = (-np.inf, np.inf)
    if settings.intrinsic:
        within = layers.span
        _check_logged(fit, within, well.name)
    edges = pooled.reading.edges
    sharpened = fit_within(fit.spectra, edges, settings.every, settings.band, beds, within)
    tell_beds(beds, report)
    if settings.intrinsic:
        report.note(f"Scattering adds {beds.scattering:z.4f} to 1/Q here, and was taken out.")
    # How flat the beds are shows in the spectra as they came; `unknown_beds` then scales that.
    lasting = fit.analysis.lasting
    sharpened = replace(
        sharpened,
        analysis=replace(sharpened.analysis, lasting=lasting),
        data=replace(sharpened.data, lasting=lasting),
    )
    return replace(pooled, fit=sharpened.doubted(np.hypot(fit.analysis.doubt, beds.scattering_sd)))


def is_tied(well: Well, report: Report) -> bool:
    """Whether the well ties at all, which is reported."""
    if well.ties.any_good:
        report.note(f"{well.name} ties at {describe_tie(well.ties.surest)}.")
    else:
        report.warn(f"{well.name} ties no better than chance, so its beds do not sharpen Q.")
    return well.ties.any_good


def _check_logged(fit: AttenuationFit, span: tuple[float, float], name: str) -> None:
    top, base = intervals.signal_range(fit.spectrum, *fit.edges[[0, -1]])
    if min(base, span[1]) - max(top, span[0]) < fit.spectra.windows.duration:
        raise DataError(
            f"{name}: its log, {times_text(*span, decimals=2)}, covers less than a window of the "
            f"signal, {times_text(top, base, decimals=2)}, so it gives no intrinsic Q."
        )


def tell_beds(beds: Beds, report: Report) -> None:
    """Say how far the log counts."""
    explained = 1 - float(beds.unknown.min())
    if explained > _WORTH_SAYING:
        report.note(f"The log explains up to {explained:.0%} of the beds' own spectrum.")
    else:
        report.note(
            "The traces as a whole do not show the log's own spectrum, so Q is as without it."
        )


def as_intrinsic(table: QTable, top: float, base: float, in_depth: bool = False) -> QTable:
    """The table marked as intrinsic. A row that lies mostly outside the log, which runs from `top`
    to `base`, still holds its scattering, and is flagged."""
    tops, bases = (
        (table["z_top"], table["z_base"]) if in_depth else (table["t_top"], table["t_base"])
    )
    logged = np.minimum(bases, base) - np.maximum(tops, top)
    unlogged = (logged < _LOGGED_PART * (bases - tops)) & np.isfinite(table["inv_q"])
    flags = np.where(unlogged, "no-log", table["flag"]).astype(object)
    return marked(QTable({**table.columns, "flag": flags}), "intrinsic")
