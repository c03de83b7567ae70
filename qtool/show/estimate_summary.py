"""Sum up a Q table as its parts go by."""

from collections import Counter
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from qtool.model.qtable import QTable, join_tables, select_rows
from qtool.model.qtable_text import describe_row
from qtool.model.units import counted
from qtool.reporting import Report
from qtool.show.agreement import agreement
from qtool.show.outcome import q_figures
from qtool.show.trust import WHAT_PASSES_FOR_Q, q_lines, trust_lines
from qtool.steps.inputs.domain import DOMAINS
from qtool.steps.stacks.diagnostics import Estimate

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

    def at_a_glance(self, estimate: Estimate, warnings: int) -> dict[str, list[str]]:
        """Q and how far to trust it, in a few lines under each heading."""
        table = self.table
        has_value = np.isfinite(table["inv_q"])
        if estimate.overall:
            lines = q_lines(estimate.overall)
        elif len(table) <= _LISTED_ROWS:
            lines = q_lines(table)
        else:
            middle = float(np.median(table["inv_q"][has_value])) if has_value.any() else 0.0
            lines = [
                f"{1 / middle:.0f} is the median of the rows" if middle > 0 else "No loss shows"
            ]
        if np.isfinite(table["trace"]).all():
            lines.append(f"The table gives it by place, in {self._counts}.")
        trust = trust_lines(estimate.whole, warnings) if estimate.whole else [WHAT_PASSES_FOR_Q]
        return {"Q": lines, "Trust": trust}

    def figures(self, estimate: Estimate) -> dict[str, Any]:
        """The same in numbers."""
        table = self.table
        is_few = self.flags.total() <= _LISTED_ROWS
        figures = q_figures(estimate.overall or (table if is_few else None), estimate.whole)
        known = table["inv_q"][np.isfinite(table["inv_q"])]
        if known.size and not estimate.whole:
            middle = float(np.median(known))
            figures = {"q": 1 / middle if middle > 0 else None, "inv_q": middle} | figures
        start = [table["t_start"].min(), table["t_start"].max()]
        return figures | {"start": start, "rows": self.flags.total(), "flags": dict(self.flags)}

    @property
    def _counts(self) -> str:
        counts = ", ".join(f"{count:,} {flag}" for flag, count in self.flags.most_common())
        return f"{counted(self.flags.total(), 'row')}: {counts}"

    def tell(self, report: Report, estimate: Estimate) -> None:
        """Report the rows, or only their flags if they are summed up; and warn if they show no
        loss."""
        values = not estimate.summed_up
        table = self.table
        total = self.flags.total()
        methods = list(dict.fromkeys(table["method"].tolist()))
        if values and total <= _LISTED_ROWS * len(methods):
            _list_rows(table, len(methods) > 1, report)
        else:
            if estimate.overall and len(estimate.overall) <= _LISTED_ROWS:
                _list_rows(estimate.overall, False, report)
            report.note(f"{self._counts}.")
            if values and np.isfinite(table["inv_q"]).any():
                middle = float(np.nanmedian(table["inv_q"]))
                as_q = f" (Q = {1 / middle:.0f})" if middle > 0 else ""
                report.note(f"Median 1/Q = {middle:.5f}{as_q}.")
        if len(methods) > 1:
            for line in agreement(table):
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


def _list_rows(table: QTable, by_method: bool, report: Report) -> None:
    if not by_method:
        for row in range(len(table)):
            report.note(describe_row(table, row))
        return
    for row in np.argsort(table["t_top"], kind="stable").tolist():
        report.note(f"  {table['method'][row]:18}{describe_row(table, row)}")
