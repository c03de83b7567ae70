"""Sum up a Q table as its parts go by."""

from collections import Counter
from dataclasses import dataclass, field

import numpy as np

from qtool.engine.runner import Report
from qtool.jobs.domain import DOMAINS
from qtool.jobs.estimate.agreement import agreement
from qtool.model.qtable import QTable, join_tables, select_rows, tstar_by_place
from qtool.model.units import brief_time, hertz_text, times_text

_LISTED_ROWS = 12
_KEPT_ROWS = 50_000
DOUBTS = {
    "not-ricker": "peak-shift needs lone Ricker events, and its flagged rows are not of such."
}


@dataclass
class Summary:
    """Counts flags, and keeps an even sample of the locations for the figures and pictures."""

    flags: Counter[str] = field(default_factory=Counter)
    parts: list[QTable] = field(default_factory=list)
    stride: int = 1

    def add(self, table: QTable) -> None:
        """Take in more rows."""
        self.flags.update(table["flag"].tolist())
        self.parts.append(self._thinned(table))
        if sum(map(len, self.parts)) > _KEPT_ROWS and np.isfinite(table["trace"]).all():
            self.stride *= 2
            self.parts = [self._thinned(join_tables(self.parts))]

    def _thinned(self, table: QTable) -> QTable:
        # A hash, so that the sample does not alias with the length of a line or gather.
        mixed = (np.nan_to_num(table["trace"]).astype(np.int64) * 2654435761) >> 11
        return table if self.stride == 1 else select_rows(table, mixed % self.stride == 0)

    @property
    def table(self) -> QTable:
        """The rows that were kept."""
        return join_tables(self.parts)

    def tell(self, report: Report) -> None:
        """Report the result, and warn if it shows no attenuation."""
        table, total = self.table, self.flags.total()
        methods = list(dict.fromkeys(table["method"].tolist()))
        if total <= _LISTED_ROWS * len(methods):
            for row in np.argsort(table["t_top"], kind="stable") if methods[1:] else range(total):
                named = f"  {table['method'][row]:18}" * (len(methods) > 1)
                report.note(named + describe_row(table, int(row)))
        else:
            counts = ", ".join(f"{count:,} {flag}" for flag, count in self.flags.most_common())
            report.note(f"{total:,} rows: {counts}.")
            if np.isfinite(table["inv_q"]).any():
                middle = float(np.nanmedian(table["inv_q"]))
                as_q = f" (Q = {1 / middle:.0f})" if middle > 0 else ""
                report.note(f"Median 1/Q = {middle:.5f}{as_q}.")
        for line in agreement(table) if methods[1:] else ():
            report.note(line)
        if not np.isfinite(table["inv_q"]).any():
            report.warn(
                f"Q could not be measured anywhere ({', '.join(self.flags)}). Check the times, the "
                "band and the data."
            )
        elif doubts := self.flags.keys() & DOUBTS.keys():
            report.warn(DOUBTS[min(doubts)])
        elif (
            not self.flags.keys() & DOMAINS.keys()
            and self.flags["ok"] <= 0.04 * np.isfinite(table["inv_q"]).mean() * total
        ):
            # By chance alone, about one row in forty passes the test.
            report.warn(
                "the data show no resolvable attenuation: 1/Q is negative or within its error of "
                "zero. They may be whitened or compensated already, or need a larger --radius."
            )


def describe_row(table: QTable, row: int) -> str:
    """One row in words."""
    inv_q, sd, flag = table["inv_q"][row], table["inv_q_sd"][row], table["flag"][row]
    place = f"trace {table['trace'][row]:.0f}, " if np.isfinite(table["trace"][row]) else ""
    text = f"  {place}{times_text(table['t_top'][row], table['t_base'][row])}: "
    if not np.isfinite(inv_q):
        return text + flag
    if flag == "ok":
        low, high = 1 / (inv_q + 2 * sd), 1 / (inv_q - 2 * sd)
        text += f"Q = {1 / inv_q:.1f} ({low:.1f} to {high:.1f} at 2 sd), "
    else:
        text += f"{flag}, "
    band = hertz_text(table["f_low"][row], table["f_high"][row])
    return f"{text}1/Q = {inv_q:.5f} ± {sd:.5f}, {band}"


def describe_places(table: QTable) -> str:
    """How far a Q by place varies, and where the loss is greatest."""
    place, tstar = tstar_by_place(table)
    worst = np.flatnonzero(place == tstar.argmax())[0]
    keys = ("inline", "crossline") if np.ptp(np.nan_to_num(table["inline"])) else ("trace",)
    where = ", ".join(f"{key} {table[key][worst]:.0f}" for key in keys)
    return (
        f"Q varies, so it was measured at {len(tstar):,} places. t* is usually "
        f"{brief_time(float(np.median(tstar)))}; it runs from {brief_time(tstar.min())} to "
        f"{brief_time(tstar.max())}, which it reaches at {where}."
    )
