"""The picture of a scan."""

from dataclasses import replace

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from qtool.model.units import times_text
from qtool.show.figures import Row
from qtool.show.findings import Findings
from qtool.show.plots import sections
from qtool.show.plots.style import GREY, new_figure, short_name

_ODD = "#ffe3b8"


def scan_figure(findings: Findings, rows: list[Row]) -> Figure:
    """The input and each result on one scale, over their spectra and figures. A denoising also
    shows what was removed."""
    labels = list(findings.results)
    index = findings.selection.views[0].index
    blocks = [findings.traces(index, result) for result in (None, *labels)]
    tiers = 1 if findings.judge else 2
    title = f"{short_name(findings.name)}: a scan of {labels[0].partition(' =')[0]}"
    figure = new_figure(title, max(14, 2.4 * len(blocks)), 5.5 + 3.5 * tiers)
    above, below = figure.subfigures(2, squeeze=False, height_ratios=[2.5 + 3.5 * tiers, 3])[:, 0]
    panels = above.subplots(tiers, len(blocks), sharey=True, squeeze=False)
    levels = [sections.clip_level(block.live_data) for block in blocks]
    clip = float(np.sqrt(levels[0] * np.median(levels[1:])))
    for axes, name, block in zip(panels[0], ["Input", *labels], blocks, strict=True):
        image = sections.draw_section(axes, block, name, clip)
    above.colorbar(image, ax=panels[0], aspect=40, pad=0.01, label="Amplitude, on one scale")
    if tiers == 2:
        removed = [
            replace(result, data=blocks[0].live_data - result.live_data) for result in blocks[1:]
        ]
        clip = max(sections.clip_level(block.data) for block in removed)
        for axes, block in zip(panels[1, 1:], removed, strict=True):
            image = sections.draw_section(axes, block, "Removed", clip)
        above.colorbar(image, ax=panels[1], aspect=40, pad=0.01, label="Removed, on its own scale")
        panels[1, 0].set_visible(False)
    for axes in panels[:, 1:].ravel():
        axes.set_ylabel("")
    panels[-1, 1].tick_params(labelleft=tiers == 2)
    *spectra, table = below.subplots(1, 3, width_ratios=[1, 1, 1.1 + 0.2 * len(blocks)])
    each = [findings.figures(label) for label in labels]
    for axes, depth in zip(spectra, ("shallow", "deep"), strict=True):
        windows = [getattr(figures, depth) for figures in each]
        curves = {"Input": (windows[0].freqs, windows[0].spectra[0])}
        curves |= {name: (w.freqs, w.spectra[1]) for name, w in zip(labels, windows, strict=True)}
        title = f"{depth.title()}, {times_text(*windows[0].span, decimals=2)}"
        sections.draw_spectra(axes, title, curves, [GREY, *(f"C{n}" for n in (*range(7), 8))])
    _draw_table(table, ["Input", *(label.partition("= ")[2] for label in labels)], rows)
    return figure


def _draw_table(axes: Axes, heads: list[str], rows: list[Row]) -> None:
    axes.set_axis_off()
    if not rows:
        return
    texts = [
        [row.name.partition(",")[0], *(text.replace(", ", "\n") for text, _ in row.cells)]
        for row in rows
    ]
    table = axes.table(
        texts,
        [["white", *("white" if fine else _ODD for _, fine in row.cells)] for row in rows],
        colLabels=["", *(short_name(head)[-12:] for head in heads)],
        colWidths=[1.8, *[1] * len(heads)],
        bbox=(0, 0, 1, 1),  # type: ignore[arg-type]
    )
    table.auto_set_font_size(False)
    table.set_fontsize(8)
    lines = [1, *(1 + max(text.count("\n") for text in row) for row in texts)]
    for (row_number, _), cell in table.get_celld().items():
        cell.set_edgecolor("#cccccc")
        cell.set_height(lines[row_number] / sum(lines))
    is_judged = any(row.good for row in rows)
    axes.set_title("Figures (shaded: outside the good range)" if is_judged else "Figures")
