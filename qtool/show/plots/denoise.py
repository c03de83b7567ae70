"""The picture of a denoising."""

from dataclasses import replace

import numpy as np
from matplotlib.figure import Figure, SubFigure

from qtool.filters.denoising import leakage
from qtool.filters.denoising.lowrank import Decomposition
from qtool.io.traces.layout import Block
from qtool.numerics.arrays import Array, divide
from qtool.show.plots import sections
from qtool.show.plots.style import BLUE, new_figure, short_name, time_down

_SINGULAR_VALUES = 40


def denoising_figure(
    name: str, block: Block, signal: Array, parts: Decomposition | None = None
) -> Figure:
    """Input, output and removed noise, and where the last two are alike; then one trace's
    `parts`."""
    block, signal = replace(block, data=block.live_data), replace(block, data=signal).live_data
    figure = new_figure(f"{short_name(name)}: denoising", 15, 11 if parts else 7.5)
    heights = [2, 1] if parts else [1]
    areas = figure.subfigures(len(heights), squeeze=False, height_ratios=heights)[:, 0]
    axes = areas[0].subplots(1, 4, sharey=True)
    removed = block.data - signal
    clip = sections.clip_level(block.data)
    for panel, title, data in zip(axes, ("Input", "Output"), (block.data, signal), strict=False):
        image = sections.draw_section(panel, replace(block, data=data), title, clip)
    areas[0].colorbar(image, ax=axes[:2], location="bottom", shrink=0.5, label="Amplitude")
    gain = max(1, round(clip / sections.clip_level(removed))) if removed.any() else 1
    title = f"Removed: {leakage.removed_fraction(block.data, signal):.1%} of the energy"
    image = sections.draw_section(axes[2], replace(block, data=removed), title, clip / gain)
    areas[0].colorbar(image, location="bottom", label=f"Amplitude, drawn {gain} times as strong")
    similarity = leakage.local_similarity(signal, removed)
    marked = leakage.leaked_fraction(block.data, signal)
    title = f"Leakage: it matters in {marked:.1%} of the section"
    image = sections.draw_image(axes[3], block, similarity, title, cmap="Reds", vmin=0, vmax=1)
    areas[0].colorbar(image, location="bottom", label="Correlation of output and removed")
    for panel in axes[1:]:
        panel.set_ylabel("")
    if parts:
        _draw_parts(areas[1], parts, block.middle().times[0])
    return figure


def _draw_parts(area: SubFigure, parts: Decomposition, times: Array) -> None:
    *panels, values = area.subplots(1, 4)
    matrices = {
        "Middle trace: T": parts.whole,
        "Low rank: L": parts.low,
        "The rest: S": parts.whole - parts.low,
    }
    most = 0.5 * np.abs(parts.whole).max() or 1.0
    for axes, (title, matrix) in zip(panels, matrices.items(), strict=True):
        axes.pcolormesh(
            parts.freqs, times, np.abs(matrix).T, cmap="magma", vmin=0, vmax=most, rasterized=True
        )
        axes.set(title=title, xlabel="Frequency (Hz)")
        time_down(axes, times[0], times[-1])
    shown = divide(parts.singular_values, parts.singular_values[0])[:_SINGULAR_VALUES]
    values.plot(np.arange(len(shown)) + 1, shown, "o-", color=BLUE, markersize=3)
    values.set(title="Singular values, over the largest", xlabel="Rank", ylim=(0, 1.05))
    values.grid(alpha=0.3)
