"""The picture of a compensation."""

import numpy as np
from matplotlib.figure import Figure

from qtool.io.traces.layout import Block
from qtool.model.places import trace_axis
from qtool.model.units import hertz_text, times_text
from qtool.numerics.arrays import Array
from qtool.plots import sections
from qtool.plots.style import BLUE, GREEN, GREY, ORANGE, new_figure, short_name, time_down
from qtool.spectra.figures import Figures


def compensation_figure(
    name: str,
    before: Block,
    after: Block,
    start: Array,
    figures: Figures,
    gain: tuple[Array, Array, Array],
) -> Figure:
    """Before and after on one scale, their spectra in two windows, and the middle trace's gain."""
    figure = new_figure(f"{short_name(name)}: Q compensation", 14, 8)
    axes = figure.subplot_mosaic("bas;bad;bag", width_ratios=[3, 3, 2.3])
    clip = float(
        np.sqrt(sections.clip_level(before.live_data) * sections.clip_level(after.live_data))
    )
    positions, below = trace_axis(before.location())[2], start - np.median(start)
    for key, block, title in (("b", before, "Before"), ("a", after, "After")):
        image = sections.draw_section(axes[key], block, title, clip)
    figure.colorbar(
        image, ax=[axes["b"], axes["a"]], location="bottom", shrink=0.4, aspect=40,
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
            axes["b"].plot(positions, time + below, color=GREEN, lw=0.8, ls="--", label=legend)
    axes["b"].legend(loc="lower left")
    times, freqs, level = *gain[:2], sections.decibels(gain[2] ** 2, 1.0)
    most = float(np.clip(np.abs(level).max(), 1, 60))
    extent = (0, freqs[-1], times[-1], times[0])
    image = axes["g"].imshow(
        level, aspect="auto", extent=extent, cmap="RdBu_r", vmin=-most, vmax=most
    )
    axes["g"].set(title="Gain on the middle trace", xlabel="Frequency (Hz)")
    time_down(axes["g"], times[0], times[-1])
    figure.colorbar(image, label="dB")
    return figure
