"""Check a compensation against a well, and let the well say whether dispersion is to be undone."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from qtool.io.traces.layout import Block
from qtool.model.units import times_text
from qtool.reporting import Report
from qtool.steps.compensating.compensation import Compensation
from qtool.wells.tie import Tie, phase_evidence

if TYPE_CHECKING:
    from qtool.steps.wells.tying import Ties, Well

MOST_FALL = 0.02  # of the correlation
_SURE = 1e-12  # odds below this are all the same
_MOST_TURN = 15.0  # degrees further from zero phase, which a tie can just tell


@dataclass(frozen=True)
class WellCheck:
    """A well, the compensated traces at it, and their ties."""

    well: Well
    traces: Block
    ties: Ties

    @classmethod
    def of(cls, well: Well, compensation: Compensation) -> WellCheck:
        """Compensate the traces at the well, and tie them."""
        traces = compensation.applied_to(well.traces.nearest)
        return cls(well, traces, well.ties_with(traces))

    @property
    def before(self) -> Tie:
        """The input's deepest good tie, where compensation does most."""
        return self.well.ties.rows[self.well.ties.telling_rows[-1]]

    @property
    def after(self) -> Tie:
        """The result's tie in the same window."""
        return self.ties.rows[self.well.ties.telling_rows[-1]]

    @property
    def correlations(self) -> tuple[float, float]:
        """The mean over the input's good windows, before and after. The surer ones count more."""
        rows = self.well.ties.telling_rows
        weights = [1e-6 - np.log(max(self.well.ties.rows[row].chance, _SURE)) for row in rows]
        before, after = (
            float(np.average([ties.rows[row].correlation for row in rows], weights=weights))
            for ties in (self.well.ties, self.ties)
        )
        return before, after

    @property
    def fell(self) -> bool:
        """Whether a good tie has become worse."""
        before, after = self.correlations
        return self.before.is_good and before - after > MOST_FALL

    @property
    def turned_away(self) -> bool:
        """Whether a good tie's wavelet is now further from zero phase, of either polarity."""
        turn = self.after.from_zero_phase - self.before.from_zero_phase
        return self.before.is_good and turn > _MOST_TURN

    def describe(self) -> str:
        """The tie before and after, in a few words."""
        before, after = self.correlations
        return (
            f"correlation {before:.2f} to {after:.2f}, and deep phase "
            f"{self.before.phase:+z.0f}° to {self.after.phase:+z.0f}°"
        )


def chosen_by_well(
    well: Well, amplitude: Compensation, both: Compensation, report: Report
) -> Compensation:
    """The compensation that leaves a steadier wavelet at the well, and one nearer zero phase."""
    if both.q.no_loss:
        return both
    candidates = [WellCheck.of(well, one).ties for one in (amplitude, both)]
    is_good = np.array([[tie.is_good for tie in ties.rows] for ties in candidates]).any(axis=0)
    if not is_good.any():
        report.note("The well ties too poorly to decide, so dispersion is undone, as without it.")
        return both

    # The whole span repeats its windows, so it counts only if none of those ties.
    rows = [row for row in np.flatnonzero(is_good).tolist() if row > 0] or [0]
    left, undone = (phase_evidence([ties.rows[row] for row in rows]) for ties in candidates)
    if undone > left:
        report.note("The well shows dispersion still in the data, so it is undone (--mode both).")
        return both
    report.note("The well shows no dispersion to undo, so the phase is kept (--mode amplitude).")
    return amplitude


def tell_ties(check: WellCheck, compensation: Compensation, report: Report) -> None:
    """Give the ties before and after, and warn if the result ties worse."""
    well = check.well
    if not (well.ties.any_good or check.ties.any_good):
        report.warn(
            f"{well.name} ties no better than a wrong well would, before or after, so it cannot "
            "judge the result. Check it with `qtool tie`."
        )
        return
    report.note(f"The tie to {well.name}, before and after: {check.describe()}.")
    for row in well.ties.telling_rows:
        report.note(f"  {_change(well.ties.rows[row], check.ties.rows[row])}")

    if check.turned_away and compensation.operator.mode != "amplitude":
        cure = "The phase may have been corrected already; try --mode amplitude."
    elif check.fell:
        cure = (
            "The gain has raised noise, or frequencies that the log does not match. Try a lower "
            "--gain-limit, or compare ties with --scan gain-limit=3,6,12."
        )
    else:
        return
    how = "the tie fell" if check.fell else "the wavelet turned away from zero phase"
    report.warn(f"the result ties the well worse: {how} ({check.describe()}).\n{cure}")


def _change(before: Tie, after: Tie) -> str:
    return (
        f"{times_text(*before.span, decimals=2)}: correlation {before.correlation:.2f} to "
        f"{after.correlation:.2f}, phase {before.phase:+z.0f}° to {after.phase:+z.0f}°, "
        f"bandwidth {before.bandwidth:.0f} to {after.bandwidth:.0f} Hz"
    )
