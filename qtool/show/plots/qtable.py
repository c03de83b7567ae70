"""Draw a Q table: one function, or curves along a line.

Axes and colours are linear in 1/Q, where errors are symmetric and zero has a place, and are
labelled in Q.
"""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.axis import Axis

from qtool.model.qtable import QTable, interval_numbers, select_rows
from qtool.model.qtable_text import worst_place
from qtool.model.units import times_text
from qtool.numerics.arrays import Array
from qtool.show.overlay import is_mapped
from qtool.show.plots.style import BLUE, GREY, ORANGE, time_down

# In order of preference.
_Q_TICKS = (np.inf, 5, 10, 20, 50, 100, 30, 200, 15, 70, 40, 500, 25, 60, 80, 150, 300, 90, 120)
Q_LABEL = "Q, on a scale of 1/Q: more loss →"


def inv_q_limits(table: QTable) -> tuple[float, float]:
    """A range of 1/Q that shows the bulk of the rows."""
    known = np.isfinite(table["inv_q"])
    if not known.any():
        return -0.002, 0.02
    values = table["inv_q"][known]
    margin = 2 * np.nanmedian(np.nan_to_num(table["inv_q_sd"][known]))
    low, high = np.percentile(values, [2, 98] if known.sum() > 30 else [0, 100])
    low = min(low - margin, 0)
    high = max(high + margin, 0)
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


def draw_q(axes: Axes, table: QTable) -> None:
    """One function, or curves along a line; of a cube, the function that has most loss."""
    if is_mapped(table):
        row, where = worst_place(table)
        draw_function(axes, select_rows(table, table["trace"] == table["trace"][row]))
        axes.set_title(f"Q at {where}")
    elif len(np.unique(table["trace"])) > 1:
        draw_along_line(axes, table)
    else:
        draw_function(axes, table)
