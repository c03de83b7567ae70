"""Rerun the published experiments in configs/, and write the tables in docs/accuracy.md."""

import sys
import warnings
from concurrent.futures import ProcessPoolExecutor
from dataclasses import replace

import numpy as np
from threadpoolctl import threadpool_limits

import qtool
from benchmarks import (
    broadband,
    field_faults,
    misleading,
    pockets,
    recorded,
    reservoir,
    stacks,
    steadiness,
    surveys,
    wells,
)
from benchmarks.pages import ROOT, markdown_table, replace_generated
from qtool.cli.commands import COMMANDS
from qtool.model.qtable import join_tables
from qtool.options.config import file_sections
from qtool.options.yamltree import read_yaml

DRAWS = 4000


def experiment(name, **model):
    """The record of a config file, and its options for `estimate`."""
    path = str(ROOT / "configs" / f"{name}.yaml")
    sections = file_sections(read_yaml(path), path, {n: c.options for n, c in COMMANDS.items()})
    synth = sections["synth"] | model
    return qtool.synth(synth.pop("input"), **synth), sections["estimate"]


def covered(table, q):
    return f"{np.mean(np.abs(table.inv_q - 1 / np.asarray(q)) < 2 * table.inv_q_sd):.0%}"


def each_q(table, _=None):
    return ", ".join(f"{q:.1f}" for q in table.q)


def spread(table, _):
    """Where Q itself has no usable deviation, that of 1/Q is given."""
    relative = np.std(table.inv_q) / np.median(table.inv_q)
    width = (
        f"{np.std(table.q):.1f}"
        if np.ptp(np.log(np.abs(table.q))) < 3
        else f"{relative:.0%} of 1/Q"
    )
    return f"{1 / np.median(table.inv_q):.1f} ± {width}"


def errors(table, q):
    error = table.inv_q * q - 1
    return f"bias {np.median(error):+.1%}, error {np.median(np.abs(error)):.0%}"


def row(case, section, options, q, published, show=each_q, recipe=None, truth=None):
    """`recipe` holds what the paper sets beyond `options`; False leaves the paper's form out."""
    ours, theirs = qtool.estimate(section, **options), ""
    if recipe is not False:
        theirs = show(qtool.estimate(section, **options | (recipe or {}), as_published=True), q)
    honest = covered(ours, q) if show is not each_q else ""
    return [case, truth or q, published, theirs, show(ours, q), honest]


def isolated_events():
    """Cheng and Margrave's trial, with their broad source and their windows."""
    narrow, own_bands = {"band": "15:75"}, {"band": "10:140", "late_band": "10:90"}
    phase_alone = {"method": "complex-ratio", "epsilon": 0, **narrow}
    # Their windows begin 60 ms before each event; a measured phase needs the events' own times.
    theirs = {"times": [0.44, 0.84]}
    methods = [
        ("`ratio`, 15–75 Hz", {"method": "ratio", **narrow}, theirs, ["80", "87.1 ± 26.7", ""]),
        ("`complex-ratio`", {"method": "complex-ratio"}, narrow | theirs, ["", "", ""]),
        ("phase alone, 15–75 Hz", phase_alone, theirs, ["79.55", "80.3 ± 7.1", ""]),
        ("`centroid`", {"method": "centroid"}, narrow | theirs, ["", "", ""]),
        ("`match-filter`", {}, theirs, ["80.06", "80.8 ± 7.1", "80.0 ± 11.8"]),
    ]
    for column, ratio in enumerate((None, 4, 2)):
        model = {"wavelet": "broad", "events": [0.4, 0.8], "traces": DRAWS if ratio else 1}
        section, options = experiment("two-events", snr_rms=ratio, **model)
        options |= {"times": model["events"]}
        case = f"Two events, {f'S/N {ratio}' if ratio else 'no noise'}"
        for name, method, recipe, published in methods:
            recipe = recipe | (own_bands if ratio and not method else {})
            show = spread if ratio else each_q
            yield row(
                f"{case}: {name}", section, options | method, 80, published[column], show, recipe
            )
        variants = {} if ratio else {"amplitude": 115, "mixed": 198, "power": 101}
        for variant, published in variants.items():
            table = qtool.estimate(
                section, **options | theirs | {"method": "centroid"}, variant=variant, band="0:250"
            )
            yield [f"{case}: `centroid --variant {variant}`", 80, published, each_q(table), "", ""]
    section, options = experiment("two-gates", traces=DRAWS)
    for method in ("ratio", "complex-ratio", "centroid", "match-filter"):
        yield row(
            f"Random reflectivity: `{method}`",
            section,
            options | {"method": method},
            80,
            "",
            spread,
        )


def sections():
    for name, q, truth in (
        ("section", 60, 60),
        ("ramp", np.linspace(40, 80, 5 * DRAWS), "40 to 80"),
    ):
        section, options = experiment(name, traces=5 * DRAWS)
        for label, radius in (("`multichannel`", 15), ("single channel", 0)):
            yield row(
                f"Chen's {name}: {label}",
                section,
                options | {"radius": radius},
                q,
                "",
                errors,
                truth=truth,
            )
    for label, model in (("", {}), (", in white noise", {"noise_band": "0:125"})):
        section, options = experiment("section", traces=DRAWS, **model)
        recipe = {"intercept": False, "radius": 10}
        yield row(
            f"Chen's section{label}: `--no-intercept`",
            section,
            options | recipe,
            60,
            "about 60",
            errors,
        )
    section, options = experiment("three-rickers", dispersion=False)
    yield row("Three Rickers: `peak-shift`", section, options, 60, "61.96")
    by_peak = {"variant": "peak"}
    yield row("The same by the peak", section, options, 60, "61.96", recipe=by_peak)
    noisy = experiment("three-rickers", snr_db=0, traces=400, dispersion=False)[0]
    noisy = qtool.denoise(noisy, method="lowrank")
    yield row("The same at 0 dB, after `lowrank`", noisy, options, 60, "69.67", spread, by_peak)
    draws = [experiment("broadband", traces=1, seed=seed) for seed in range(200)]
    for method, published in (("gabor-attenuation", 84.9), ("gabor-compensation", 87.2)):
        theirs, ours = (
            join_tables(
                qtool.estimate(draw, **options | {"method": method}, as_published=flag)
                for draw, options in draws
            )
            for flag in (True, False)
        )
        yield [
            f"Single traces, broad source: `{method}`",
            88,
            published,
            spread(theirs, 88),
            spread(ours, 88),
            covered(ours, 88),
        ]
        section, options = experiment("broadband")
        yield row("The same on 200 traces", section, options | {"method": method}, 88, "")


def gathers_and_wells():
    gather, options = experiment("cmp")
    layers = "100, 80, 50"
    yield row("CMP gather after NMO: `prestack`", gather, options, layers, "")
    yield row(
        "The same before NMO",
        experiment("cmp", nmo_applied=False)[0],
        options | {"nmo_applied": False},
        layers,
        "",
    )
    yield row(
        "The same, stretch not compensated",
        gather,
        options | {"stretch_compensation": False},
        layers,
        "",
    )
    lower, fold = {"times": options["times"][1:]}, np.maximum((gather.data != 0).sum(axis=0), 1)
    stack = gather.data.sum(axis=0) / fold
    yield [
        "`ratio` on its stack",
        "80, 50",
        "",
        "",
        each_q(qtool.estimate(stack, gather.dt, method="ratio", **lower)),
        "",
    ]
    noisy = experiment("cmp", snr_db=0, gathers=400)[0]
    for radius in (0, 2, 10):
        case, q = f"Gathers at 0 dB, `--radius {radius}`", np.tile([80, 50], 400)
        yield row(case, noisy, options | lower | {"radius": radius}, q, "", errors, truth="80, 50")

    def by_layer(table, _):
        parts = (table.z_base <= 1000, table.z_top >= 1000)
        return ", ".join(f"{1 / np.median(table.inv_q[rows]):.1f}" for rows in parts)

    well, options = experiment("vsp")
    yield [*row("VSP at 40 dB: `ratio`", well, options, 1, "", by_layer, truth="50, 100")[:-1], ""]

    def mean(table, _):
        return f"1/Q = {np.mean(table.inv_q):.5f}, sd {np.median(table.inv_q_sd):.5f}"

    yield row(
        "VSP with no attenuation",
        experiment("vsp", q="inf")[0],
        options,
        np.inf,
        "",
        mean,
        truth="∞",
    )


def pooled_methods():
    cases = {"clean": {}, "10 dB": {"snr_db": 10}, "AGC and 10 dB": {"snr_db": 10, "agc": 0.5}}
    for case, spoiling in cases.items():
        found = [
            qtool.estimate(qtool.synth("strata", traces=2000, q=q, wavelet=wavelet, **spoiling)).q[
                0
            ]
            / q
            - 1
            for q in (40, 80, 150)
            for wavelet in ("ricker", "minimum-phase")
        ]
        yield [
            f"Random strata, {case}: `joint`",
            "40, 80, 150",
            "",
            "",
            f"worst {max(found, key=abs):+.1%}",
            "",
        ]
    yield row(
        "Three layers, 30 dB: `joint`",
        qtool.synth("layers", traces=2000, snr_db=30),
        {},
        "120, 50, 100",
        "",
        recipe=False,
    )
    for method, traces in (
        ("joint", 1),
        ("joint", 100),
        ("joint", 1000),
        ("gabor-attenuation", 100),
        ("gabor-compensation", 100),
    ):
        draws = (qtool.synth("strata", traces=traces, snr_db=10, seed=seed) for seed in range(200))
        table = join_tables(qtool.estimate(draw, method=method, times=[0.2, 2.8]) for draw in draws)
        yield [
            f"{traces} trace{'s' * (traces > 1)} at 10 dB: `{method}`",
            80,
            "",
            "",
            spread(table, 80),
            covered(table, 80),
        ]


def filters():
    def decibels(result, ideal):
        return 10 * np.log10(np.sum(ideal.data**2) / np.sum((result.data - ideal.data) ** 2))

    for method, preset, traces in (("fx", "structure", 240), ("lowrank", "three-rickers", 1)):
        clean = qtool.synth(preset, traces=traces)
        noisy = (qtool.synth(preset, traces=traces, snr_db=0, seed=seed) for seed in range(20))
        gained = np.mean([decibels(qtool.denoise(draw, method=method), clean) for draw in noisy])
        yield [f"`denoise --method {method}` on `{preset}` at 0 dB", f"{gained:.2f} dB"]
        yield [
            "The same with no noise",
            f"{decibels(qtool.denoise(clean, method=method), clean):.0f} dB",
        ]
    clean = qtool.synth("three-rickers")
    for band in (None, "5:90"):
        draws = (qtool.synth("three-rickers", snr_db=0, seed=seed) for seed in range(20))
        results = (
            qtool.denoise(draw, method="lowrank", as_published=True, band=band) for draw in draws
        )
        gained = np.mean([decibels(result, clean) for result in results])
        yield [f"`lowrank --as-published` on the same, in {band or 'all'} Hz", f"{gained:.1f} dB"]
    lossy, ideal = (qtool.synth("three-rickers", version=v) for v in ("clean", "lossless"))
    for method in ("sst", "stabilized"):
        result = qtool.compensate(lossy, q=60, method=method, gain_limit=24)
        last = result.data[0, 600:800]
        peak = np.abs(np.fft.rfft(last, 10_000)).argmax() / 10
        yield [
            f"`compensate --method {method}` on `three-rickers`, 24 dB",
            f"{decibels(result, ideal):.1f} dB; last event {last.max():.2f} of its size, peak "
            f"{peak:.1f} Hz of 35",
        ]
    lossy, ideal = (qtool.synth("strata", version=v) for v in ("clean", "lossless"))
    result = qtool.compensate(lossy, q=80, gain_limit=40)
    scores = [
        decibels(*(replace(s, data=s.data[:, part]) for s in (result, ideal)))
        for part in (slice(500), slice(500, 700))
    ]
    yield [
        "`stabilized` on `strata`, Q = 80, 40 dB",
        "{:.1f} dB to 2 s, {:.1f} dB from 2 to 2.8 s".format(*scores),
    ]
    for snr in (15, 20):
        noisy = qtool.synth("strata", snr_db=snr)
        auto, *fixed = (
            decibels(qtool.compensate(noisy, q=80, gain_limit=g), ideal)
            for g in ("auto", *range(2, 41))
        )
        yield [
            f"`--gain-limit auto` on `strata` at {snr} dB",
            f"{auto:.1f} dB; best fixed limit {max(fixed):.1f} dB",
        ]


def checks_table(rows):
    marked = [[*row[:3], "yes" if row[3] else "**no**"] for row in rows]
    return markdown_table(["Check", "Measured", "Target", "Met"], marked)


def estimators():
    return [*pooled_methods(), *isolated_events(), *sections(), *gathers_and_wells()]


def estimators_table(rows):
    header = ["Case", "True Q", "Published", "Ours, as published", "Ours, by default", "In ± 2 sd"]
    return markdown_table(header, rows)


def filters_table(rows):
    return markdown_table(["Case", "S/N against the ideal record"], rows)


# Each part of the page: what gives its rows, and what makes their table.
PARTS = {
    "The main job": (broadband.rows, checks_table),
    "Several files": (surveys.rows, checks_table),
    "The reservoir": (reservoir.rows, checks_table),
    "Records that mislead": (misleading.rows, checks_table),
    "Stacks": (stacks.rows, checks_table),
    "Steadiness": (steadiness.rows, checks_table),
    "Pockets": (pockets.rows, checks_table),
    "Wells": (wells.rows, checks_table),
    "Gathers and VSPs as recorded": (recorded.rows, checks_table),
    "Picks, bursts and gathers": (field_faults.rows, checks_table),
    "Estimators": (estimators, estimators_table),
    "Filters": (filters, filters_table),
}


def measured_part(title):
    warnings.simplefilter("ignore", qtool.QtoolWarning)
    rows, table = PARTS[title]
    with threadpool_limits(1):
        return table(list(rows()))


def main():
    """Measure the parts that are named on the command line, or all; each in its own process."""
    titles = sys.argv[1:] or list(PARTS)
    with ProcessPoolExecutor() as pool:
        for title, table in zip(titles, pool.map(measured_part, titles), strict=True):
            replace_generated("accuracy.md", table, f"## {title}")


if __name__ == "__main__":
    main()
