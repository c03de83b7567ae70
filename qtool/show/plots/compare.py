"""Every method's Q, side by side."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from qtool.model.qtable import QTable, interval_numbers, select_rows
from qtool.model.units import times_text
from qtool.show.plots.qtable import Q_LABEL, label_in_q
from qtool.show.plots.style import BLUE, ORANGE

_MOST_PANELS = 6
_BLANK = {"facecolor": "white", "edgecolor": "none"}


def draw_comparison(figure: Figure, table: QTable) -> None:
    """A panel for each interval. With many locations, each method shows its median row."""
    methods = list(dict.fromkeys(table["method"].tolist()))
    parts = [select_rows(table, table["method"] == method) for method in methods]
    numbers = [interval_numbers(part) for part in parts]
    if np.isfinite(table["z_top"]).any():  # the rows of a VSP, in three ranges of depth
        numbers = [3 * np.arange(len(part)) // len(part) for part in parts]
    shown = np.unique(np.linspace(0, numbers[0].max(), _MOST_PANELS).round())
    panels = figure.subplots(1, len(shown), sharey=True, squeeze=False)[0]
    ends = [0.0, 1e-4]
    for axes, number in zip(panels, shown, strict=True):
        rows = [
            select_rows(part, interval == number)
            for part, interval in zip(parts, numbers, strict=True)
        ]
        ends += _draw_interval(axes, rows)
    pad = 0.05 * np.ptp(ends)
    limits = min(ends) - pad, max(ends) + pad
    for axes in panels:
        axes.set(xlim=limits, xlabel=Q_LABEL)
        label_in_q(axes.xaxis, limits)
    panels[0].set_yticks(range(len(methods)), methods)
    panels[0].set_ylim(len(methods) - 0.5, -0.7)
    figure.supxlabel(
        "Bars: two standard deviations. Dashed: the median of the methods. Orange: flagged.",
        fontsize=9,
    )


def _draw_interval(axes: Axes, parts: list[QTable]) -> list[float]:
    """Each method's bar, with its Q in the margin. Gives the ends of the bars."""
    values = []
    ends = []
    margin = axes.get_yaxis_transform()
    for row, part in enumerate(parts):
        known = select_rows(part, np.isfinite(part["inv_q"]))
        if not len(known):
            flag = part["flag"][0] if len(part) else ""
            axes.text(0.5, row, flag, ha="center", va="center", transform=margin, bbox=_BLANK)
            continue
        value = np.median(known["inv_q"])
        spread = 2 * np.median(known["inv_q_sd"])
        colour = BLUE if np.mean(known["flag"] == "ok") >= 0.5 else ORANGE
        axes.errorbar(value, row, xerr=spread, fmt="o", color=colour, capsize=3)
        if value > spread:
            axes.text(1.02, row, f"{1 / value:.0f}", va="center", color=colour, transform=margin)
        values.append(value)
        ends += [end for end in (value - spread, value + spread) if np.isfinite(end)]
    if values:
        axes.axvline(np.median(values), color="grey", linestyle="--", linewidth=1, zorder=1)
    timed = select_rows(parts[0], np.isfinite(parts[0]["t_top"]))
    span = (np.median(timed["t_top"]), np.median(timed["t_base"])) if len(timed) else (0, 0)
    axes.axvline(0, color="black", linewidth=0.6)
    axes.set_title(times_text(*span, decimals=2))
    axes.grid(alpha=0.3)
    return ends
