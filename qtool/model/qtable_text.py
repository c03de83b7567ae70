"""A Q table in words."""

import numpy as np

from qtool.model.qtable import QTable, resolution_flags, tstar_by_place
from qtool.model.units import brief_time, hertz_text, times_text


def describe_value(inv_q: float, sd: float, flag: str | None = None) -> str:
    """A measurement in words. Without a `flag`, it has the one that its error gives it.

    >>> describe_value(0.01, 0.001)
    'Q = 100.0 (83.3 to 125.0 at 2 sd), 1/Q = 0.01000 ± 0.00100'
    """
    flag = flag or str(resolution_flags(np.array(inv_q), np.array(sd)))
    if flag == "ok":
        low, high = 1 / (inv_q + 2 * sd), 1 / (inv_q - 2 * sd)
        flag = f"Q = {1 / inv_q:.1f} ({low:.1f} to {high:.1f} at 2 sd)"
    return f"{flag}, 1/Q = {inv_q:.5f} ± {sd:.5f}"


def describe_row(table: QTable, row: int) -> str:
    """One row in words."""
    inv_q = table["inv_q"][row]
    sd = table["inv_q_sd"][row]
    flag = table["flag"][row]
    place = f"trace {table['trace'][row]:.0f}, " if np.isfinite(table["trace"][row]) else ""
    where = f"  {place}{times_text(table['t_top'][row], table['t_base'][row])}"
    if not np.isfinite(inv_q):
        return f"{where}: {flag}"
    band = hertz_text(table["f_low"][row], table["f_high"][row])
    return f"{where}: {describe_value(inv_q, sd, flag)}, {band}"


def worst_place(table: QTable) -> tuple[int, str]:
    """Where a Q by place has its greatest loss: the first row there, and the place in words."""
    place, tstar = tstar_by_place(table)
    row = int(np.flatnonzero(place == tstar.argmax())[0])
    keys = ("inline", "crossline") if np.ptp(np.nan_to_num(table["inline"])) else ("trace",)
    where = ", ".join(f"{key} {table[key][row]:.0f}" for key in keys)
    return row, where


def describe_places(table: QTable) -> str:
    """How far a Q by place varies, and where the loss is greatest."""
    tstar = tstar_by_place(table)[1]
    return (
        f"Q varies, so it was measured at {len(tstar):,} places. t* is usually "
        f"{brief_time(float(np.median(tstar)))}; it runs from {brief_time(tstar.min())} to "
        f"{brief_time(tstar.max())}, which it reaches at {worst_place(table)[1]}."
    )
