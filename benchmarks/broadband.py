"""What the main job and guided denoising must show, with no options."""

from functools import cache

import numpy as np

import qtool
from benchmarks import known_earth
from benchmarks.stacks import DT, FIELD, LINES, line
from qtool.spectra.figures import WindowFigures, continuity, window_of

UNSEEN_SEEDS = range(100, 104)  # the filter's numbers were chosen on seeds under 100
CUBE = {"lines": 24, "traces": 120}


@cache
def deep_figures(name):
    """The figures of a real line's deep window, and the change of its continuity."""
    before = line(name)
    span = LINES[name][3][1]
    old, new = (
        window_of(data, np.zeros(len(data)), DT, span)
        for data in (before, qtool.compensate(before, DT))
    )
    return WindowFigures.of(old, new, DT, span), continuity(new) - continuity(old)


def real_line(name):
    found, steadier = deep_figures(name)
    figure = (
        f"{found.octaves_gained:+.2f} octaves, side lobe {found.side_lobe_change:+.2f}, width "
        f"{found.peak_width:.2f}, continuity {steadier:+z.2f}, strong band "
        f"{found.strong_change:+z.1f} dB and {found.strong_correlation:.3f}"
    )
    met = found.octaves_gained >= 0.2 and found.side_lobe_change <= 0 and found.peak_width <= 0.9
    met &= steadier >= -0.03 and abs(found.strong_change) <= 1 and found.strong_correlation >= 0.98
    yield f"{name}, the deep window", figure, "+0.2, 0, 0.9, −0.03, 1 dB and 0.98", met


def mean_of_lines():
    each = [deep_figures(name)[0] for name in LINES]
    octaves = np.mean([found.octaves_gained for found in each])
    width = np.mean([found.peak_width for found in each])
    figure = f"{octaves:+.2f} octaves, width {width:.2f}"
    yield "Their mean", figure, "+0.5, 0.78", octaves >= 0.5 and width <= 0.78


def known_earths(seeds=UNSEEN_SEEDS):
    for label, snr_db, shape, least in (
        ("A known earth at 25 dB", 25, {}, (0.85, 0.8)),
        ("The same at 12 dB", 12, {}, (0.78, 0.68)),
        ("The same in a cube", 12, CUBE, (0.8, 0.68)),
    ):
        earths = [known_earth.earth(snr_db, seed, **shape) for seed in seeds]
        found = np.mean(
            [known_earth.correlations(qtool.compensate(one.data, DT), one) for one in earths], 0
        )
        figure = "{:.3f}, and {:.3f} by the faults".format(*found)
        yield label, figure, "{}, and {}".format(*least), bool((found >= least).all())


def signal_that_ends(seeds=UNSEEN_SEEDS):
    wavelet = np.interp(known_earth.FREQS, [3, 8, 38, 45], [0, 1, 1, 0])
    rises = []
    for seed in seeds:
        data = known_earth.earth(12, seed, wavelet=wavelet, noise_band=1).data
        before, after = (
            np.mean(np.abs(np.fft.rfft(part[:, 400:650] * np.hanning(250))) ** 2, axis=0)[60:]
            for part in (data, qtool.compensate(data, DT))
        )
        rises.append(10 * np.log10(after / before).max())
    figure = f"{max(rises):.1f} dB at most"
    yield "Signal that ends at 45 Hz: the rise above 60 Hz", figure, "2 dB", max(rises) <= 2


def narrow_things(seeds=UNSEEN_SEEDS):
    """What the filter spreads beside a bright spot five traces wide, and a channel's edge."""
    spread = []
    for seed in seeds:
        known = known_earth.earth(20, seed)
        spike = np.eye(1, known_earth.SAMPLES, 500)
        event = qtool.compensate(
            known_earth.filtered(spike, known_earth.ORMSBY), DT, 90, forward=True, mode="amplitude"
        )
        event *= 8 * known.data[:, 440:560].std() / event.max()
        across = np.zeros((len(known.data), 1))
        across[40:45] = across[110:140] = 1
        plain, marked = (
            qtool.compensate(known.data + size * across * event, DT) for size in (0, 1)
        )
        level = np.abs(marked - plain)[:, 498:503].max(axis=1)
        spread.append(level[[39, 45, 109, 140]].max() / level[[40, 44, 110, 139]].min())
    figure = f"the next trace gets {max(spread):.0%} of it at most"
    yield (
        "A bright spot five traces wide, and a channel's edge",
        figure,
        "25 %",
        max(spread) <= 0.25,
    )


def guided_denoising(seeds=UNSEEN_SEEDS):
    model = {"q": 0, "wavelet": known_earth.RICKER}
    for label, shape, least in (("a line", {}, (10.5, 5.5)), ("a cube", CUBE, (12.5, 9))):
        earths = [known_earth.earth(0, seed, **model, **shape) for seed in seeds]
        guided, fx = (
            np.mean(
                [
                    known_earth.signal_to_noise(qtool.denoise(one.data, DT, method=method), one)
                    for one in earths
                ],
                axis=0,
            )
            for method in ("guided", "fx")
        )
        figure = "{:.1f} dB, and {:.1f} by the faults (f-x: {:.1f}, {:.1f})".format(*guided, *fx)
        met = bool((guided >= least).all())
        yield f"`guided` on {label}, from 0 dB", figure, "{}, and {}".format(*least), met


def rows():
    if (FIELD / LINES["Alaska"][0]).exists():
        for name in LINES:
            yield from real_line(name)
        yield from mean_of_lines()
    for check in (known_earths, signal_that_ends, narrow_things, guided_denoising):
        yield from check()
