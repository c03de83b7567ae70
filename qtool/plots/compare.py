"""Every method's Q, side by side."""

import numpy as np
from matplotlib.figure import Figure

from qtool.model.qtable import QTable, interval_numbers, select_rows
from qtool.plots.qtable import inv_q_limits, label_in_q
from qtool.plots.style import BLUE, ORANGE

_MOST_PANELS = 6


def draw_comparison(figure: Figure, table: QTable) -> None:
    """A panel for each interval. With many locations, each method shows its median row."""
    methods = list(dict.fromkeys(table["method"].tolist()))
    parts = [select_rows(table, table["method"] == method) for method in methods]
    numbers = [interval_numbers(part) for part in parts]
    if np.isfinite(table["z_top"]).any():  # the rows of a VSP, in three ranges of depth
        numbers = [3 * np.arange(len(part)) // len(part) for part in parts]
    shown = np.unique(np.linspace(0, numbers[0].max(), _MOST_PANELS).round())
    panels, limits = (
        figure.subplots(1, len(shown), sharey=True, squeeze=False)[0],
        inv_q_limits(table),
    )
    for axes, number in zip(panels, shown, strict=True):
        found = []
        for row, (part, own) in enumerate(zip(parts, numbers, strict=True)):
            known = select_rows(part, (own == number) & np.isfinite(part["inv_q"]))
            if not len(known):
                flags = part["flag"][own == number]
                axes.text(np.mean(limits), row, flags[0] if len(flags) else "", ha="center")
                continue
            value, spread = np.median(known["inv_q"]), 2 * np.median(known["inv_q_sd"])
            colour = BLUE if value > spread else ORANGE
            axes.errorbar(value, row, xerr=spread, fmt="o", color=colour, capsize=3)
            if value > spread and value < limits[1]:
                axes.annotate(
                    f"{1 / value:.0f}",
                    (value, row),
                    (0, 6),
                    textcoords="offset points",
                    ha="center",
                )
            found.append(value)
        if found:
            axes.axvline(np.median(found), color="grey", linestyle="--", linewidth=1)
        timed = select_rows(parts[0], (numbers[0] == number) & np.isfinite(parts[0]["t_top"]))
        span = (np.median(timed["t_top"]), np.median(timed["t_base"])) if len(timed) else (0, 0)
        axes.axvline(0, color="black", linewidth=0.6)
        axes.set(title="{:.2f} to {:.2f} s".format(*span), xlim=limits)
        axes.set_xlabel("Q ± 2 sd, on a scale of 1/Q\n(dashed: median; orange: unresolved)")
        label_in_q(axes.xaxis, limits)
        axes.grid(alpha=0.3)
    panels[0].set_yticks(range(len(methods)), methods)
    panels[0].set_ylim(len(methods) - 0.5, -0.7)
