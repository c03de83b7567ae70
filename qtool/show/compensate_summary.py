"""The main job at a glance: what Q is, how far to trust it, what changed, and what to do next."""

import numpy as np

from qtool.model.qtable import RESOLVED_SDS, QTable
from qtool.model.units import brief_time, hertz_text, times_text
from qtool.steps.compensating.applied_q import AppliedQ
from qtool.steps.compensating.compensation import Compensation
from qtool.steps.compensating.result import Judgement

_LISTED_LAYERS = 4
_GOOD, _FAIR = 0.1, 0.25  # the largest standard deviation of t*, over t*


def at_a_glance(
    compensation: Compensation, judgement: Judgement, warnings: int, picture: str | None
) -> dict[str, list[str]]:
    """The summary, as some lines under each of a few headings. `warnings` is the number that the
    job gave, and `picture` the report or the plot that it made."""
    q = compensation.q
    assert q.overall is not None
    rows = {"Q": _q_lines(q.overall, varies=q.varies_by_place), "Trust": _trust(q, q.overall)}
    if q.no_loss:
        rows["Changed"] = ["Nothing, since no loss was found."]
    else:
        rows["Changed"] = _changes(compensation, judgement)
    if judgement.well_check and judgement.well_check.before.is_good:
        rows["Well"] = [f"Before and after: {judgement.well_check.describe()}."]
    rows["Next"] = _next_steps(q, judgement, warnings, picture)
    return rows


def _q_lines(table: QTable, varies: bool) -> list[str]:
    lines = []
    for row in range(min(len(table), _LISTED_LAYERS)):
        span = times_text(table["t_top"][row], table["t_base"][row], decimals=2)
        inv_q = table["inv_q"][row]
        margin = RESOLVED_SDS * table["inv_q_sd"][row]
        if table["flag"][row] == "ok":
            low, high = 1 / (inv_q + margin), 1 / (inv_q - margin)
            lines.append(
                f"{1 / inv_q:.0f} from {span}, most likely between {low:.0f} and {high:.0f}"
            )
        else:
            lines.append(f"{table['flag'][row]} from {span}")
    if len(table) > _LISTED_LAYERS:
        lines.append(f"and {len(table) - _LISTED_LAYERS} more layers")
    if varies:
        lines.append("That is the usual Q. It varies by place, and each place got its own.")
    return lines


def _trust(q: AppliedQ, table: QTable) -> list[str]:
    if q.no_loss:
        return ["The loss is too small, or the signal too weak, to be told from none."]
    thickness = table["t_base"] - table["t_top"]
    tstar = np.nansum(table["inv_q"] * thickness)
    error = np.sqrt(np.nansum((table["inv_q_sd"] * thickness) ** 2)) / max(tstar, 1e-30)
    if error > _FAIR or (q.check and q.check.failed):
        grade = "Poor"
    elif error > _GOOD:
        grade = "Fair"
    else:
        grade = "Good"
    text = f"{grade}: the whole loss is known to {min(error, 9.99):.0%}"
    if q.check:
        text += f", and a test loss was found at {q.check.found:z.0%} of its size"
    return [f"{text}."]


def _changes(compensation: Compensation, judgement: Judgement) -> list[str]:
    figures = judgement.figures
    deep = judgement.figures.deep
    phase = "the phase is kept"
    if compensation.operator.mode != "amplitude":
        phase = f"the wavelet turns {deep.rotation:+z.0f}°"
    return [
        f"At {times_text(*deep.span, decimals=2)} the mean frequency goes from "
        f"{hertz_text(*deep.centroid, form='.0f')}, and the band is {figures.widening:.2f} times "
        "as wide.",
        f"Its level changes by {figures.tilt:+z.1f} dB, events move {brief_time(abs(deep.shift))}, "
        f"and {phase}.",
    ]


def _next_steps(q: AppliedQ, judgement: Judgement, warnings: int, picture: str | None) -> list[str]:
    steps = []
    if warnings:
        steps.append(f"Read the {'warning' if warnings == 1 else f'{warnings} warnings'} above.")
    if q.no_loss:
        return [*steps, "To see what a gain would do anyway, try --scan q=80,150 --plot scan.png."]
    steps.append(
        f"Look at {picture}." if picture else "Add --report qc.html to look at the result."
    )
    if not judgement.well_check:
        steps.append("If there is a well, --well shows whether the phase and the gain are right.")
    return steps
