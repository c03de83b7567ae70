"""The table of figures by which a result is judged."""

from dataclasses import dataclass

import numpy as np

from qtool.filters.denoising.leakage import MOST_LEAKED, leaked_fraction, removed_fraction
from qtool.model.units import hertz_text, times_text
from qtool.show.findings import Findings
from qtool.spectra.figures import Figures
from qtool.steps.compensating.judging import CONTINUITY, Judge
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
    before = findings.traces(findings.selection.judged)
    if not before.live_data.any():
        return []
    after = [findings.traces(findings.selection.judged, result) for result in results]
    each = [findings.figures(result) for result in results]
    first = each[0] if each else findings.figures(None)
    judge = findings.judge or Judge()
    runs = [judge.continuity(block, first.deep.span) for block in (before, *after)]
    spectra = _spectrum_rows(first, each)
    if not results:
        return [*spectra, _row(CONTINUITY, "{:.2f}", runs)]
    if not findings.judge:
        pairs = [(before.live_data, block.live_data) for block in after]
        removed = [removed_fraction(*pair) for pair in pairs]
        leaked = [leaked_fraction(*pair) for pair in pairs]
        return [
            _row("Energy removed", "{:.1%}", [np.nan, *removed]),
            Row(
                "Leakage",
                [("", True), *((f"{part:.1%}", part <= MOST_LEAKED) for part in leaked)],
                f"What was removed is like the result in {MOST_LEAKED:.0%} of it at most",
            ),
            _row(CONTINUITY, "{:.2f}", runs),
            *spectra,
        ]

    checked = [
        judge.checks(figures, (runs[0], run), before.layout.dt)
        for figures, run in zip(each, runs[1:], strict=True)
    ]
    rows = []
    for checks in zip(*checked, strict=True):
        cells = [(check.after, check.passed) for check in checks]
        rows.append(Row(checks[0].name, [(checks[0].before, True), *cells], checks[0].good))
    turns = [np.nan, *(figures.deep.rotation for figures in each)]
    return [*rows, _row("Deep wavelet turned", "{:+z.0f}°", turns), *_tie_rows(findings), *spectra]


def _spectrum_rows(first: Figures, each: list[Figures]) -> list[Row]:
    rows = []
    for depth in ("shallow", "deep"):
        before = getattr(first, depth)
        after = [getattr(figures, depth) for figures in each]
        for name in ("centroid", "bandwidth"):
            values = [getattr(before, name)[0], *(getattr(window, name)[1] for window in after)]
            label = f"{depth.title()} {name}, {times_text(*before.span, decimals=2)}"
            rows.append(Row(label, [(hertz_text(value, form=".1f"), True) for value in values]))
    return rows


def _tie_rows(findings: Findings) -> list[Row]:
    checks = list(findings.well_checks.values())
    if not checks:
        return []
    before = checks[0].before
    correlations = [(f"{check.correlations[1]:.2f}", not check.fell) for check in checks]
    phases = [
        (f"{check.after.phase:+z.0f} ± {check.after.phase_sd:.0f}°", not check.turned_away)
        for check in checks
    ]
    return [
        Row(
            "Tie to the well",
            [(f"{checks[0].correlations[0]:.2f}", before.is_good), *correlations],
            f"Better than chance; falls by {MOST_FALL} at most",
        ),
        Row(
            "Deep phase at the well",
            [(f"{before.phase:+z.0f} ± {before.phase_sd:.0f}°", True), *phases],
            "No further from 0°",
        ),
    ]
