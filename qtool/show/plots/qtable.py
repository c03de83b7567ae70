"""Draw a Q table: one function, a section, curves along a line, or maps.

Axes and colours are linear in 1/Q, where errors are symmetric and zero has a place, and are
labelled in Q.
"""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.cm import ScalarMappable
from matplotlib.collections import PolyCollection
from matplotlib.colors import Normalize
from matplotlib.figure import Figure, SubFigure

from qtool.model.qtable import QTable, interval_numbers, select_rows
from qtool.model.units import times_text
from qtool.numerics.arrays import Array, divide_up
from qtool.show.plots.style import BLUE, GREY, ORANGE, time_down

# In order of preference.
_Q_TICKS = (np.inf, 5, 10, 20, 50, 100, 30, 200, 15, 70, 40, 500, 25, 60, 80, 150, 300, 90, 120)
Q_LABEL = "Q, on a scale of 1/Q: more loss →"
_MAX_MAPS = 4


def inv_q_limits(table: QTable, with_errors: bool = True) -> tuple[float, float]:
    """A range of 1/Q that shows the bulk of the rows."""
    known = np.isfinite(table["inv_q"])
    if not known.any():
        return -0.002, 0.02
    values = table["inv_q"][known]
    margin = 2 * np.nanmedian(np.nan_to_num(table["inv_q_sd"][known]))
    low, high = np.percentile(values, [2, 98] if known.sum() > 30 else [0, 100])
    if with_errors:
        low, high = min(low - margin, 0), max(high + margin, 0)
    pad = 0.08 * max(high - low, abs(high), 1e-4)
    return low - pad, high + pad


def label_in_q(axis: Axis, limits: tuple[float, float]) -> None:
    """Put round values of Q on an axis of 1/Q."""
    ticks: dict[float, str] = {}
    for q in (sign * q for q in _Q_TICKS for sign in (1, -1)):
        clear = all(abs(1 / q - tick) > (limits[1] - limits[0]) / 9 for tick in ticks)
        if limits[0] <= 1 / q <= limits[1] and clear:
            ticks[1 / q] = "∞" if np.isinf(q) else f"{q:g}"
    axis.set_ticks(sorted(ticks), [ticks[at] for at in sorted(ticks)])


def draw_function(axes: Axes, table: QTable) -> None:
    """Interval Q with its band of two standard deviations, and average Q, down one location."""
    top, base = table["t_top"], table["t_base"]
    inv_q = table["inv_q"]
    spread = 2 * table["inv_q_sd"]
    down = np.column_stack([top, base]).ravel()
    low = (inv_q - spread).repeat(2)
    high = (inv_q + spread).repeat(2)
    axes.fill_betweenx(down, low, high, color=BLUE, alpha=0.2, linewidth=0, label="± 2 sd")
    axes.plot(inv_q.repeat(2), down, color=BLUE, linewidth=2, label="Interval Q")
    axes.plot(1 / table["q_average"], base, "o--", color=GREY, markersize=4, label="Average Q")
    flagged = (table["flag"] != "ok") & np.isfinite(inv_q)
    if flagged.any():
        axes.plot(inv_q[flagged], (top + base)[flagged] / 2, "x", color=ORANGE, label="Flagged")
    limits = inv_q_limits(table)
    axes.axvline(0, color="black", linewidth=0.6)
    axes.set(title="Q", xlabel=Q_LABEL, xlim=limits)
    label_in_q(axes.xaxis, limits)
    if np.isfinite(top).any():
        time_down(axes, np.nanmin(top), np.nanmax(base))
    axes.grid(alpha=0.3)
    axes.legend()


def _line_axis(table: QTable) -> tuple[str, Array]:
    distinct = len(np.unique(table["trace"]))
    by_cdp = len(np.unique(table["cdp"])) == distinct > 1
    return ("CDP", table["cdp"]) if by_cdp else ("Trace", table["trace"])


def draw_along_line(axes: Axes, table: QTable) -> None:
    """Each interval's Q along the line, with its error band."""
    label, position = _line_axis(table)
    numbers = interval_numbers(table)
    for number in range(min(numbers.max() + 1, 6)):
        rows = numbers == number
        colour = f"C{number}"
        part = select_rows(table, rows)
        x = position[rows]
        spread = 2 * part["inv_q_sd"]
        band = part["inv_q"] - spread, part["inv_q"] + spread
        axes.fill_between(x, *band, color=colour, alpha=0.2, linewidth=0)
        timed = np.isfinite(part["t_top"] + part["t_base"])
        times = [
            np.median(part[name][timed]) if timed.any() else np.nan for name in ("t_top", "t_base")
        ]
        axes.plot(x, part["inv_q"], color=colour, linewidth=1, label=times_text(*times, decimals=2))
    limits = inv_q_limits(table)
    axes.axhline(0, color="black", linewidth=0.6)
    axes.set(title="Q along the line, ± 2 sd", xlabel=label, ylabel=Q_LABEL, ylim=limits)
    label_in_q(axes.yaxis, limits)
    axes.grid(alpha=0.3)
    axes.legend(ncols=2, loc="upper right")


def _cells(x: Array, low: Array, high: Array) -> Array:
    """Rectangles that reach halfway to the neighbouring positions."""
    places = np.unique(x)
    half = np.median(np.diff(places)) / 2 if len(places) > 1 else 0.5
    corners = [(x - half, low), (x + half, low), (x + half, high), (x - half, high)]
    return np.array(corners).transpose(2, 0, 1)


def _paint(axes: Axes, table: QTable, cells: Array, scale: ScalarMappable) -> None:
    """Cells coloured by 1/Q; flagged ones are paler, and missing ones blank."""
    known = np.isfinite(table["inv_q"])
    colours = scale.to_rgba(table["inv_q"][known])
    colours[table["flag"][known] != "ok", 3] = 0.35
    axes.add_collection(
        PolyCollection(cells[known], facecolors=colours, antialiased=False, rasterized=True)  # type: ignore[arg-type]
    )
    axes.autoscale(tight=True)


def is_mapped(table: QTable) -> bool:
    """Whether its locations spread over a cube."""
    return all(len(np.unique(table[key])) > 1 for key in ("inline", "crossline"))


def draw_q(
    area: Figure | SubFigure, table: QTable, curves: bool = False, axes: Axes | None = None
) -> None:
    """The table in whichever form suits its locations. `curves` prefers lines to a section, and
    `axes` are for a form with a time axis."""
    if len(np.unique(table["trace"])) == 1:
        return draw_function(axes or area.subplots(), table)
    mapped = is_mapped(table)
    if curves and not mapped:
        return draw_along_line(area.subplots(), table)
    limits = inv_q_limits(table, with_errors=False)
    scale = ScalarMappable(Normalize(*limits), "viridis")
    if mapped:
        panels = _draw_maps(area, table, scale)
    else:
        panels = [axes or area.subplots()]
        label, position = _line_axis(table)
        _paint(panels[0], table, _cells(position, table["t_top"], table["t_base"]), scale)
        panels[0].set(title="Interval Q (pale: flagged)", xlabel=label, ylabel="Time (s)")
        panels[0].invert_yaxis()
    label_in_q(area.colorbar(scale, ax=panels, label=Q_LABEL).ax.yaxis, limits)


def _draw_maps(area: Figure | SubFigure, table: QTable, scale: ScalarMappable) -> list[Axes]:
    numbers = interval_numbers(table)
    shown = np.unique(np.linspace(0, numbers.max(), _MAX_MAPS).round())
    rows = 1 if len(shown) == 1 else 2
    panels = list(area.subplots(rows, divide_up(len(shown), rows), squeeze=False).ravel())
    for axes in panels[len(shown) :]:
        axes.set_visible(False)
    for axes, number in zip(panels, shown, strict=False):
        part = select_rows(table, numbers == number)
        half = np.median(np.diff(np.unique(table["inline"]))) / 2
        _paint(
            axes,
            part,
            _cells(part["crossline"], part["inline"] - half, part["inline"] + half),
            scale,
        )
        times = np.nanmedian(part["t_top"]), np.nanmedian(part["t_base"])
        axes.set(title=f"Q, {times_text(*times, decimals=2)}", xlabel="Crossline", ylabel="Inline")
    return panels
