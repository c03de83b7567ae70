"""Pictures of a spectral decomposition."""

from dataclasses import replace

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from qtool.io.traces.layout import Block
from qtool.numerics.arrays import Array, divide_up
from qtool.numerics.sampling import thinned
from qtool.options.stransform import StransformOptions
from qtool.show.plots.sections import clip_level, draw_image
from qtool.show.plots.style import new_figure, short_name, time_down
from qtool.transforms.attributes import OVER_FREQUENCY
from qtool.transforms.bank import Transform
from qtool.transforms.choose import make_transform

_TITLES = {
    "s": "S-transform",
    "gabor": "Gabor transform",
    "cwt": "wavelet transform",
    "sst": "synchrosqueezed transform",
}
_MAX_SECTIONS = 4
_PANEL_FREQUENCIES = 250


def decomposition_figure(
    name: str, options: StransformOptions, trace: Block, shown: Block
) -> Figure:
    """A trace beside its panel; then an attribute section, or iso-frequency sections and, for three
    frequencies, their blend."""
    layout = shown.layout
    summed = options.attribute in OVER_FREQUENCY
    freqs = () if summed or len(shown) == 1 else options.freqs or ()
    freqs = thinned(freqs, _MAX_SECTIONS)
    sections = len(freqs)
    if len(freqs) == 3 or (summed and len(shown) > 1):  # their blend, or the attribute
        sections += 1
    figure = new_figure(f"{short_name(name)}: {_TITLES[options.kind]}", 7 + 2.7 * sections, 6.5)
    wiggle, panel, *others = figure.subplots(1, 2 + sections, width_ratios=[1, 3, *[3] * sections])

    def transform_at(**chosen: object) -> Transform:
        return make_transform(replace(options, **chosen), layout.samples, layout.dt)  # type: ignore[arg-type]

    even = options.kind in ("s", "gabor")
    low, high = options.band or (0, layout.nyquist)
    whole = transform_at(freqs=None, df=(high - low) / _PANEL_FREQUENCIES if even else None)
    _draw_panel(wiggle, panel, trace, whole)
    if summed and others:
        coarse = transform_at(df=options.df or layout.nyquist / 125) if even else transform_at()
        values = [
            OVER_FREQUENCY[options.attribute](coarse(row[None]), coarse) for row in shown.data
        ]
        section = np.concatenate(values)
        title = options.attribute.replace("-", " ").capitalize()
        image = draw_image(
            others[0], shown, section, title, cmap="turbo", vmin=0, vmax=clip_level(section)
        )
        figure.colorbar(image, location="bottom", label="Frequency (Hz)")
    elif freqs:
        _draw_sections(others, shown, freqs, np.abs(transform_at(freqs=freqs)(shown.data)))
    return figure


def _draw_panel(wiggle: Axes, panel: Axes, trace: Block, transform: Transform) -> None:
    times = trace.times[0]
    samples = trace.data[0]
    wiggle.plot(samples, times, color="black", linewidth=0.5)
    wiggle.fill_betweenx(times, 0, samples, where=samples > 0, color="black", linewidth=0)
    wiggle.set(title=f"Trace {trace.index[0] + 1}", xlabel="Amplitude")
    step = divide_up(len(times), 2000)
    amplitude = np.abs(transform(trace.data)[0, :, ::step]).T
    mesh = panel.pcolormesh(
        transform.freqs, times[::step], amplitude, cmap="magma", vmin=0,
        vmax=np.percentile(amplitude, 99.8) or 1, rasterized=True,
    )  # fmt: skip
    panel.set(title="Amplitude by time and frequency", xlabel="Frequency (Hz)")
    panel.set_xlim(transform.freqs[0], transform.freqs[-1])
    panel.figure.colorbar(mesh, location="bottom", label="Amplitude")
    for axes in (wiggle, panel):
        time_down(axes, times[0], times[-1])


def _draw_sections(
    panels: list[Axes], shown: Block, freqs: tuple[float, ...], amplitude: Array
) -> None:
    clip = clip_level(amplitude)
    for row, (axes, frequency) in enumerate(zip(panels, freqs, strict=False)):
        title = f"{frequency:g} Hz"
        image = draw_image(axes, shown, amplitude[:, row], title, cmap="magma", vmin=0, vmax=clip)
        axes.figure.colorbar(image, location="bottom", label="Amplitude")
    if len(freqs) == 3:
        # Each colour has its own scale, or the strongest frequency would tint everything.
        colours = [
            np.minimum(amplitude[:, row] / clip_level(amplitude[:, row]), 1) for row in range(3)
        ]
        title = "Red {:g}, green {:g}, blue {:g} Hz".format(*freqs)
        draw_image(panels[3], shown, np.stack(colours, axis=-1), title)
