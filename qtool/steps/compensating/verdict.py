"""Warn of a compensation that fails the figures of a good result, and say what to try."""

from qtool.io.traces.layout import Block
from qtool.model.units import brief_time, hertz_text
from qtool.options.compensate import CompensateSettings
from qtool.reporting import Report
from qtool.spectra.figures import Figures
from qtool.steps.compensating.compensation import Compensation
from qtool.steps.compensating.judging import BAND, CONTINUITY, GAP, LEVEL, SHIFT, Judge


def give_verdict(
    compensation: Compensation, judge: Judge, figures: Figures, neighbours: Block, report: Report
) -> None:
    """`figures` are those of the result, and `neighbours` a run of the input's traces."""
    if not (figures.shallow.level[0] and figures.deep.level[0]):
        return
    span = figures.deep.span
    before = judge.continuity(neighbours, span)
    after = judge.continuity(compensation.applied_to(neighbours), span)
    checks = judge.checks(figures, (before, after), neighbours.layout.dt)
    failed = [check.name for check in checks if not check.passed]
    if not failed:
        return
    faults = {
        GAP: f"it closes {figures.gap_closed:z.0%} of the gap to the shallow centroid",
        BAND: f"the deep band narrows to {figures.widening:.2f} times its width",
        LEVEL: f"the deep level changes by {figures.tilt:+.1f} dB",
        CONTINUITY: f"continuity falls from {before:.2f} to {after:.2f}",
        SHIFT: f"deep events move by {brief_time(abs(figures.deep.shift))}",
    }
    if not _has_gap(figures):  # and so a share of it means nothing
        was, now = figures.deep.centroid
        faults[GAP] = f"the deep centroid goes from {hertz_text(was)} to {hertz_text(now)}"
    report.warn(
        f"the result fails {len(failed)} of {len(checks)} figures: "
        f"{'; '.join(faults[name] for name in failed)}.\n"
        + _advice(failed, figures, compensation.settings)
    )


def _has_gap(figures: Figures) -> bool:
    """Whether the input's deep window is duller than its shallow one."""
    return figures.shallow.centroid[0] > figures.deep.centroid[0]


def _advice(failed: list[str], figures: Figures, settings: CompensateSettings) -> str:
    if not _has_gap(figures):
        return "The deep window was no duller than the shallow one: it has no loss, or only noise."
    too_weak = GAP in failed and figures.gap_closed < 1
    if not settings.entry.follows_data:
        cure = "a lower Q" if too_weak and len(failed) == 1 else "a lower --gain-limit"
        return f"Try --method balanced, which keeps the level and follows the noise; or {cure}."
    if failed == [SHIFT]:
        return "Try --mode amplitude, or leave --f-ref to qtool."
    if CONTINUITY in failed:
        return "Noise was raised. Try `qtool denoise` first, or a lower --gain-limit."
    if too_weak:
        return (
            "The gain stops where noise or a high cut ends the band. Try `qtool denoise` first, "
            "or compare stronger gains with --scan q=40,60,90."
        )
    return "The gain may be too strong. Try a lower --gain-limit, or --scan q=80,120,200."
