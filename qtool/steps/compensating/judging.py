"""Where a filter's result is judged: on which traces, and in which windows."""

from dataclasses import dataclass

import numpy as np

from qtool.io.traces.layout import Block
from qtool.io.traces.sources import Source
from qtool.model.units import brief_time
from qtool.numerics.arrays import Array
from qtool.numerics.mutes import live_span
from qtool.numerics.sampling import evenly_spread
from qtool.spectra.figures import Figures, Span, continuity, window_of
from qtool.steps.inputs.dataset import Dataset
from qtool.steps.inputs.overburden import TimeOf

_RUNS = 5
_RUN = 21  # neighbouring traces, in which continuity is measured too
_SHALLOW, _DEEP = (0.05, 0.25), (0.5, 0.75)  # as fractions of the time that holds signal

# The figures of a result that does no harm, as docs/compensate.md gives them.
_MOST_OCTAVES_LOST = 0.1
_MOST_DEEPENING = 0.03  # of the side lobe
_MOST_WIDENING = 1.02  # of the peak
_MOST_STRONG_CHANGE = 1.0  # dB
_LEAST_STRONG_CORRELATION = 0.98
_MOST_TILT = 3.0  # dB
_MOST_CONTINUITY_LOST = {True: 0.03, False: 0.12}  # with and without the neighbours' help

OCTAVES = "Deep octaves"
SIDE_LOBE = "Deep side lobe"
WIDTH = "Deep peak width"
STRONG = "Deep strong band"
CONTINUITY = "Deep continuity"
SHIFT = "Shift of deep events"


def judged_traces(dataset: Dataset) -> Block:
    """A few runs of neighbouring traces, spread through a file; or the first traces of a pipe."""
    if not isinstance(dataset.traces, Source):
        return dataset.sample[: _RUNS * _RUN].alive()
    live = dataset.sample.alive().index
    middles = live[evenly_spread(_RUNS, len(live))]
    index = (middles[:, None] + np.arange(_RUN) - _RUN // 2).clip(0, dataset.source.count - 1)
    return dataset.source.take(np.array(sorted(set(index.ravel().tolist())))).alive()


@dataclass(frozen=True)
class Aims:
    """What a filter is meant to do. One that `restores` the lossless record raises the deep level
    and moves events."""

    restores: bool = False
    keeps_level: bool = True
    keeps_phase: bool = True
    is_guided: bool = False


@dataclass(frozen=True)
class Check:
    """A figure of the input and of a result, what a good one is, and whether this one is."""

    name: str
    before: str
    after: str
    good: str
    passed: bool

    def describe(self) -> str:
        """The figure in a few words."""
        change = f"{self.before} to {self.after}" if self.before else self.after
        return f"{self.name} {change}"


@dataclass(frozen=True)
class Judge:
    """Judges a result in windows that follow `start`. `signal_span` are the times below that which
    hold signal.

    `windows` are the user's shallow and deep ones, if any, where the start is at its usual time.
    """

    start: TimeOf | None = None
    signal_span: Span | None = None
    aims: Aims = Aims()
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

    def continuity(self, traces: Block, span: Span) -> float:
        """The mean continuity between two times, of the runs of neighbours among some traces."""
        window = window_of(traces.live_data, traces.delays, traces.layout.dt, span)
        runs = np.split(window, np.flatnonzero(np.abs(np.diff(traces.index)) > 1) + 1)
        scores = np.array([continuity(run) for run in runs])
        known = np.isfinite(scores)
        pairs = np.array([len(run) - 1 for run in runs])
        return float(np.average(scores[known], weights=pairs[known])) if known.any() else np.nan

    def checks(self, figures: Figures, continuity: tuple[float, float], dt: float) -> list[Check]:
        """Check a compensation by its figures and its continuity before and after."""
        deep = figures.deep
        old, new = deep.wavelets
        most_lost = _MOST_CONTINUITY_LOST[self.aims.is_guided]
        was, now = (f"{value:.2f}" if np.isfinite(value) else "" for value in continuity)
        return [
            Check(
                OCTAVES,
                f"{old.octaves:.2f}",
                f"{new.octaves:.2f}",
                "More, or as many",
                deep.octaves_gained >= -_MOST_OCTAVES_LOST,
            ),
            Check(
                SIDE_LOBE,
                f"{old.side_lobe:.2f}",
                f"{new.side_lobe:.2f}",
                "No deeper",
                deep.side_lobe_change <= _MOST_DEEPENING,
            ),
            Check(
                WIDTH,
                "1.00",
                f"{deep.peak_width:.2f}",
                "Narrower, or as wide",
                deep.peak_width <= _MOST_WIDENING,
            ),
            self._strong_band(figures),
            Check(
                CONTINUITY,
                was,
                now,
                f"Falls by {most_lost} at most",
                not continuity[0] - continuity[1] > most_lost,
            ),
            Check(
                SHIFT,
                "",
                shift_text(deep.shift, dt),
                "This method moves them" if self.aims.restores else "Within a sample",
                self.aims.restores or abs(deep.shift) <= dt,
            ),
        ]

    def _strong_band(self, figures: Figures) -> Check:
        deep = figures.deep
        shown = f"{deep.strong_change:+z.1f} dB"
        if self.aims.keeps_level:
            good = f"Within {_MOST_STRONG_CHANGE:g} dB"
            passed = abs(deep.strong_change) <= _MOST_STRONG_CHANGE
        else:
            good = "Raised no further than to match the shallow level"
            passed = min(figures.tilt, figures.deep_over_shallow) <= _MOST_TILT
        if self.aims.keeps_level and self.aims.keeps_phase:
            shown += f", correlation {deep.strong_correlation:.2f}"
            good += f", and {_LEAST_STRONG_CORRELATION} or more"
            passed &= deep.strong_correlation >= _LEAST_STRONG_CORRELATION
        return Check(STRONG, "", shown, good, passed)


def shift_text(shift: float, dt: float) -> str:
    """A shift, to a tenth of a sample.

    >>> shift_text(0.00137, 0.004), shift_text(4e-14, 0.004)
    ('1.2 ms', '0 ms')
    """
    return brief_time(round(10 * shift / dt) * dt / 10)
