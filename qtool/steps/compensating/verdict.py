"""Warn of a compensation that fails the figures of a good result, and say what to try."""

from qtool.attenuation.operator import Operator
from qtool.options.methods import COMPENSATORS
from qtool.reporting import Report
from qtool.spectra.figures import Figures
from qtool.steps.compensating.judging import CONTINUITY, SHIFT, Check


def give_verdict(checks: list[Check], figures: Figures, operator: Operator, report: Report) -> None:
    """Name the figures that fail, if any does."""
    failed = [check for check in checks if not check.passed]
    if not failed:
        return
    faults = "; ".join(check.describe() for check in failed).replace("Deep", "deep")
    advice = _advice([check.name for check in failed], figures, operator)
    report.warn(f"the result fails {len(failed)} of {len(checks)} figures: {faults}.\n{advice}")


def _advice(failed: list[str], figures: Figures, operator: Operator) -> str:
    """It keeps to the method in use."""
    if figures.shallow.centroid[0] <= figures.deep.centroid[0]:
        return "The deep window was no duller than the shallow one: it has no loss, or only noise."
    if failed == [SHIFT]:
        return "Try --mode amplitude, or leave --f-ref to qtool."
    if CONTINUITY in failed:
        helps = (
            "more --neighbours" if COMPENSATORS[operator.method].guided else "`qtool denoise` first"
        )
        return f"Noise was raised. Try {helps}, or a lower --gain-limit."
    return "The gain may be too strong. Compare some with --scan gain-limit=6,12,20."
