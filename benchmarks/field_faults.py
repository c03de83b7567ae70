"""The published methods on input as people bring it. Each row: name, figure, target, met."""

from pathlib import Path

import numpy as np

import qtool
from benchmarks.stacks import DT, FIELD, LINES, line
from qtool.filters.denoising.leakage import local_similarity

VELOCITY = str(Path(__file__).parent.parent / "configs/cmp-velocity.csv")
PICKED = ("ratio", "multichannel", "complex-ratio", "centroid", "match-filter")


def _judged(name, tables, q, most):
    errors = np.array(
        [np.median(table.inv_q.reshape(-1, np.size(q)), 0) * q - 1 for table in tables]
    )
    sds = np.array([np.median(table.inv_q_sd.reshape(-1, np.size(q)), 0) * q for table in tables])
    worst, in_sds = np.abs(errors).max(), np.abs(errors / sds).max()
    met = worst <= most and in_sds <= 4
    return name, f"{worst:.1%} and {in_sds:.1f} sd at worst", f"{most:.0%}, 4 sd", met


def wrong_picks(method):
    traces, tables = 48, []
    jitter = np.random.default_rng(0).uniform(-0.012, 0.012, (2, traces))
    for wavelet in ("ricker", "minimum-phase"):
        section = qtool.synth("two-events", traces=traces, snr_db=30, wavelet=wavelet)
        for errors in ([[0.012], [-0.012]], [[0], [0.004]], [[-0.008], [0.012]], jitter):
            horizons = np.broadcast_to(np.array([[0.3], [0.7]]) + errors, (2, traces))
            tables.append(
                qtool.estimate(section, method=method, horizons=list(horizons), window=0.2)
            )
    yield _judged(f"`{method}`, picks up to 12 ms off", tables, 80, 0.05)


def wrong_prestack_picks():
    options, q = {"method": "prestack", "velocity": VELOCITY}, np.array([80, 50])
    noisy, times = qtool.synth("cmp", snr_db=30), np.array([0.6, 1.1, 1.6])
    errors = np.array([[12, -12, 12], [0, 8, -4], [-12, 0, 12]]) / 1000
    tables = [qtool.estimate(noisy, times=times + error, **options) for error in errors]
    yield _judged("`prestack`, picks up to 12 ms off", tables, q, 0.05)
    clean = (qtool.synth("cmp", f_ref=f_ref) for f_ref in (25, 40, 250))
    tables = [qtool.estimate(gather, times=times, **options) for gather in clean]
    yield _judged("`prestack`, with 25, 40 or 250 Hz on time", tables, q, 0.04)


def bursts():
    clean = qtool.synth("strata", traces=96, samples=400, coherence=40, q="inf").data
    loud, spiked = clean.copy(), clean.copy()
    loud[48] = 30 * clean.std() * np.random.default_rng(0).standard_normal(400)
    spiked[48, 200] = 200 * clean.std()
    near = np.r_[28:44, 53:69]
    for name, data, span in (
        ("a trace of 30", loud, slice(None)),
        ("a spike of 200", spiked, slice(185, 215)),
    ):
        ideal, result = clean[near, span], qtool.denoise(data, DT)[near, span]
        kept = ((ideal * result).sum(axis=1) / (ideal**2).sum(axis=1)).min()
        yield (
            f"`fx`, 5 to 20 traces from {name} times the rms",
            f"{kept:.1%} kept",
            "93%",
            kept >= 0.93,
        )


def gathers():
    for nmo in (True, False):
        lossy, ideal = (
            qtool.synth("cmp", traces=31, nmo_applied=nmo, version=v) for v in ("clean", "lossless")
        )
        result = qtool.compensate(
            lossy, q=_layers(), gain_limit=50, velocity=VELOCITY, nmo_applied=nmo
        ).data
        errors = []
        for t0, velocity in np.loadtxt(VELOCITY, delimiter=",", skiprows=1):
            offsets = ideal.header("offset")
            times = np.full(len(offsets), t0) if nmo else np.hypot(t0, offsets / velocity)
            index = np.rint(times / ideal.dt).astype(int)[:, None] + np.arange(-25, 26)
            ours, true = (np.take_along_axis(d, index, 1).max(axis=1) for d in (result, ideal.data))
            errors += list((ours / np.maximum(true, 1e-9) - 1)[true > 0.5])
        worst = np.abs(errors).max()
        yield (
            f"`compensate --velocity`, {'after' if nmo else 'before'} NMO, to 1500 m",
            f"amplitudes within {worst:.1%}",
            "6%",
            worst <= 0.06,
        )


def _layers():
    return np.select([np.arange(1001) < 300, np.arange(1001) < 550], [100.0, 80.0], 50.0)


def leakage(name):
    data = line(name)[100:200]
    found = []
    for method in ("lowrank", "fx"):
        signal = qtool.denoise(data, DT, method=method)
        found.append(np.abs(local_similarity(signal, data - signal))[data != 0].mean())
    figure = "{:.3f}, and {:.3f} for `fx`".format(*found)
    yield (
        f"`lowrank` on {name}: similarity of output and removed",
        figure,
        "no more than `fx`",
        found[0] <= found[1],
    )


def rows():
    for method in PICKED:
        yield from wrong_picks(method)
    yield from (*wrong_prestack_picks(), *bursts(), *gathers())
    if (FIELD / LINES["Alaska"][0]).exists():
        yield from (*leakage("Alaska"), *leakage("Volve"))
