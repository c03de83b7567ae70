"""The picture of a compensation."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure, SubFigure

from qtool.io.traces.layout import Block
from qtool.jobs.compensate.compensation import GainPanel
from qtool.jobs.compensate.maps import Maps
from qtool.jobs.compensate.well_check import WellCheck
from qtool.model.places import trace_axis
from qtool.model.units import hertz_text, times_text
from qtool.numerics.arrays import Array
from qtool.plots import sections
from qtool.plots.style import BLUE, GREEN, GREY, ORANGE, new_figure, short_name, time_down
from qtool.plots.tie import draw_checks
from qtool.spectra.figures import Figures


def compensation_figure(
    name: str,
    before: Block,
    after: Block,
    start: Array,
    figures: Figures,
    gain: GainPanel,
    maps: Maps | None = None,
    well_check: WellCheck | None = None,
) -> Figure:
    """Before and after on one scale, their spectra in two windows, and the middle trace's gain.
    A cube has its maps beside them."""
    title = f"{short_name(name)}: Q compensation"
    page = new_figure(title, 17.5 if maps else 14, 11.5 if well_check else 8)
    figure: Figure | SubFigure = page
    if well_check:
        figure, below = page.subfigures(2, 1, squeeze=False, height_ratios=[8, 3.5])[:, 0]
        draw_checks(below, {"After": well_check})
    if maps:
        axes = figure.subplot_mosaic("bast;badr;bagR", width_ratios=[3, 3, 2.3, 2])
        _draw_maps(axes["t"], [axes["r"], axes["R"]], maps, before)
    else:
        axes = figure.subplot_mosaic("bas;bad;bag", width_ratios=[3, 3, 2.3])
    clip = float(
        np.sqrt(sections.clip_level(before.live_data) * sections.clip_level(after.live_data))
    )
    positions = trace_axis(before.location())[2]
    relief = start - np.median(start)
    for key, block, title in (("b", before, "Before"), ("a", after, "After")):
        image = sections.draw_section(axes[key], block, title, clip)
    figure.colorbar(
        image, ax=[axes["b"], axes["a"]], location="bottom", shrink=0.7, aspect=40,
        label="Amplitude, on one scale",
    )  # fmt: skip
    if start.any():
        axes["b"].plot(positions, start, color=BLUE, lw=1, label="Start of attenuation")
    for key, label, window in (("s", "Shallow", figures.shallow), ("d", "Deep", figures.deep)):
        curves = {
            f"{when}: centroid {hertz_text(centroid)}, bandwidth {hertz_text(width)}": (
                window.freqs,
                power,
            )
            for when, power, centroid, width in zip(
                ("Before", "After"), window.spectra, window.centroid, window.bandwidth, strict=True
            )
        }
        title = f"{label} spectrum, {times_text(*window.span, decimals=2)}"
        sections.draw_spectra(axes[key], title, curves, [GREY, ORANGE])
        for time, named in zip(window.span, (key == "s", False), strict=True):
            legend = "Windows of the spectra" if named else None
            axes["b"].plot(positions, time + relief, color=GREEN, lw=0.8, ls="--", label=legend)
    axes["b"].legend(loc="lower left")
    times, freqs = gain.times, gain.freqs
    level = sections.decibels(gain.gain**2, 1.0)
    most = float(np.clip(np.abs(level).max(), 1, 60))
    extent = (0, freqs[-1], times[-1], times[0])
    image = axes["g"].imshow(
        level, aspect="auto", extent=extent, cmap="RdBu_r", vmin=-most, vmax=most
    )
    axes["g"].set(title="Gain on the middle trace", xlabel="Frequency (Hz)")
    time_down(axes["g"], times[0], times[-1])
    figure.colorbar(image, label="dB")
    return page


def _draw_maps(of_tstar: Axes, of_rms: list[Axes], maps: Maps, shown: Block) -> None:
    """Each with the line that is `shown` marked on it."""
    (down, *rows), (across, *cols) = maps.numbers
    extent = (*_edges(cols, maps.tstar.shape[1]), *_edges(rows, maps.tstar.shape[0]))
    window, loudest = times_text(*maps.window, decimals=2), np.nanpercentile(maps.rms, 99)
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
