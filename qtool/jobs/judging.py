"""Where a filter's result is judged: on which traces, and in which windows."""

from dataclasses import dataclass

import numpy as np

from qtool.io.traces.layout import Block
from qtool.jobs.overburden import TimeOf
from qtool.numerics.arrays import Array
from qtool.numerics.mutes import live_span
from qtool.spectra.figures import Figures, Span, continuity, window_of

_TRACES = 48
_SHALLOW, _DEEP = (0.05, 0.25), (0.5, 0.75)  # as fractions of the time that holds signal


def judged_traces(sample: Block) -> Block:
    """Enough live traces of a sample for steady figures."""
    sample = sample.alive()
    return sample[:: -(-len(sample) // _TRACES)]


@dataclass(frozen=True)
class Judge:
    """Its windows follow `start`. `signal_span` are the times below that which hold signal."""

    start: TimeOf | None = None
    signal_span: Span | None = None

    def _windows(self, before: Block) -> tuple[Array, list[Span]]:
        start = self.start(before) if self.start else np.full(len(before), before.delays.min())
        usual = float(np.median(start))
        origins = before.delays - start + usual
        first, stop = (origins + before.layout.dt * ends for ends in live_span(before.live_data))
        top, base = max(float(np.median(first)), usual), float(np.median(stop))
        if span := self.signal_span:
            top, base = max(top, usual + span[0]), min(base, usual + span[1])
        return origins, [
            (top + upper * (base - top), top + lower * (base - top))
            for upper, lower in (_SHALLOW, _DEEP)
        ]

    def figures(self, before: Block, after: Block) -> Figures:
        """In a shallow and a deep window."""
        origins, spans = self._windows(before)
        return Figures.of(before.live_data, after.live_data, origins, before.layout.dt, spans)

    def continuity(self, neighbours: Block, span: Span) -> float:
        """That of a run of neighbouring traces, between two times."""
        dt = neighbours.layout.dt
        return continuity(window_of(neighbours.live_data, neighbours.delays, dt, span))
