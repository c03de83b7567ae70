"""The table of figures by which a result is judged."""

from dataclasses import dataclass

import numpy as np

from qtool.filters.denoising.leakage import removed_fraction
from qtool.report.findings import Findings
from qtool.spectra.figures import continuity, window_of


@dataclass(frozen=True)
class Row:
    """A figure for the input and each result. A cell is its text, and whether it is in order."""

    name: str
    cells: list[tuple[str, bool]]
    good: str = ""


def _row(
    name: str,
    form: str,
    values: list[float],
    good: str = "",
    within: tuple[float, float] = (-np.inf, np.inf),
) -> Row:
    """The first value is the input's, and is never out of order."""
    cells = [
        (form.format(value), not at or within[0] <= value <= within[1])
        if np.isfinite(value)
        else ("", True)
        for at, value in enumerate(values)
    ]
    return Row(name, cells, good)


def figure_rows(findings: Findings) -> list[Row]:
    """The figures of docs/compensate.md, or those of them that suit a denoising."""
    results, selection = list(findings.results), findings.selection
    if not findings.traces(selection.judged).live_data.any():
        return []
    each = [findings.figures(result) for result in results]
    first, rows = each[0] if each else findings.figures(None), []
    for depth in ("shallow", "deep"):
        own, after = getattr(first, depth), [getattr(figures, depth) for figures in each]
        for name in ("centroid", "bandwidth"):
            values = [getattr(own, name)[0], *(getattr(window, name)[1] for window in after)]
            label = f"{depth.title()} {name}, {own.span[0]:.3g} to {own.span[1]:.3g} s"
            rows.append(_row(label, "{:.1f} Hz", values))
    dt, runs = findings.before.layout.dt, []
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
    gaps, widenings, tilts, shifts = (
        [np.nan, *values]
        for values in zip(
            *((f.gap_closed, f.widening, f.tilt, 1000 * f.deep.shift) for f in each), strict=True
        )
    )
    return [
        *rows,
        _row("Gap closed", "{:.0%}", gaps, "50 to 150 %", (0.5, 1.5)),
        _row("Deep band widened", "{:.2f} ×", widenings, "More than 1", (0.995, np.inf)),
        _row("Deep level against shallow", "{:+z.1f} dB", tilts, "Within 3 dB", (-3, 3)),
        _row("Deep continuity", "{:.2f}", runs, "Falls by 0.12 at most", (runs[0] - 0.12, np.inf)),
        _row(
            "Shift of deep events", "{:+.2f} ms", shifts, "Within a sample", (-1e3 * dt, 1e3 * dt)
        ),
    ]
