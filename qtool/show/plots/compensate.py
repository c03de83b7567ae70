"""The picture of a compensation."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure, SubFigure

from qtool.io.traces.layout import Block
from qtool.model.places import trace_axis
from qtool.model.units import times_text
from qtool.numerics.arrays import Array
from qtool.show.plots import sections
from qtool.show.plots.overlay import draw_scene
from qtool.show.plots.style import GREEN, GREY, ORANGE, new_figure, short_name, time_down
from qtool.show.plots.tie import draw_checks
from qtool.spectra.figures import Figures, WindowFigures
from qtool.steps.compensating.compensation import Compensation, GainPanel
from qtool.steps.compensating.maps import Maps
from qtool.steps.compensating.result import Judgement
from qtool.steps.stacks.diagnostics import Scene

_MOST_GAIN_SHOWN = 60.0  # dB


def compensation_figure(
    name: str, before: Block, compensation: Compensation, judgement: Judgement, maps: Maps | None
) -> Figure:
    """Before and after on one scale, their spectra in two windows, and the middle trace's gain.
    A cube has its maps beside them, and a well its tie below."""
    check = judgement.well_check
    figures = judgement.figures
    title = f"{short_name(name)}: Q compensation"
    page = new_figure(title, 17.5 if maps else 14, 11.5 if check else 8)
    area: Figure | SubFigure = page
    if check:
        area, below = page.subfigures(2, 1, squeeze=False, height_ratios=[8, 3.5])[:, 0]
        draw_checks(below, {"After": check})
    if maps:
        axes = area.subplot_mosaic("bast;badr;bagR", width_ratios=[3, 3, 2.3, 2])
        _draw_maps(axes["t"], [axes["r"], axes["R"]], maps, before)
    else:
        axes = area.subplot_mosaic("bas;bad;bag", width_ratios=[3, 3, 2.3])

    _draw_sections(axes["b"], axes["a"], before, compensation.applied_to(before))
    draw_scene(axes["b"], before, Scene(compensation.start, well=check.well if check else None))
    _draw_windows(axes["b"], before, compensation.start(before), figures)
    _draw_spectra(axes["s"], "Shallow", figures.shallow)
    _draw_spectra(axes["d"], "Deep", figures.deep)
    _draw_gain(axes["g"], compensation.gains(before, judgement.dimmest))
    shown = [check for check in judgement.checks if check.after]
    area.supxlabel("      ".join(check.describe() for check in shown), fontsize=9)
    return page


def _draw_sections(left: Axes, right: Axes, before: Block, after: Block) -> None:
    """Both get the one gain in time that evens out the input, so that the deep part can be seen."""
    shown = [sections.evened(block, before) for block in (before, after)]
    clip = float(np.sqrt(np.prod([sections.clip_level(block.data) for block in shown])))
    sections.draw_section(left, shown[0], "Before", clip)
    image = sections.draw_section(right, shown[1], "After", clip)
    label = "Amplitude; both have the same display gain"
    left.figure.colorbar(
        image, ax=[left, right], location="bottom", shrink=0.7, aspect=40, label=label
    )


def _draw_windows(axes: Axes, block: Block, start: Array, figures: Figures) -> None:
    positions = trace_axis(block.location())[2]
    relief = start - np.median(start)
    for time in (*figures.shallow.span, *figures.deep.span):
        (line,) = axes.plot(positions, time + relief, color=GREEN, lw=0.8, ls="--")
    line.set_label("Windows of the spectra")
    axes.legend(loc="lower left")


def _draw_spectra(axes: Axes, name: str, window: WindowFigures) -> None:
    curves = {}
    for at, when in enumerate(("Before", "After")):
        wavelet = window.wavelets[at]
        label = f"{when}: {wavelet.octaves:.2f} octaves, side lobe {wavelet.side_lobe:.2f}"
        curves[label] = window.freqs, window.spectra[at]
    title = f"{name} spectrum, {times_text(*window.span, decimals=2)}"
    sections.draw_spectra(axes, title, curves, [GREY, ORANGE])


def _draw_gain(axes: Axes, gains: dict[str, GainPanel]) -> None:
    where, panel = next(iter(gains.items()))
    level = sections.decibels(panel.gain**2, 1.0)
    most = float(np.clip(np.abs(level).max(), 1, _MOST_GAIN_SHOWN))
    extent = (0, panel.freqs[-1], panel.times[-1], panel.times[0])
    image = axes.imshow(level, aspect="auto", extent=extent, cmap="RdBu_r", vmin=-most, vmax=most)
    axes.set(title=f"Gain {where.lower()}", xlabel="Frequency (Hz)")
    time_down(axes, panel.times[0], panel.times[-1])
    axes.figure.colorbar(image, label="dB")


def _draw_maps(of_tstar: Axes, of_rms: list[Axes], maps: Maps, shown: Block) -> None:
    """Each with the line that is `shown` marked on it."""
    (down, *rows), (across, *cols) = maps.numbers
    extent = (*_edges(cols, maps.tstar.shape[1]), *_edges(rows, maps.tstar.shape[0]))
    window = times_text(*maps.window, decimals=2)
    loudest = np.nanpercentile(maps.rms, 99)
    panels = [
        (
            of_tstar,
            f"t* in ms at {times_text(maps.window[1], decimals=2)}",
            1000 * maps.tstar,
            "viridis",
            None,
        ),
        (of_rms[0], f"Rms before, {window}", maps.rms[0], "magma", loudest),
        (of_rms[1], "Rms after", maps.rms[1], "magma", loudest),
    ]
    where = shown.location()
    for axes, title, values, colours, most in panels:
        image = axes.imshow(
            values, colours, aspect="auto", origin="lower", extent=extent, vmin=0, vmax=most
        )
        axes.plot(where[across], where[down], color="white", lw=0.8, ls="--")
        axes.set(title=title, xlabel=across.title(), ylabel=down.title())
        axes.figure.colorbar(image)


def _edges(ends: list[float], count: int) -> tuple[float, float]:
    half = (ends[1] - ends[0]) / (2 * count - 2) if count > 1 else 0.5
    return ends[0] - half, ends[1] + half
