"""The diagnostics of Q from a gather."""

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.figure import SubFigure

from qtool.attenuation.joint import equations, intervals
from qtool.model.attenuation import log_loss
from qtool.model.units import times_text
from qtool.numerics import fftw
from qtool.numerics.arrays import divide
from qtool.show.plots.sections import decibels, draw_section
from qtool.show.plots.style import BLUE, GREEN, GREY, ORANGE, time_down
from qtool.steps.gathers.diagnostics import OffsetDiagnostics, PrestackDiagnostics

_MOST_LAYERS = 6


def draw_gather(area: SubFigure, diagnostics: PrestackDiagnostics) -> None:
    """The gather with its windows and mute, its stretch, the ratios, and the zero-offset fit."""
    axes = area.subplot_mosaic("gbs;grm;gzz")
    gathers = diagnostics.gathers
    settings = diagnostics.settings
    fit = diagnostics.fit
    across = np.arange(len(gathers.offsets))
    plan = fit.pair.plan
    draw_section(
        axes["g"],
        diagnostics.block,
        f"CDP {diagnostics.block.key('cdp')[0]}: windows and mute",
        across=("Offset", across),
    )
    ticks = np.unique(np.linspace(0, across[-1], 5).astype(int))
    axes["g"].set_xticks(ticks, [f"{offset:g}" for offset in gathers.offsets[ticks]])
    limits = axes["g"].get_ylim()

    live = np.pad(diagnostics.frames.problems == 0, ((0, 0), (1, 1)))
    centres = gathers.t0[gathers.rows] if settings.nmo_applied else gathers.true_times(gathers.t0)
    half = plan.analyser.duration / 2
    for times, used in zip(centres.T, (live[:, 1:] | live[:, :-1]).T, strict=True):
        axes["g"].fill_between(across, times - half, times + half, used, color=GREEN, alpha=0.25)
    grid = np.linspace(max(limits[1], 5 * gathers.dt), limits[0], 300)[None]
    muted = gathers.stretch(grid) > settings.stretch_mute / 100
    shown = grid.repeat(len(across), axis=0) if settings.nmo_applied else gathers.true_times(grid)
    if muted.any() and not muted.all():
        axes["g"].contour(
            np.broadcast_to(across[:, None], shown.shape),
            shown,
            muted.astype(float),
            [0.5],
            colors=ORANGE,
        )
    axes["g"].set_ylim(limits)

    layers = np.flatnonzero(fit.measured.problem[0] == "")[:_MOST_LAYERS]
    for layer in layers:
        colour = f"C{layer}"
        band = plan.band[layer] > 0
        inv_q = fit.measured.inv_q[0, layer]
        ranges = np.flatnonzero(np.isfinite(fit.tstar[0, :, layer]))
        for at in ranges:
            freqs = fit.pair.f_eff[at, layer, band]
            ratio = fit.pair.log_ratio[at, layer, band] + log_loss(
                plan.reference_tstar[layer], freqs
            )
            axes["r"].plot(
                freqs, ratio - ratio.mean(), color=colour, alpha=1 - 0.85 * at / fit.span.shape[1]
            )
        theory, ratio = (curve[0, layer, band] for curve in fit.curves)
        if gathers.t0[0, layer] > 0 or settings.wavelet:
            axes["m"].plot(theory, ratio, ".", color=colour, markersize=3)
            axes["m"].plot(theory, inv_q * (theory - theory.mean()) + ratio.mean(), color=colour)
        span = fit.span[0, ranges, layer]
        reach = fit.reach[0, ranges, layer]
        tstar = fit.tstar[0, ranges, layer]
        sd = fit.sd[0, ranges, layer]
        label = times_text(*gathers.t0[0, layer : layer + 2], decimals=2)
        spread = 2 * fit.measured.inv_q_sd[0, layer]
        axes["z"].errorbar(0, inv_q, spread, fmt="s", color=colour, capsize=4, label=label)
        if gathers.t0[0, layer] > 0 or settings.wavelet:  # otherwise only the growth of t* is known
            axes["z"].errorbar(reach, tstar / span, 2 * sd / span, fmt=".", color=colour)
            ends = np.array([0, reach.max()])
            axes["z"].plot(ends, inv_q + fit.drift[0, layer] * ends, color=colour)
    axes["r"].set(
        title="Ratios by offset (paler: further)",
        xlabel="Frequency (Hz)",
        ylabel="ln(A₂/A₁), less its mean",
    )
    axes["z"].set(
        title="Fit to zero offset", xlabel="Offset², as a share of that at the mute", ylabel="1/Q"
    )
    axes["m"].set(title="Zero-offset ratio against M", xlabel="M = −π Δt f_eff", ylabel="ln(A₂/A₁)")
    _draw_stretch(axes["b"], axes["s"], diagnostics)
    for key in "rzmbs":
        axes[key].grid(alpha=0.3)
    if layers.size:
        axes["z"].legend()


def _draw_stretch(factors: Axes, spectra: Axes, diagnostics: PrestackDiagnostics) -> None:
    """β at the base of each layer, and the spectrum of the most stretched window in use."""
    gathers = diagnostics.gathers
    analyser = diagnostics.fit.pair.plan.analyser
    stretch = gathers.stretch(gathers.t0)[:, 1:]
    for layer, by_offset in enumerate(stretch.T[:_MOST_LAYERS]):
        factors.plot(gathers.offsets, by_offset, color=f"C{layer}")
    limit = diagnostics.settings.stretch_mute / 100
    factors.axhline(limit, color=ORANGE, linestyle="--", label="Mute")
    factors.set(
        title="Stretch at each base", xlabel="Offset", ylabel="β", ylim=(0.98, 1.15 * limit)
    )
    factors.legend(loc="upper left")
    used = np.where(diagnostics.frames.problems == 0, stretch, 0)
    trace, layer = divmod(int(used.argmax()), used.shape[1])
    for label, frames, colour in (
        ("Stretched", diagnostics.stretched, GREY),
        ("Unstretched", diagnostics.frames, BLUE),
    ):
        amplitude = np.abs(fftw.rfft(frames.samples[trace, layer + 1] * analyser.tapers[0]))
        spectra.plot(analyser.freqs, divide(amplitude, amplitude.max()), color=colour, label=label)
    title = f"Spectra at offset {gathers.offsets[trace]:g}, {gathers.t0[0, layer + 1]:.2f} s"
    spectra.set(
        title=title, xlabel="Frequency (Hz)", ylabel="Amplitude", xlim=(0, analyser.freqs[-1] / 2)
    )
    spectra.legend()


def draw_offsets(area: SubFigure, diagnostics: OffsetDiagnostics) -> None:
    """A gather, one window's spectra by offset on the true frequency axis, and t* with time."""
    axes = area.subplot_mosaic("gst;gut", width_ratios=[3, 3, 2.2])
    gather = diagnostics.gather
    system = diagnostics.system
    sums = diagnostics.sums
    offsets = np.abs(gather.key("offset"))
    across = np.arange(len(gather))
    title = f"CDP {gather.key('cdp')[0]} after NMO"
    draw_section(axes["g"], gather, title, across=("Offset", across))
    ticks = np.unique(np.linspace(0, across[-1], 5).astype(int))
    axes["g"].set_xticks(ticks, [f"{offset:g}" for offset in offsets[ticks]])
    axes["t"].set(title="Accumulated t* at zero offset", xlabel="t* (ms)")
    time_down(axes["t"], *axes["g"].get_ylim()[::-1])
    if system is None:
        return

    spectrum = system.spectrum
    used = np.flatnonzero(spectrum.weights.any(axis=1))
    knots = intervals.knots(spectrum, diagnostics.edges, diagnostics.changes)
    _, free, fitted = equations.loss_surface(system, knots)
    axes["t"].plot(1000 * free[used], spectrum.times[used], ".", color=GREY, label="Each window")
    axes["t"].plot(1000 * fitted[used], spectrum.times[used], color=BLUE, label="Fit")
    axes["t"].legend()

    in_use = np.array([one.weights.any(axis=1) for one in diagnostics.spectra])
    window = int(np.sum(np.log(sums.stretch) * in_use, axis=0).argmax())
    for at in np.flatnonzero(in_use[:, window]):
        one = diagnostics.spectra[at]
        stretch = sums.stretch[at, window]
        band = one.weights[window] > 0
        level = decibels(one.power[window, band], one.power[window, band].max())
        colour = colormaps["viridis"](0.9 * at / len(in_use))
        axes["s"].plot(one.windows.freqs[band], level, color=colour, label=f"β = {stretch:.2f}")
        axes["u"].plot(stretch * one.windows.freqs[band], level, color=colour)
    time = times_text(spectrum.times[window], decimals=2)
    axes["s"].set(
        title=f"Spectra by offset at {time}: the beds line up", xlabel="Frequency after NMO (Hz)"
    )
    axes["u"].set(title="Unstretched: the wavelet lines up", xlabel="True frequency (Hz)")
    axes["s"].legend(ncols=2)
    for key in "su":
        axes[key].set_ylabel("Power (dB)")
    for key in "sut":
        axes[key].grid(alpha=0.3)
