"""A compensation at a glance: what Q is, how far to trust it, what changed, and what to do next."""

from typing import Any

import numpy as np

from qtool.io.traces.layout import Block
from qtool.model.qtable_text import worst_place
from qtool.model.start import AT_A_TIME
from qtool.model.units import brief_time, counted, hertz_text, range_text, times_text
from qtool.show.outcome import q_figures
from qtool.show.trust import q_lines, trust_lines
from qtool.spectra.figures import WindowFigures
from qtool.steps.compensating.compensation import Compensation
from qtool.steps.compensating.judging import shift_text
from qtool.steps.compensating.result import Judgement


def at_a_glance(
    compensation: Compensation, judgement: Judgement, warnings: int, picture: str | None
) -> dict[str, list[str]]:
    """The summary, as some lines under each of a few headings. `warnings` is the number that the
    job gave, and `picture` the report or the plot that it made."""
    q = compensation.q
    rows = {"Start": [_start(compensation, judgement)]}
    rows["Q"] = q_lines(q.overall) if q.overall else [_given_q(compensation, judgement.traces)]
    if q.whole:
        rows["Trust"] = trust_lines(q.whole, warnings)
    if q.no_loss:
        rows["Changed"] = ["Nothing, since no loss was found."]
    else:
        rows["Changed"] = [
            *_gain(compensation, judgement.traces),
            *_changes(compensation, judgement),
        ]
    if q.varies_by_place and judgement.dimmest:
        rows["Q"].append("That is the usual Q. It varies by place, and each place got its own.")
        rows["Pocket"] = _pocket(compensation, judgement.dimmest, judgement.traces)
    if judgement.well_check:
        rows["Well"] = judgement.well_check.sentences()
    if q.whole:
        rows["Next"] = _next_steps(q.no_loss, judgement, warnings, picture)
    return rows


def _start(compensation: Compensation, judgement: Judgement) -> str:
    low, high = judgement.start_range
    times = range_text(low, high)
    if not high and not low:
        return "The loss counts from time zero."
    rule = compensation.operator.start_rule
    if rule.where == AT_A_TIME and compensation.settings.water_bottom is None:
        return f"The loss counts from {times}."
    return f"Water bottom: {times}. The loss counts from this sea floor."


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
    if operator.excess and not operator.excess.shares_limit:
        rule += " beyond a place's own extra loss"
    text = (
        f"The {operator.method} gain {rule}, and peaks at {compensation.gain(traces).peak:.0f} dB"
    )
    if compensation.settings.angle:
        text += ", after the angle's further loss is made good"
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
    elif not compensation.operator.response.forward:
        shift = shift_text(abs(deep.shift), judgement.traces.layout.dt)
        way = "later" if deep.shift > 0 else "earlier"
        lines.append(
            f"Undoing dispersion turns the deep wavelet by {deep.rotation:+z.0f}°, and events move "
            f"{shift} {way}. If the phase was corrected already, give --mode amplitude."
        )
    return lines


def _pocket(compensation: Compensation, dimmest: Block, usual: Block) -> list[str]:
    assert compensation.q.table
    where = worst_place(compensation.q.table)[1]
    extra = compensation.tstar(dimmest)[0, -1] - np.median(compensation.tstar(usual)[:, -1])
    gain = compensation.gain(dimmest)
    level = compensation.level_restored(dimmest)
    text = (
        f"The loss is greatest at {where}, where t* is {brief_time(float(extra))} more than usual."
    )
    restored = f"Under it the gain peaks at {gain.peak:.0f} dB"
    excess = compensation.operator.excess
    if excess and excess.level_fraction < 0.5:
        restored += ". The traces there are no dimmer, so their level is kept"
    elif level is not None:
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


def compensation_figures(compensation: Compensation, judgement: Judgement) -> dict[str, Any]:
    """What the summary says, in numbers. Each pair is before and after."""
    operator = compensation.operator
    q = compensation.q
    figures = q_figures(q.overall, q.whole) | {
        "start": judgement.start_range,
        "varies_by_place": q.varies_by_place,
        "method": operator.method,
        "mode": operator.mode,
        "neighbours": operator.guide.reach if operator.guide else 0,
        "gain_limit": operator.gain_limit,
        "peak_gain": compensation.gain(judgement.dimmest or judgement.traces).peak,
        "shallow": _window_figures(judgement.figures.shallow),
        "deep": _window_figures(judgement.figures.deep) | {"continuity": judgement.continuity},
    }
    if check := judgement.well_check:
        figures["tie"] = {"correlation": check.correlations, "outcome": check.outcome}
    return figures


def _window_figures(window: WindowFigures) -> dict[str, Any]:
    return {
        "times": window.span,
        "octaves": [wavelet.octaves for wavelet in window.wavelets],
        "octaves_gained": window.octaves_gained,
        "side_lobe": [wavelet.side_lobe for wavelet in window.wavelets],
        "peak_width": window.peak_width,
        "strong_band_change": window.strong_change,
        "strong_band_correlation": window.strong_correlation,
        "centroid": window.centroid,
        "shift": window.shift,
        "rotation": window.rotation,
    }
