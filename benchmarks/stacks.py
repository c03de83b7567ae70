"""What must hold on processed and real stacks. Each check is a row: name, figure, target, met."""

import os
from functools import cache

import numpy as np
from scipy.signal import resample_poly

import qtool
from benchmarks.pages import ROOT
from qtool.spectra.figures import centroid, mean_power, window_of

FIELD = ROOT / os.environ.get("QTOOL_FIELD_DATA", "../shared/data")
DT = 0.004
# File, the interval that is judged, where the tail is cut, and the shallow and deep windows.
LINES = {
    "Alaska": ("alaska_31_81.sgy", (0.6, 3.0), 3.6, [(0.6, 1.4), (2.4, 3.2)]),
    "Volve": ("volve_line.sgy", (0.9, 2.6), 2.8, [(0.8, 1.5), (2.2, 2.9)]),
    "Penobscot": ("penobscot_xl1155.sgy", (1.0, 2.8), 3.6, [(0.6, 1.4), (2.4, 3.2)]),
    "Gundih": ("gundih_land.sgy", (1.45, 3.1), 3.4, [(1.45, 2.05), (2.5, 3.1)]),
    "Faulted": ("faulted_line.sgy", (0.2, 2.4), 2.7, [(0.2, 0.9), (1.6, 2.4)]),
    "FreeUSP": ("freeusp_land.sgy", (0.5, 2.2), 2.6, [(0.5, 1.1), (1.6, 2.2)]),
    "Salt dome": ("salt_dome_line.sgy", (0.5, 2.6), 2.9, [(0.5, 1.2), (1.8, 2.6)]),
    "F3": ("f3_inline_362.sgy", (0.3, 1.4), 1.55, [(0.3, 0.9), (1.2, 1.8)]),
}
STACK = {"traces": 400, "samples": 1251, "q": 100, "flat": 0.3, "blueness": 0.4}
STACK |= {"snr_db": 15, "snr_time": 2}
PROCESSING = {
    "plain": {},
    "noise mixed 1-2-1": {"noise_smear": 1},
    "noise smeared over 13 traces": {"noise_smear": 6},
    "stretch": {"stretch": 0.6},
    "hum": {"hum": 0.5},
    "high cut from 70 to 25 Hz": {"high_cut": [70, 25]},
    "all but hum, with AGC": {
        "stretch": 0.6,
        "noise_smear": 2,
        "high_cut": [80, 45],
        "final_agc": 1,
    },
}


@cache
def line(name):
    """A real line's samples at 4 ms. One that is sampled more finely is resampled."""
    section = qtool.read(FIELD / LINES[name][0])
    step = round(DT / section.dt)
    if step == 1:
        return section.data
    is_live = section.data[:, ::step] != 0
    return (resample_poly(section.data, 1, step, axis=1, window=("kaiser", 8)) * is_live).astype(
        "f4"
    )


def inv_q(data, times):
    table = qtool.estimate(data, DT, times=times)
    return table.inv_q[-1], table.inv_q_sd[-1]


def value_alone(data, times):
    """1/Q without the self-check, which changes only its error bar."""
    return qtool.estimate(data, DT, times=times, self_check=False).inv_q[-1]


def mixed(data):
    padded = np.pad(data, ((1, 1), (0, 0)), "edge")
    return (padded[:-2] + 2 * data + padded[2:]) / 4 * (data != 0)


def further_loss(name):
    times = LINES[name][1]
    before = value_alone(line(name), times)
    after, sd = inv_q(qtool.compensate(line(name), DT, 200, forward=True), times)
    met = abs(after - before - 0.005) <= np.clip(sd, 0.001, 0.002)
    figure = f"1/Q rises by {after - before:.4f} (sd {sd:.4f})"
    yield f"{name} after a further Q = 200", figure, "0.005 ± 0.001, or 1 sd up to 0.002", met


def invariance(name):
    _, times, cut, _ = LINES[name]
    data = line(name)
    before, sd = inv_q(data, times)
    changed = [mixed(data), qtool.denoise(data, DT), data[:, : round(cut / DT)]]
    moves = np.array([value_alone(part, times) - before for part in changed])
    figure = f"Q = {1 / before:.0f}; 1/Q moves " + ", ".join(f"{m / before:+.0%}" for m in moves)
    met = (np.abs(moves) < max(0.2 * before, sd)).all()
    yield f"{name} after a 1-2-1 mix, `denoise`, a cut tail", figure, "under 20 %, or 1 sd", met


def processed(name, seeds=20):
    draws = (qtool.synth("strata", seed=seed, **STACK | PROCESSING[name]) for seed in range(seeds))
    found, sd = 100 * np.array([inv_q(draw.data, (1, 2.5)) for draw in draws]).T
    bias, covered = np.median(found) - 1, np.mean(np.abs(found - 1) < 2 * sd)
    figure = f"1/Q {bias:+.0%}, scatter {found.std():.0%}, sd {np.median(sd):.0%}, {covered:.0%}"
    met = abs(bias) <= 0.12 and max(found.std(), np.median(sd)) <= 0.2 and covered >= 0.85
    yield f"Q = 100: {name}", figure + " in 2 sd", "12 %, sd 20 %, 85 % in 2 sd", met


def volve_untuned():
    table = qtool.estimate(line("Volve"), DT)
    spent = np.diff(np.clip([table.t_top, table.t_base], 0.9, 3.07), axis=0)[0]
    own, own_sd = (np.average(column, weights=spent) for column in (table.inv_q, table.inv_q_sd))
    told, sd = inv_q(line("Volve"), (0.2, 0.9, 3.07))
    figure, met = f"Q = {1 / own:.0f} and {1 / told:.0f}", abs(own - told) < max(own_sd, sd)
    yield "Volve below 0.9 s: untuned, and `--times 0.2,0.9,3.07`", figure, "within 1 sd", met


def teapot():
    table = qtool.estimate(qtool.read(FIELD / "teapot_line_e.sgy"))
    row = np.searchsorted(table.t_base, 1.4)
    figure = f"1/Q = {table.inv_q[row]:.4f} ± {table.inv_q_sd[row]:.4f}"
    met = max(-2 * table.inv_q_sd[row], -0.002) < table.inv_q[row] < 0.01
    yield "Teapot, across its filter's step", figure, "under 0.01, and no gain of highs", met


def lossless_high_cut(seeds=6):
    for label, cut in (
        ("that slides", {"high_cut": [80, 30]}),
        ("that steps", {"high_cut": [60, 40], "high_cut_times": [1.3, 1.5]}),
    ):
        model = STACK | cut | {"q": "inf", "flat": 0, "wavelet": "ormsby"}
        draws = (qtool.synth("strata", seed=seed, **model) for seed in range(seeds))
        worst = max((value for draw in draws for value in qtool.estimate(draw).inv_q), key=abs)
        yield (
            f"No loss, a high cut {label}",
            f"1/Q = {worst:.4f} at worst",
            "0 ± 0.0015",
            abs(worst) <= 0.0015,
        )


def centroid_of(data, origins, span):
    freqs, power = mean_power(window_of(data, origins, DT, span), DT)
    return centroid(power, freqs)


def sloping_floor():
    model = {"traces": 600, "samples": 1251, "water_bottom": [0.3, 2.3], "snr_db": 30}
    after, floor = qtool.compensate(qtool.synth("strata", **model)).data, np.linspace(0.3, 2.3, 600)
    ends = [
        centroid_of(after[part], -floor[part], (1.5, 2.3)) for part in (slice(100), slice(500, 600))
    ]
    figure, met = "{:.1f} and {:.1f} Hz".format(*ends), abs(ends[0] / ends[1] - 1) <= 0.15
    yield "A floor from 0.3 to 2.3 s: centroids 2 s below its ends", figure, "within 15 %", met


def pocket():
    model = {"traces": 800, "q": 150, "boundaries": [0.8, 1.6], "pocket_q": [150, 30, 150]}
    draws = []
    for seed in range(4):
        section = qtool.synth("strata", pocket_width=160, snr_db=30, seed=seed, **model)
        parts = [
            data[traces]
            for data in (section.data, qtool.compensate(section).data)
            for traces in (slice(360, 440), slice(100, 250))
        ]
        draws.append([centroid_of(part, np.zeros(len(part)), (1.8, 2.6)) for part in parts])
    worst = max(draws, key=lambda found: abs(found[2] / found[3] - 1))
    figure = "{2:.1f} and {3:.1f} Hz at worst, from {0:.1f} and {1:.1f}".format(*worst)
    met = abs(worst[2] / worst[3] - 1) <= 0.15
    yield "A pocket of Q = 30 in 150: centroids under and beside it", figure, "within 15 %", met


def lossless_layer():
    section = qtool.synth("strata", traces=400, q=[60, "inf"], boundaries=[1.2], snr_db=30)
    phase = 2 * np.pi * 40 * DT * np.arange(751)
    probe = np.array([np.cos(phase), np.sin(phase)])
    gain = np.hypot(*qtool.compensate(probe, DT, "auto", gain_limit=40, measure_on=section))
    change = np.ptp(20 * np.log10(gain[340:700]))
    yield (
        "Q = 60 over no loss: the gain at 40 Hz changes by",
        f"{change:.1f} dB",
        "3 dB",
        change <= 3,
    )


def shelf():
    model = {"traces": 600, "water_bottom": [0.2, 0.2, 1, 1, 1], "snr_db": 20}
    section = qtool.synth("strata", **model)
    for label, times in (("untuned", None), ("`--times 0.4,2.4`", (0.4, 2.4))):
        table = qtool.estimate(section, water_bottom="header", times=times)
        q, top = table.q_average[-1], table.t_top[0]
        met = abs(q / 80 - 1) <= 0.12 and top < 1
        yield f"A shelf from 0.2 to 1 s, {label}", f"Q = {q:.1f} from {top:.2f} s", "80 ± 12 %", met


def rows():
    for name in PROCESSING:
        yield from processed(name)
    for check in (lossless_high_cut, sloping_floor, pocket, lossless_layer, shelf):
        yield from check()
    if not (FIELD / LINES["Alaska"][0]).exists():
        print("The real lines are absent; QTOOL_FIELD_DATA names their folder.")
        return
    for check, names in (
        (further_loss, ("Alaska", "Volve")),
        (invariance, LINES),
    ):
        for name in names:
            yield from check(name)
    yield from (*volve_untuned(), *teapot())
