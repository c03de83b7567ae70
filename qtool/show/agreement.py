"""Say whether several methods agree within their error bars."""

import numpy as np

from qtool.model.qtable import QTable, interval_numbers, select_rows
from qtool.model.units import times_text
from qtool.options.methods import TIME_FREQUENCY, TWO_WINDOW, family

_APART = 2.0  # standard deviations of the difference
_LISTED_INTERVALS = 12


def agreement(table: QTable) -> list[str]:
    """A sentence for each interval, and one on what the methods share. Where a method has many
    locations, its median row stands for it."""
    methods = list(dict.fromkeys(table["method"].tolist()))
    parts = [select_rows(table, table["method"] == method) for method in methods]
    numbers = [np.where(np.isnan(part["z_top"]), interval_numbers(part), 0) for part in parts]
    lines = []
    for number in range(min(numbers[0].max() + 1, _LISTED_INTERVALS)):
        rows = [
            select_rows(part, (interval == number) & np.isfinite(part["inv_q"]))
            for part, interval in zip(parts, numbers, strict=True)
        ]
        rows = [row for row in rows if len(row)]
        if len(rows) > 1:
            lines.append(_of_one_interval(rows))
    shared = {TIME_FREQUENCY: "one fit of source and gain", TWO_WINDOW: "their two windows"}
    for folder, what in shared.items():
        names = [name for name in family(folder) if name in methods]
        if len(names) > 1:
            lines.append(f"{', '.join(names)} share {what}, so their agreement is no proof.")
    return lines


def _of_one_interval(rows: list[QTable]) -> str:
    inv_q, sd = (np.array([np.median(row[name]) for row in rows]) for name in ("inv_q", "inv_q_sd"))
    apart = np.abs(inv_q - np.median(inv_q)) > _APART * np.hypot(sd, np.median(sd))
    span = times_text(np.median(rows[0]["t_top"]), np.median(rows[0]["t_base"]))
    if not apart.any():
        return f"{span}: the {len(rows)} methods agree within their error bars."
    names = ", ".join(row["method"][0] for row, off in zip(rows, apart, strict=True) if off)
    return (
        f"{span}: the methods disagree; further from the median than the error bars allow: {names}."
    )
