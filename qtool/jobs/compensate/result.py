"""What a compensation does to some traces, in figures and in words."""

import numpy as np

from qtool.engine.runner import Report
from qtool.io.traces.layout import Block
from qtool.jobs.compensate.job import Compensation
from qtool.numerics.mutes import live_span
from qtool.spectra.figures import Figures, Span

_SUMMARY_TRACES = 48
_SHALLOW, _DEEP = (0.05, 0.25), (0.5, 0.75)  # as fractions of the time that holds signal


def result_figures(compensation: Compensation, before: Block, after: Block) -> Figures:
    """In a shallow and a deep window, which follow the water bottom."""
    start, dt = compensation.start(before), before.layout.dt
    usual = float(np.median(start))
    origins = before.delays - start + usual
    first, stop = (origins + dt * ends for ends in live_span(before.live_data))
    top, base = max(float(np.median(first)), usual), float(np.median(stop))
    if span := compensation.signal_span:
        top, base = max(top, usual + span[0]), min(base, usual + span[1])
    spans: list[Span] = [
        (top + upper * (base - top), top + lower * (base - top))
        for upper, lower in (_SHALLOW, _DEEP)
    ]
    return Figures.of(before.live_data, after.live_data, origins, dt, spans)


def tell_result(compensation: Compensation, sample: Block, report: Report) -> None:
    """Sum up what the compensation does to a sample of its input."""
    sample, settings = sample.alive(), compensation.settings
    before = sample[:: -(-len(sample) // _SUMMARY_TRACES)]
    middle = before[len(before) // 2 :][:1]
    tstar, end = float(compensation.tstar(middle)[0, -1]), float(middle.times[0, -1])
    text = f"t* reaches {1000 * tstar:.3g} ms at {end:.3g} s."
    if settings.gain_limit is not None:
        peak = 20 * np.log10(max(compensation.gain(middle)[1].max(), 1))
        limit = settings.gain_limit
        rule = f"is limited to {limit:g} dB" if isinstance(limit, float) else "follows the noise"
        text += f" The {settings.method} gain {rule}, and peaks at {peak:.0f} dB."
    report.note(text)
    if not before.live_data.any():
        return
    figures = result_figures(compensation, before, compensation(before)[0])
    for name, window in (("Shallow", figures.shallow), ("Deep", figures.deep)):
        report.note(f"{name}, {window.span[0]:.3g} to {window.span[1]:.3g} s: {window.describe()}.")
    shift = 1000 * figures.deep.shift
    report.note(
        f"The deep window changes by {figures.tilt:+.1f} dB against the shallow one, and its "
        f"events move {abs(shift):.2g} ms {'later' if shift > 0 else 'earlier'}."
    )
