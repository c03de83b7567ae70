"""Check a compensation against a well, and let the well say whether dispersion is to be undone."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from qtool.io.traces.layout import Block
from qtool.model.units import times_text
from qtool.reporting import Report
from qtool.steps.compensating.compensation import Compensation
from qtool.wells.tie import Tie, phase_drift

if TYPE_CHECKING:
    from qtool.steps.wells.tying import Ties, Well

MOST_FALL = 0.02  # of the correlation
_PLAIN_DRIFT = 2.0  # of χ², by which undoing dispersion must steady the phase
_SURE = 1e-12  # odds below this are all the same
_MOST_TURN = 15.0  # degrees further from zero phase, which a tie can just tell


@dataclass(frozen=True)
class WellCheck:
    """A well, the compensated traces at it, their ties, and whether the filter turns the phase at
    all."""

    well: Well
    traces: Block
    ties: Ties
    turns_phase: bool

    @classmethod
    def of(cls, well: Well, compensation: Compensation) -> WellCheck:
        """Compensate the traces at the well, and tie them."""
        traces = compensation.applied_to(well.traces.nearest)
        return cls(well, traces, well.ties_with(traces), compensation.operator.mode != "amplitude")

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
        """Whether a good tie has become worse: as a whole, or in its deepest window."""
        before, after = self.correlations
        deep_fall = self.before.correlation - self.after.correlation
        return self.before.is_good and max(before - after, deep_fall / 2) > MOST_FALL

    @property
    def turn(self) -> float:
        """Degrees by which the deep phase has changed; 0 if that is within its error."""
        turn = (self.after.phase - self.before.phase + 180) % 360 - 180
        is_plain = abs(turn) > max(self.before.phase_sd, self.after.phase_sd)
        return turn if is_plain and self.turns_phase else 0.0

    @property
    def turned_away(self) -> bool:
        """Whether a good tie's wavelet is now further from zero phase, of either polarity."""
        turn = self.after.from_zero_phase - self.before.from_zero_phase
        return self.before.is_good and self.turn != 0 and turn > _MOST_TURN

    @property
    def can_judge(self) -> bool:
        """Whether the well ties better than a wrong one would, before or after."""
        return self.well.ties.any_good or self.ties.any_good

    @property
    def outcome(self) -> str:
        """How the result ties, against the input."""
        before, after = self.correlations
        if self.can_judge and (self.fell or self.turned_away):
            return "worse"
        turn = self.after.from_zero_phase - self.before.from_zero_phase
        turned_toward = self.after.is_good and self.turn != 0 and turn < -_MOST_TURN
        is_better = after - before > MOST_FALL or turned_toward
        return "better" if self.can_judge and is_better else "no different"

    def sentences(self) -> list[str]:
        """The tie before and after, and last what that comes to."""
        if not self.can_judge:
            return [f"{self.well.name} cannot judge the result: the tie is poor, and no different."]
        before, after = self.correlations
        phase = f"The deep phase is {_phase_text(self.after)}, and no change shows."
        if self.turn:
            phase = (
                f"The deep phase goes from {_phase_text(self.before)} to {_phase_text(self.after)}."
            )
        return [
            f"The tie to {self.well.name}: correlation {before:.2f} to {after:.2f}, and at depth "
            f"{self.before.correlation:.2f} to {self.after.correlation:.2f}.",
            phase,
            f"The tie is {self.outcome}.",
        ]


def chosen_by_well(
    well: Well, in_mode: Callable[[str], Compensation], usual_mode: str, report: Report
) -> Compensation:
    """Dispersion is undone if the phase at the well drifts with time, and undoing it stops that."""
    amplitude = in_mode("amplitude")
    if amplitude.q.no_loss:
        return amplitude
    both = in_mode("both")
    candidates = [WellCheck.of(well, one).ties for one in (amplitude, both)]
    is_good = np.array([[tie.is_good for tie in ties.rows] for ties in candidates]).any(axis=0)
    if not is_good.any():
        report.note(f"The well ties too poorly to decide, so the mode is {usual_mode}, as usual.")
        return both if usual_mode == "both" else amplitude
    rows = [row for row in np.flatnonzero(is_good).tolist() if row > 0] or [0]
    left, undone = (phase_drift([ties.rows[row] for row in rows]) for ties in candidates)
    if left - undone > _PLAIN_DRIFT:
        report.note("The phase at the well drifts, so dispersion is undone (--mode both).")
        return both
    report.note("The well shows no dispersion to undo, so the phase is kept (--mode amplitude).")
    return amplitude


def tell_ties(check: WellCheck, report: Report) -> None:
    """Warn if the well cannot judge the result, or if the result ties worse."""
    well = check.well
    if not check.can_judge:
        report.warn(
            f"{well.name} ties no better than a wrong well would, before or after, so it cannot "
            "judge the result. Check it with `qtool tie`."
        )
        return
    with report.in_detail():
        for row in well.ties.telling_rows:
            report.note(f"  {_change(well.ties.rows[row], check.ties.rows[row])}")
    if check.turned_away:
        report.warn(
            f"the result ties the well worse: the wavelet turned away from zero phase, to "
            f"{_phase_text(check.after)}.\nThe phase may have been corrected already; try --mode "
            "amplitude."
        )
    elif check.fell:
        report.warn(
            "the result ties the well worse: the tie fell from {:.2f} to {:.2f}, and at depth from "
            "{:.2f} to {:.2f}.\n".format(
                *check.correlations, check.before.correlation, check.after.correlation
            )
            + "The gain has raised noise, or frequencies that the log does not match. Try a lower "
            "--gain-limit, or compare ties with --scan gain-limit=3,6,12."
        )


def _phase_text(tie: Tie) -> str:
    return f"{tie.phase:+z.0f} ± {tie.phase_sd:.0f}°"


def _change(before: Tie, after: Tie) -> str:
    return (
        f"{times_text(*before.span, decimals=2)}: correlation {before.correlation:.2f} to "
        f"{after.correlation:.2f}, phase {_phase_text(before)} to {_phase_text(after)}, "
        f"bandwidth {before.bandwidth:.0f} to {after.bandwidth:.0f} Hz"
    )
