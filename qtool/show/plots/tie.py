"""The pictures of a well tie."""

from collections.abc import Mapping

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure, SubFigure

from qtool.io.traces.layout import Block
from qtool.model.units import times_text
from qtool.numerics.arrays import Array, divide, triangle_mean
from qtool.show.plots.sections import decibels
from qtool.show.plots.style import BLUE, GREEN, GREY, ORANGE, new_figure, short_name, time_down
from qtool.steps.compensating.well_check import WellCheck
from qtool.steps.wells.tying import Ties, Well
from qtool.wells.tie import Tie

_REPEATS = 5  # of the synthetic, so that it looks like a piece of section
_LEVEL_LENGTH = 0.4  # seconds to each side, over which a wiggle's size is evened out
_IN_BAND = 0.2  # of the wavelet's peak amplitude, where its phase means something
_MOST_SHOWN = 1.2  # seconds of a trace, so that its cycles can be told apart


def tie_figure(name: str, well: Well) -> Figure:
    """Logs, synthetic, the traces round the well, each window's fit, and the wavelets."""
    figure = new_figure(f"{short_name(name)}: the tie to {well.name}", 15, 8.5)
    axes = figure.subplot_mosaic("vdstcw;vdstca;vdstcp", width_ratios=[1, 1, 1.2, 3, 1.2, 3])
    layers = well.layers
    ties = well.ties
    best = ties.surest
    middles = (layers.times[:-1] + layers.times[1:]) / 2 + best.shift
    axes["v"].plot(layers.velocity / 1000, middles, color=BLUE, lw=0.4)
    axes["v"].set(title="Velocity", xlabel="km/s")
    axes["d"].plot(layers.impedance / 1e6, middles, color=GREEN, lw=0.4)
    axes["d"].set(title="Impedance", xlabel="km/s · g/cm³")

    synthetic = _evened(best.synthetic(well.reflectivity), well.traces.nearest.layout.dt)
    for position in range(_REPEATS):
        _draw_wiggle(axes["s"], position, well.times, synthetic, BLUE)
    axes["s"].set(title="Synthetic", xlabel="Shifted and turned", xticks=[])
    _draw_traces(axes["t"], well.traces.around, well.traces.nearest)
    _draw_windows(axes["c"], ties)
    top, base = np.add(ties.whole.span, best.shift)
    for key in "vdstc":
        time_down(axes[key], top, base, "Time (s)" if key == "v" else "")
        axes[key].tick_params(labelleft=key == "v")
    _draw_wavelets(axes["w"], axes["a"], axes["p"], _shallow_and_deep(ties))
    return figure


def _evened(trace: Array, dt: float) -> Array:
    """The trace with an rms of about 1 at all times."""
    reach = round(_LEVEL_LENGTH / dt)
    power = triangle_mean(trace.astype(float) ** 2, reach)
    return divide(trace, np.sqrt(power + 0.01 * power.max()))


def _draw_wiggle(axes: Axes, position: float, times: Array, trace: Array, colour: str) -> None:
    swing = position + 0.4 * trace.clip(-4, 4)
    axes.plot(swing, times, color=colour, lw=0.5)
    axes.fill_betweenx(times, position, np.maximum(swing, position), color=colour, lw=0)


def _draw_traces(axes: Axes, around: Block, nearest: Block) -> None:
    times = np.broadcast_to(around.times, around.data.shape)
    for at, trace in enumerate(around.live_data):
        colour = ORANGE if around.index[at] in nearest.index else "black"
        _draw_wiggle(axes, at, times[at], _evened(trace, around.layout.dt), colour)
    ticks = np.unique(np.linspace(0, len(around) - 1, 5).astype(int))
    axes.set_xticks(ticks, [str(index + 1) for index in around.index[ticks]])
    axes.set(title="Traces (orange: at the well)", xlabel="Trace")
    margin = max(1.5, (_REPEATS * 2 - len(around)) / 2)
    axes.set_xlim(-margin, len(around) - 1 + margin)


def _draw_windows(axes: Axes, ties: Ties) -> None:
    for tie in ties.windows or [ties.whole]:
        top, base = tie.span
        middle = (top + base) / 2
        colour = GREEN if tie.is_good else GREY
        axes.barh(middle, tie.correlation, 0.96 * (base - top), color=colour, alpha=0.35)
        found = f"{1000 * tie.shift:+z.0f} ms\n{tie.phase:+z.0f}°" if tie.is_good else "poor"
        axes.text(0.5, middle, f"{tie.correlation:.2f}\n{found}", ha="center", va="center")
    axes.set(title="Fit by window", xlabel="Correlation", xlim=(0, 1))


def _shallow_and_deep(ties: Ties) -> dict[str, Tie]:
    """The first and last good windows; or the surest tie, if no window is good."""
    shown = [tie for tie in ties.windows if tie.is_good] or [ties.surest]
    return {_label(times_text(*tie.span, decimals=2), tie): tie for tie in (shown[0], shown[-1])}


def _label(name: str, tie: Tie) -> str:
    return f"{name}: {tie.phase:+z.0f}°, {tie.bandwidth:.0f} Hz" + (
        "" if tie.is_good else " (poor)"
    )


def _draw_wavelets(
    in_time: Axes, amplitude: Axes, phase: Axes | None, ties: Mapping[str, Tie]
) -> None:
    colours = [BLUE, ORANGE, GREEN, *(f"C{number}" for number in range(3, 10))]
    for (label, tie), colour in zip(ties.items(), colours, strict=False):
        lags, wavelet = tie.wavelet()
        in_time.plot(1000 * lags, wavelet, color=colour, label=label)
        amplitude.plot(
            tie.freqs, decibels(tie.amplitude**2, tie.amplitude.max() ** 2), color=colour
        )
        if phase:
            in_band = tie.amplitude > _IN_BAND * tie.amplitude.max()
            phase.plot(tie.freqs[in_band], tie.measured_phase[in_band], ".", color=colour, ms=3)
            phase.axhline(tie.phase, color=colour, lw=0.8)
    band = (0, tie.freqs[-1])
    in_time.set(title="Wavelet", xlabel="Time (ms)")
    in_time.legend(loc="lower right")
    amplitude.set(
        title="Its spectrum", xlabel="Frequency (Hz)", ylabel="dB", xlim=band, ylim=(-40, 3)
    )
    if phase:
        phase.set(title="Its phase (line: constant)", xlabel="Frequency (Hz)", ylabel="Degrees")
        phase.set(xlim=band, ylim=(-185, 185), yticks=range(-180, 181, 90))
    for axes in filter(None, (in_time, amplitude, phase)):
        axes.grid(alpha=0.3)


def checks_figure(checks: Mapping[str, WellCheck]) -> Figure:
    """The ties before and after, as a picture of their own."""
    figure = Figure((13, 2 + 0.8 * len(checks)), layout="constrained")
    draw_checks(figure, checks)
    return figure


def draw_checks(area: Figure | SubFigure, checks: Mapping[str, WellCheck]) -> None:
    """The trace at the well over its synthetic, and the wavelet, for the input and each result."""
    traces, in_time, amplitude = area.subplots(1, 3, width_ratios=[4, 1.6, 1.3])
    first = next(iter(checks.values()))
    well = first.well
    dt = first.traces.layout.dt
    shown = {"Before": (well.traces.nearest, first.before)}
    shown |= {label: (check.traces, check.after) for label, check in checks.items()}
    base = first.before.span[1]
    inside = (well.times >= max(first.before.span[0], base - _MOST_SHOWN)) & (well.times <= base)
    for row, (block, tie) in enumerate(shown.values()):
        curves = ((well.traces.tied(block), "black"), (tie.synthetic(well.reflectivity), ORANGE))
        for curve, colour in curves:
            wiggle = _evened(curve[inside], dt) / 6
            traces.plot(well.times[inside], wiggle - row, color=colour, lw=0.9)
    labels = [f"{label}\n{tie.correlation:.2f}" for label, (_, tie) in shown.items()]
    traces.set_yticks(-np.arange(len(shown)), labels)
    span = times_text(*first.before.span, decimals=2)
    title = f"The trace at the well (black), its synthetic, and their correlation over {span}"
    traces.set(title=title, xlabel="Time (s)")
    wavelets = {_label(label, tie): tie for label, (_, tie) in shown.items()}
    _draw_wavelets(in_time, amplitude, None, wavelets)
