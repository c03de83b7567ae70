"""Tie a well to the traces at it, over its whole span and in windows."""

import os
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import pairwise

import numpy as np

from qtool.errors import DataError
from qtool.io.traces.layout import Block
from qtool.model.tie_table import TieTable
from qtool.model.units import times_text
from qtool.model.well import Layers
from qtool.numerics.arrays import Array
from qtool.numerics.mutes import live_span
from qtool.options.tie import TieSettings, WellOnSurvey, as_dict
from qtool.reporting import Report
from qtool.spectra.figures import Span
from qtool.steps.inputs.dataset import Dataset
from qtool.steps.wells.logs import TimedLogs, timed_logs
from qtool.steps.wells.placing import WellTraces, traces_at_well
from qtool.wells.responses import primaries
from qtool.wells.stretch import MOST_CHANGE, Bend
from qtool.wells.tie import Pairing, Tie

_WINDOW = 0.5  # seconds: long enough to beat chance, and short enough for one wavelet
_LEAST_SAMPLES = 25  # in a window
_SAVED_EVERY = 10  # layers of a metre


@dataclass(frozen=True)
class Ties:
    """The tie over the whole span, and those of the windows within it."""

    whole: Tie
    windows: list[Tie]

    @property
    def rows(self) -> list[Tie]:
        """All of them, with the whole span first."""
        return [self.whole, *self.windows]

    @property
    def any_good(self) -> bool:
        """Whether the well ties anywhere."""
        return any(tie.is_good for tie in self.rows)

    @property
    def surest(self) -> Tie:
        """The tie that chance explains least, which gives the wavelet."""
        return min(self.rows, key=lambda tie: tie.chance)

    @property
    def telling_rows(self) -> list[int]:
        """The rows of the good windows; or, if there is none, that of the whole span.

        A window has a shift of its own, so a drift of the well's times does not spoil it.
        """
        return [row for row, tie in enumerate(self.windows, 1) if tie.is_good] or [0]

    def table(self) -> TieTable:
        """The rows as they are written."""
        rows = self.rows
        numbers = {
            "t_top": [tie.span[0] for tie in rows],
            "t_base": [tie.span[1] for tie in rows],
            "correlation": [tie.correlation for tie in rows],
            "shift": [tie.shift for tie in rows],
            "shift_sd": [tie.shift_sd for tie in rows],
            "phase": [tie.phase for tie in rows],
            "phase_sd": [tie.phase_sd for tie in rows],
            "bandwidth": [tie.bandwidth for tie in rows],
            "chance": [tie.chance for tie in rows],
        }
        flags = np.array(["ok" if tie.is_good else "poor" for tie in rows], object)
        return TieTable(
            {name: np.array(values) for name, values in numbers.items()} | {"flag": flags}
        )

    def tell(self, report: Report, name: str) -> None:
        """Give each tie in words, and warn if none is better than chance."""
        for tie in self.rows:
            report.note(f"  {describe_tie(tie)}")
        if not self.any_good:
            report.warn(
                f"{name} ties no better than a wrong well would. Check its times and --at, or "
                "keep to the part of the log that was really measured."
            )


def describe_tie(tie: Tie) -> str:
    """One tie in words."""
    text = f"{times_text(*tie.span, decimals=2)}: correlation {tie.correlation:.2f}"
    if not tie.is_good:
        return f"{text}, which is poor: a wrong well does as well {tie.chance:.0%} of the time"
    return (
        f"{text}, shift {1000 * tie.shift:+z.1f} ± {1000 * tie.shift_sd:.1f} ms, "
        f"phase {tie.phase:+z.0f} ± {tie.phase_sd:.0f}°, bandwidth {tie.bandwidth:.0f} Hz"
    )


@dataclass(frozen=True)
class Well:
    """A well on a survey. `edges` are those of the windows in which it is tied, and `bend` is
    that by which its times have been stretched."""

    logs: TimedLogs
    traces: WellTraces
    edges: Array
    most_shift: float
    bend: Bend | None = None

    @property
    def name(self) -> str:
        """The LAS file's, without its folder."""
        return os.path.basename(self.logs.name)

    @property
    def layers(self) -> Layers:
        """The logs in time."""
        return self.logs.layers

    @property
    def trace(self) -> int:
        """The index of the trace at the well."""
        return int(self.traces.nearest.index[0])

    @property
    def times(self) -> Array:
        """The record times of the trace at the well."""
        return self.traces.nearest.times[0]

    @cached_property
    def reflectivity(self) -> Array:
        """The primaries at those times."""
        layout = self.traces.nearest.layout
        return primaries(self.layers, self.times[0], layout.samples, layout.dt)

    @cached_property
    def ties(self) -> Ties:
        """The ties of the input."""
        return self.ties_with(self.traces.nearest)

    def ties_with(self, block: Block) -> Ties:
        """The ties of the traces at the well, once they have been filtered."""
        pairing = self._pairing(block)
        edges = self.edges.tolist()
        windows = [pairing.tie(span, self.most_shift) for span in pairwise(edges)]
        if len(windows) == 1:
            return Ties(windows[0], [])
        return Ties(pairing.tie((edges[0], edges[-1]), self.most_shift), windows)

    def _pairing(self, block: Block) -> Pairing:
        trace = self.traces.tied(block)
        return Pairing(trace, self.reflectivity, self.times[0], block.layout.dt, self.bend)

    def stretched(self) -> "Well":
        """The well with its times bent to follow the traces."""
        span = self.ties.whole.span
        bend = self._pairing(self.traces.nearest).best_bend(span, self.most_shift)
        layers = replace(self.layers, times=self.layers.times + bend.at(self.layers.times))
        edges = np.clip(self.edges + bend.at(self.edges), self.times[0], self.times[-1])
        return replace(self, logs=replace(self.logs, layers=layers), edges=edges, bend=bend)

    def on_the_traces(self) -> Layers:
        """The layers, moved to the times at which the good ties find them."""
        good = [self.ties.rows[row] for row in self.ties.telling_rows]
        middles = [np.mean(tie.span) for tie in good]
        shifts = np.interp(self.layers.times, middles, [tie.shift for tie in good])
        return replace(self.layers, times=self.layers.times + shifts)


def place_well(
    dataset: Dataset,
    options: WellOnSurvey,
    times: tuple[float, ...] | None = None,
    most_shift: float = TieSettings.max_shift,
) -> Well:
    """Read a well and find its traces. `times` are the user's edges of the windows, if any."""
    dataset.sampling.check_times("times", *(times or ()))
    logs = timed_logs(options, dataset.report)
    traces = traces_at_well(dataset, as_dict(options.at), logs)
    block = traces.nearest
    dt = dataset.layout.dt
    first, stop = live_span(block.live_data)
    live = (block.delays[0] + first.min() * dt, block.delays[0] + (stop.max() - 1) * dt)
    asked = (times[0], times[-1]) if times else live
    top, base = _shared(_shared(logs.layers.span, live), asked)
    if base - top < _LEAST_SAMPLES * dt:
        wanted = "--times" if times else f"the live part of {dataset.traces.name}"
        raise DataError(
            f"{logs.name}: its times, {times_text(*logs.layers.span)}, miss {wanted}, "
            f"{times_text(*asked)}; a tie needs {_LEAST_SAMPLES} samples of both.\n"
            "Check --checkshots or --log-start, and their units."
        )

    if times and len(times) > 2:
        inner = [time for time in times if top + dt < time < base - dt]
        edges = np.array([top, *inner, base])
    else:
        most = int((base - top) / (_LEAST_SAMPLES * dt))
        edges = np.linspace(top, base, min(max(round((base - top) / _WINDOW), 2), most) + 1)
    well = Well(logs, traces, edges, max(most_shift, dt))
    return _stretched_if_better(well, dataset.report) if options.stretch else well


def _stretched_if_better(well: Well, report: Report) -> Well:
    """Any well fits better when it is stretched, so the odds of chance decide."""
    stretched = well.stretched()
    before = well.ties.whole
    after = stretched.ties.whole
    if not after.is_good or after.chance >= before.chance:
        report.note(
            f"Stretching would take the correlation from {before.correlation:.2f} to "
            f"{after.correlation:.2f}, which is no more than chance gains, so the times are kept."
        )
        return well
    assert stretched.bend is not None
    top, base = 1000 * stretched.bend.shifts[[0, -1]]
    report.note(
        f"Stretched the well's times, by {top:+z.0f} ms at the top and {base:+z.0f} ms at the "
        f"base. That changes its velocities by up to {stretched.bend.change:.1%} (the limit is "
        f"{MOST_CHANGE:.0%}), and the correlation from {before.correlation:.2f} to "
        f"{after.correlation:.2f}."
    )
    return stretched


def _shared(first: Span, second: Span) -> Span:
    return max(first[0], second[0]), min(first[1], second[1])


def wavelet_columns(ties: Ties) -> dict[str, Array]:
    """The wavelet, as `estimate --wavelet` reads it."""
    times, amplitude = ties.surest.wavelet()
    return {"time_s": times, "amplitude": amplitude}


def time_depth_columns(well: Well) -> dict[str, Array]:
    """The well's times as checkshots, with the shift of a good tie."""
    layers = well.layers
    whole = well.ties.whole
    rows = np.unique(
        np.append(np.arange(0, len(layers.depths), _SAVED_EVERY), len(layers.depths) - 1)
    )
    depths = well.logs.depths(layers.depths[rows])
    times = layers.times[rows] + (whole.shift if whole.is_good else 0.0)
    return {f"{measure}_m": values for measure, values in depths.items()} | {"twt_s": times}
