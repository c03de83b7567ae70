"""A compensation at a glance: what Q is, how far to trust it, what changed, and what to do next."""

import numpy as np

from qtool.io.traces.layout import Block
from qtool.model.qtable import RESOLVED_SDS, QTable
from qtool.model.qtable_text import worst_place
from qtool.model.units import brief_time, counted, hertz_text, range_text, times_text
from qtool.show.trust import trust_lines
from qtool.steps.compensating.compensation import Compensation
from qtool.steps.compensating.judging import shift_text
from qtool.steps.compensating.result import Judgement

_LISTED_LAYERS = 4


def at_a_glance(
    compensation: Compensation, judgement: Judgement, warnings: int, picture: str | None
) -> dict[str, list[str]]:
    """The summary, as some lines under each of a few headings. `warnings` is the number that the
    job gave, and `picture` the report or the plot that it made."""
    q = compensation.q
    rows = {"Start": [_start(compensation, judgement)]}
    if q.overall and q.whole:
        rows["Q"] = q_lines(q.overall)
        rows["Trust"] = trust_lines(q.whole, warnings)
    else:
        rows["Q"] = [_given_q(compensation, judgement.traces)]
    if q.no_loss:
        rows["Changed"] = ["Nothing, since no loss was found."]
    else:
        rows["Changed"] = [
            *_gain(compensation, judgement.traces),
            *_changes(compensation, judgement),
        ]
    if q.varies_by_place and judgement.dimmest:
        rows["Q"].append("That is the usual Q. It varies by place, and each place got its own.")
        rows["Pocket"] = _pocket(compensation, judgement.dimmest)
    if judgement.well_check:
        rows["Well"] = judgement.well_check.sentences()
    if q.overall:
        rows["Next"] = _next_steps(q.no_loss, judgement, warnings, picture)
    return rows


def _start(compensation: Compensation, judgement: Judgement) -> str:
    low, high = judgement.start_range
    times = range_text(low, high)
    if not high and not low:
        return "The loss counts from time zero."
    if compensation.settings.start is not None:
        return f"The loss counts from {times}."
    return f"Water bottom: {times}. The loss counts from this sea floor."


def q_lines(table: QTable) -> list[str]:
    """One Q function in a few lines."""
    lines = []
    for row in range(min(len(table), _LISTED_LAYERS)):
        span = times_text(table["t_top"][row], table["t_base"][row], decimals=2)
        inv_q = table["inv_q"][row]
        margin = RESOLVED_SDS * table["inv_q_sd"][row]
        if table["flag"][row] == "ok":
            low = 1 / (inv_q + margin)
            high = 1 / (inv_q - margin)
            lines.append(
                f"{1 / inv_q:.0f} from {span}, most likely between {low:.0f} and {high:.0f}"
            )
        else:
            lines.append(f"{table['flag'][row]} from {span}")
    if len(table) > _LISTED_LAYERS:
        lines.append(f"and {len(table) - _LISTED_LAYERS} more layers")
    return lines


def _given_q(compensation: Compensation, traces: Block) -> str:
    trace = traces.middle()
    tstar = float(compensation.tstar(trace)[0, -1])
    end = times_text(trace.times[0, -1], decimals=2)
    return f"As given. t* reaches {brief_time(tstar)} at {end}."


def _gain(compensation: Compensation, traces: Block) -> list[str]:
    operator = compensation.operator
    limit = operator.gain_limit
    if limit is None:
        return []
    rule = f"is limited to {limit:g} dB" if isinstance(limit, float) else "follows the noise"
    text = (
        f"The {operator.method} gain {rule}, and peaks at {compensation.gain(traces).peak:.0f} dB"
    )
    if operator.guide:
        text += f", with {counted(operator.guide.reach, 'neighbour')} to each side"
    return [f"{text}."]


def _changes(compensation: Compensation, judgement: Judgement) -> list[str]:
    deep = judgement.figures.deep
    if not deep.level[0]:
        return ["The deep window holds nothing to judge it by."]
    old, new = deep.wavelets
    lines = [
        f"At {times_text(*deep.span, decimals=2)} the band goes from {old.octaves:.1f} to "
        f"{new.octaves:.1f} octaves ({hertz_text(*new.band, form='.0f')}), the side lobe from "
        f"{old.side_lobe:.2f} to {new.side_lobe:.2f}, and the peak width to {deep.peak_width:.2f} "
        "of the input's."
    ]
    steady = f"The strong band changes by {deep.strong_change:+z.1f} dB"
    if np.isfinite(judgement.continuity).all():
        steady += ", and continuity goes from {:.2f} to {:.2f}".format(*judgement.continuity)
    lines.append(f"{steady}.")
    if compensation.operator.mode == "amplitude":
        lines.append("The phase is kept, so no event moves.")
    elif not compensation.settings.forward:
        shift = shift_text(abs(deep.shift), judgement.traces.layout.dt)
        way = "later" if deep.shift > 0 else "earlier"
        lines.append(
            f"Undoing dispersion turns the deep wavelet by {deep.rotation:+z.0f}°, and events move "
            f"{shift} {way}. If the phase was corrected already, give --mode amplitude."
        )
    return lines


def _pocket(compensation: Compensation, dimmest: Block) -> list[str]:
    assert compensation.q.table
    _, where, extra = worst_place(compensation.q.table)
    gain = compensation.gain(dimmest)
    level = compensation.level_restored(dimmest)
    text = f"The loss is greatest at {where}, where t* is {brief_time(extra)} more than usual."
    restored = f"Under it the gain peaks at {gain.peak:.0f} dB"
    if level is not None:
        restored += f", and the level is restored by {level:z.0f} dB"
    return [text, f"{restored}."]


def _next_steps(
    no_loss: bool, judgement: Judgement, warnings: int, picture: str | None
) -> list[str]:
    steps = []
    if warnings:
        steps.append(f"Read the {'warning' if warnings == 1 else f'{warnings} warnings'} above.")
    if no_loss:
        return [*steps, "To see what a gain would do anyway, try --scan q=80,150 --plot scan.png."]
    steps.append(
        f"Look at {picture}." if picture else "Add --report qc.html to look at the result."
    )
    if not judgement.well_check:
        steps.append("If there is a well, --well shows whether the phase and the gain are right.")
    return steps
