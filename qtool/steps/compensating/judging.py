"""Where a filter's result is judged: on which traces, and in which windows."""

from dataclasses import dataclass

import numpy as np

from qtool.io.traces.layout import Block
from qtool.io.traces.sources import Source
from qtool.model.units import brief_time
from qtool.numerics.arrays import Array
from qtool.numerics.mutes import live_span
from qtool.numerics.sampling import middle_run, thinned
from qtool.spectra.figures import Figures, Span, continuity, window_of
from qtool.steps.inputs.dataset import Dataset
from qtool.steps.inputs.overburden import TimeOf

_TRACES = 48
NEIGHBOURS = 61
# The figures of a good result, as docs/compensate.md gives them.
_GAP_CLOSED = (0.5, 1.5)
_LEAST_WIDENING = 0.995  # which is printed as 1.00
_MOST_TILT_DB = 3.0
_MOST_CONTINUITY_LOST = 0.12
_SHALLOW, _DEEP = (0.05, 0.25), (0.5, 0.75)  # as fractions of the time that holds signal
GAP = "Gap closed"
BAND = "Deep band widened"
LEVEL = "Deep level against shallow"
CONTINUITY = "Deep continuity"
SHIFT = "Shift of deep events"


def judged_traces(sample: Block) -> Block:
    """Enough live traces of a sample for steady figures."""
    return thinned(sample.alive(), _TRACES)


def neighbouring_traces(dataset: Dataset) -> Block:
    """A run of traces from the middle of a file, or from the start of a pipe."""
    if not isinstance(dataset.traces, Source):
        return dataset.sample[:NEIGHBOURS]
    run = middle_run(range(dataset.source.count), NEIGHBOURS)
    return dataset.source.read(run.start, run.stop)


@dataclass(frozen=True)
class Check:
    """A figure of a result, what a good one is, and whether this one is."""

    name: str
    shown: str
    good: str
    passed: bool


@dataclass(frozen=True)
class Judge:
    """Judges a result in windows that follow `start`. `signal_span` are the times below that which
    hold signal.

    A filter that `restores` the lossless record is meant to raise the deep level and move events.
    `windows` are the user's shallow and deep ones, if any, where the start is at its usual time.
    """

    start: TimeOf | None = None
    signal_span: Span | None = None
    restores: bool = False
    windows: list[Span] | None = None

    def placed(self, before: Block) -> tuple[Array, list[Span]]:
        """The time of each trace's first sample, were its start the usual one; and the windows."""
        start = self.start(before) if self.start else np.full(len(before), before.delays.min())
        usual = float(np.median(start))
        origins = before.delays - start + usual
        if self.windows:
            return origins, self.windows
        first, stop = (origins + before.layout.dt * ends for ends in live_span(before.live_data))
        top = max(float(np.median(first)), usual)
        base = float(np.median(stop))
        if span := self.signal_span:
            top = max(top, usual + span[0])
            base = min(base, usual + span[1])
        return origins, [
            (top + upper * (base - top), top + lower * (base - top))
            for upper, lower in (_SHALLOW, _DEEP)
        ]

    def figures(self, before: Block, after: Block) -> Figures:
        """The figures of a result in a shallow and a deep window."""
        origins, spans = self.placed(before)
        return Figures.of(before.live_data, after.live_data, origins, before.layout.dt, spans)

    def continuity(self, neighbours: Block, span: Span) -> float:
        """The continuity of a run of neighbouring traces, between two times."""
        dt = neighbours.layout.dt
        return continuity(window_of(neighbours.live_data, neighbours.delays, dt, span))

    def checks(self, figures: Figures, continuity: tuple[float, float], dt: float) -> list[Check]:
        """Check a compensation by its figures and its continuity before and after."""
        gap = figures.gap_closed
        widening = figures.widening
        tilt = figures.tilt
        level = abs(tilt) <= _MOST_TILT_DB
        level_rule = f"Within {_MOST_TILT_DB:g} dB"
        timing = abs(figures.deep.shift) <= dt
        timing_rule = "Within a sample"
        closed = _GAP_CLOSED[0] <= round(gap, 2) <= _GAP_CLOSED[1]
        closed_rule = "50 to 150 %"
        if self.restores:
            closed = closed or (gap > 1 and figures.deep.centroid[1] <= figures.shallow.centroid[1])
            closed_rule += ", or more if the shallow centroid rises as far"
            level = level or (tilt > 0 and figures.deep_over_shallow <= _MOST_TILT_DB)
            level_rule += ", or raised no further than to match"
            timing = True
            timing_rule = "This method moves them"
        lost = np.nan_to_num(continuity[0] - continuity[1])
        return [
            Check(GAP, f"{gap:.0%}", closed_rule, closed),
            Check(BAND, f"{widening:.2f} ×", "1 or more", widening >= _LEAST_WIDENING),
            Check(LEVEL, f"{tilt:+z.1f} dB", level_rule, level),
            Check(
                CONTINUITY,
                f"{continuity[1]:.2f}" if np.isfinite(continuity[1]) else "",
                f"Falls by {_MOST_CONTINUITY_LOST} at most",
                bool(lost <= _MOST_CONTINUITY_LOST),
            ),
            Check(SHIFT, brief_time(figures.deep.shift), timing_rule, timing),
        ]
