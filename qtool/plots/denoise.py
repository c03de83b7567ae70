"""The picture of a denoising."""

from dataclasses import replace

import numpy as np
from matplotlib.figure import Figure

from qtool.filters.denoising import leakage
from qtool.io.traces.layout import Block
from qtool.numerics.arrays import Array
from qtool.plots import sections
from qtool.plots.style import new_figure, short_name


def denoising_figure(name: str, block: Block, signal: Array) -> Figure:
    """Input, output and removed noise on one scale, and where the last two are alike."""
    figure, removed = new_figure(f"{short_name(name)}: denoising", 15, 7.5), block.data - signal
    axes, clip = figure.subplots(1, 4, sharey=True), sections.clip_level(block.data)
    share, leaked = (
        leakage.removed_fraction(block.data, signal),
        leakage.leaked_fraction(signal, removed),
    )
    panels = {"Input": block.data, "Output": signal, f"Removed: {share:.1%} of the energy": removed}
    for panel, (title, data) in zip(axes, panels.items(), strict=False):
        image = sections.draw_section(panel, replace(block, data=data), title, clip)
    figure.colorbar(image, ax=axes[:3], location="bottom", shrink=0.3, label="Amplitude")
    title = "Leakage" + (f": {leaked:.2%} of the signal" if np.isfinite(leaked) else "")
    similarity = leakage.local_similarity(signal, removed)
    image = sections.draw_image(axes[3], block, similarity, title, cmap="Reds", vmin=0, vmax=1)
    figure.colorbar(image, location="bottom", label="Correlation of output and removed")
    for panel in axes[1:]:
        panel.set_ylabel("")
    return figure
