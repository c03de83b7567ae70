"""The picture of a compensation."""

import numpy as np
from matplotlib.figure import Figure

from qtool.io.traces.layout import Block
from qtool.numerics.arrays import Array
from qtool.plots import sections
from qtool.plots.style import GREY, ORANGE, new_figure, short_name, time_down


def compensation_figure(
    name: str, before: Block, after: Block, gain: tuple[Array, Array]
) -> Figure:
    """Before and after, their shallow and deep spectra, and the gain on the middle trace."""
    figure = new_figure(f"{short_name(name)}: Q compensation", 14, 8)
    axes = figure.subplot_mosaic("bas;bad;bag", width_ratios=[3, 3, 2.3])
    for key, block, title in (("b", before, "Before"), ("a", after, "After")):
        image = sections.draw_section(axes[key], block, title)
        figure.colorbar(image, location="bottom", shrink=0.6, aspect=40, label="Amplitude")
    windows = sections.analysis_windows(before)
    for key, label, window in zip("sd", ("Shallow", "Deep"), windows, strict=True):
        curves = {
            "Before": sections.mean_spectrum(before, window),
            "After": sections.mean_spectrum(after, window),
        }
        title = f"{label} spectrum, {window[0]:.2f} to {window[1]:.2f} s"
        sections.draw_spectra(axes[key], title, curves, [GREY, ORANGE])
    freqs, times = gain[0], before[len(before) // 2 :][:1].times[0]
    level = sections.decibels(gain[1] ** 2, 1.0)
    most = float(np.clip(np.abs(level).max(), 1, 60))
    extent = (0, freqs[-1], times[-1], times[0])
    image = axes["g"].imshow(
        level, aspect="auto", extent=extent, cmap="RdBu_r", vmin=-most, vmax=most
    )
    axes["g"].set(title="Gain applied", xlabel="Frequency (Hz)")
    time_down(axes["g"], times[0], times[-1])
    figure.colorbar(image, label="dB")
    return figure
