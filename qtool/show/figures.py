"""The table of figures by which a result is judged."""

from dataclasses import dataclass

import numpy as np

from qtool.filters.denoising.leakage import removed_fraction
from qtool.model.units import hertz_text, times_text
from qtool.show.findings import Findings
from qtool.spectra.figures import continuity, window_of
from qtool.steps.compensating.judging import CONTINUITY
from qtool.steps.compensating.well_check import MOST_FALL


@dataclass(frozen=True)
class Row:
    """A figure for the input and each result. A cell is its text, and whether it is in order."""

    name: str
    cells: list[tuple[str, bool]]
    good: str = ""


def _row(name: str, form: str, values: list[float]) -> Row:
    """The row of a figure that has no right value."""
    return Row(name, [(form.format(value) if np.isfinite(value) else "", True) for value in values])


def figure_rows(findings: Findings) -> list[Row]:
    """The figures of docs/compensate.md, or those of them that suit a denoising."""
    results = list(findings.results)
    selection = findings.selection
    if not findings.traces(selection.judged).live_data.any():
        return []
    each = [findings.figures(result) for result in results]
    first = each[0] if each else findings.figures(None)
    rows = []
    for depth in ("shallow", "deep"):
        before = getattr(first, depth)
        after = [getattr(figures, depth) for figures in each]
        for name in ("centroid", "bandwidth"):
            values = [getattr(before, name)[0], *(getattr(window, name)[1] for window in after)]
            label = f"{depth.title()} {name}, {times_text(*before.span, decimals=2)}"
            rows.append(Row(label, [(hertz_text(value, form=".1f"), True) for value in values]))
    dt = findings.before.layout.dt
    runs = []
    for result in (None, *results):
        block = findings.traces(selection.neighbours, result)
        runs.append(continuity(window_of(block.live_data, block.delays, dt, first.deep.span)))
    if not results:
        return [*rows, _row("Deep continuity", "{:.2f}", runs)]
    if not findings.judge:
        before = findings.traces(selection.judged).live_data
        taken = [
            removed_fraction(before, findings.traces(selection.judged, result).live_data)
            for result in results
        ]
        return [
            *rows,
            _row("Deep continuity", "{:.2f}", runs),
            _row("Energy removed", "{:.1%}", [np.nan, *taken]),
        ]
    checked = [
        findings.judge.checks(figures, (runs[0], run), dt)
        for figures, run in zip(each, runs[1:], strict=True)
    ]
    for checks in zip(*checked, strict=True):
        name = checks[0].name
        of_input = f"{runs[0]:.2f}" if name == CONTINUITY and np.isfinite(runs[0]) else ""
        cells = [(check.shown, check.passed) for check in checks]
        rows.append(Row(name, [(of_input, True), *cells], checks[0].good))
    turns = [np.nan, *(figures.deep.rotation for figures in each)]
    return [*rows, _row("Deep wavelet turned", "{:+z.0f}°", turns), *_tie_rows(findings)]


def _tie_rows(findings: Findings) -> list[Row]:
    checks = list(findings.well_checks.values())
    if not checks:
        return []
    before = checks[0].before
    correlations = [(f"{check.correlations[1]:.2f}", not check.fell) for check in checks]
    phases = [(f"{check.after.phase:+z.0f}°", not check.turned_away) for check in checks]
    return [
        Row(
            "Tie to the well",
            [(f"{checks[0].correlations[0]:.2f}", before.is_good), *correlations],
            f"Better than chance; falls by {MOST_FALL} at most",
        ),
        Row(
            "Deep phase at the well",
            [(f"{before.phase:+z.0f}°", True), *phases],
            "No further from 0°",
        ),
    ]
