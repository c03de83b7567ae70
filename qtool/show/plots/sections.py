"""Seismic sections and their spectra."""

from dataclasses import replace

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.image import AxesImage

from qtool.io.traces.layout import Block
from qtool.model.places import trace_axis
from qtool.model.units import hertz_text, times_text
from qtool.numerics.arrays import Array, divide, divide_up, triangle_sum
from qtool.show.plots.style import BLUE, ORANGE, new_figure, short_name, time_down
from qtool.spectra.figures import centroid, mean_power, window_of

_MAX_ROWS = 2000
_LEVEL_WINDOW = 0.3  # of the record, over which a display gain is smoothed


def on_one_time_axis(block: Block, values: Array | None = None) -> tuple[Array, Array]:
    """Times, and the samples (or `values` like them) shifted by each trace's delay."""
    data = block.live_data if values is None else values
    delays = block.delays
    dt = block.layout.dt
    shifts = np.minimum(np.rint((delays - delays.min()) / dt).astype(int), 3 * data.shape[1])
    grid = np.zeros((len(data), data.shape[1] + shifts.max(), *data.shape[2:]), data.dtype)
    grid[np.arange(len(data))[:, None], shifts[:, None] + np.arange(data.shape[1])] = data
    return delays.min() + np.arange(grid.shape[1]) * dt, grid


def clip_level(data: Array) -> float:
    """The amplitude at which a section's colours saturate."""
    live = np.abs(data[data != 0])
    return (
        float(max(np.percentile(live, 98), 0.03 * np.percentile(live, 99.99))) if live.size else 1.0
    )


def evened(block: Block, like: Block) -> Block:
    """The traces under the one gain in time that evens out those of `like`."""
    power = np.mean(np.square(like.live_data, dtype=float), axis=0)
    reach = round(_LEVEL_WINDOW * len(power) / 2)
    level = np.sqrt(divide(triangle_sum(power, reach), triangle_sum(np.sign(power), reach)))
    return replace(block, data=block.live_data * divide(1, np.maximum(level, 0.02 * level.max())))


def draw_image(
    axes: Axes,
    block: Block,
    values: Array,
    title: str,
    across: tuple[str, Array] | None = None,
    **style: object,
) -> AxesImage:
    """Values at each of a block's samples, with time running down."""
    times, grid = on_one_time_axis(block, values)
    label, positions = across or trace_axis(block.location())[1:]
    half = (positions[-1] - positions[0]) / (2 * len(positions) - 2) if len(positions) > 1 else 0.5
    extent = (
        positions[0] - half,
        positions[-1] + half,
        times[-1] + block.layout.dt / 2,
        times[0] - block.layout.dt / 2,
    )
    thinned = grid[:, :: divide_up(grid.shape[1], _MAX_ROWS)].swapaxes(0, 1)
    image = axes.imshow(thinned, aspect="auto", extent=extent, **style)  # type: ignore[arg-type]
    axes.set(title=title, xlabel=label)
    axes.locator_params("x", integer=True)
    time_down(axes, extent[3], extent[2])
    return image


def draw_section(
    axes: Axes,
    block: Block,
    title: str,
    clip: float | None = None,
    across: tuple[str, Array] | None = None,
) -> AxesImage:
    """Draw a variable-density section."""
    clip = clip or clip_level(block.live_data)
    return draw_image(
        axes, block, block.live_data, title, across, cmap="gray_r", vmin=-clip, vmax=clip
    )


def analysis_windows(block: Block) -> list[tuple[float, float]]:
    """A shallow and a deep time window within the live part of a block."""
    times, grid = on_one_time_axis(block)
    live = times[(grid != 0).mean(axis=0) >= 0.5 * (grid != 0).mean(axis=0).max()]
    top = live[0]
    span = live[-1] - live[0]
    return [(top + 0.05 * span, top + 0.25 * span), (top + 0.45 * span, top + 0.7 * span)]


def decibels(power: Array, reference: Array | float) -> Array:
    """Power in dB relative to `reference`, no lower than −200."""
    return 10 * np.log10(np.maximum(divide(power, reference), 1e-20))


def draw_spectra(
    axes: Axes, title: str, curves: dict[str, tuple[Array, Array]], colours: list[str]
) -> None:
    """Power spectra against the strongest of the first."""
    reference = next(iter(curves.values()))[1].max()
    for (label, (freqs, power)), colour in zip(curves.items(), colours, strict=False):
        axes.plot(freqs, decibels(power, reference), color=colour, label=label)
    highest = max(decibels(power, reference).max() for _, power in curves.values())
    axes.set(title=title, xlabel="Frequency (Hz)", ylabel="Power (dB)", xlim=(0, freqs[-1]))
    axes.set_ylim(-60, max(highest, 0) + 5)
    axes.grid(alpha=0.3)
    axes.legend(loc="lower left")


def overview_figure(name: str, block: Block) -> Figure:
    """A section beside its shallow and deep spectra."""
    figure = new_figure(short_name(name), 11, 6)
    section, spectra = figure.subplots(1, 2, width_ratios=[3, 2])
    figure.colorbar(draw_section(section, block, "Section"), label="Amplitude")
    curves = {}
    dt = block.layout.dt
    for top, base in analysis_windows(block):
        window = window_of(block.live_data, block.delays, dt, (top, base))
        freqs, power = mean_power(window, dt, like=block.live_data)
        middle = hertz_text(float(centroid(power, freqs)))
        curves[f"{times_text(top, base, decimals=2)}: centroid {middle}"] = (
            freqs,
            power,
        )
    draw_spectra(spectra, "Spectra", curves, [BLUE, ORANGE])
    return figure
