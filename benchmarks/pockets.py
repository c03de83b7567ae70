"""Gas pockets: they must be found and lit up, and nothing else may pass for one."""

from dataclasses import replace

import numpy as np

import qtool
from benchmarks.changes import end_mutes
from benchmarks.stacks import DT, centroid_of

BENEATH = (0.9, 1.6)
UNSEEN = 1000  # the first seed; the search was tuned on those below


def _noisy(clean, like, db, seed):
    """With noise so far below the deep signal of `like`."""
    level = like[..., round(BENEATH[0] / DT) : round(BENEATH[1] / DT)].std() / 10 ** (db / 20)
    return (clean + level * np.random.default_rng(seed).standard_normal(clean.shape)).astype("f4")


def cube_with_pockets(seed, side=160):
    """With and without two pockets 28 traces wide; and each trace's distance from their centres."""
    model = {"lines": side, "traces": side, "samples": 501, "seed": seed}
    lossless = qtool.synth("strata", q="inf", **model).data
    row, col = np.indices((side, side)) / side
    distance = side * np.minimum(np.hypot(row - 0.3, col - 0.3), np.hypot(row - 0.65, col - 0.7))
    inside = (distance <= 14).ravel()
    times = DT * np.arange(501)
    q = np.where((times >= 0.4) & (times < 0.7), 25, 150)
    plain = qtool.compensate(lossless, DT, 150, forward=True)
    dimmed = plain.copy()
    dimmed[inside] = qtool.compensate(lossless[inside], DT, q, forward=True)
    pair = (_noisy(data, plain, 30, seed).reshape(side, side, -1) for data in (dimmed, plain))
    return *pair, distance


def _compared(result, reference, traces, span=BENEATH):
    """The ratio of two results' centroids on some traces, and of their levels in dB."""
    parts = [data[traces] for data in (result, reference)]
    centroids = [centroid_of(part, np.zeros(len(part)), span) for part in parts]
    levels = [part[:, round(span[0] / DT) : round(span[1] / DT)].std() for part in parts]
    return centroids[0] / centroids[1], 20 * np.log10(levels[0] / levels[1])


def two_pockets(seeds=range(UNSEEN, UNSEEN + 3), side=160):
    found = []
    for seed in seeds:
        dimmed, plain, distance = cube_with_pockets(seed, side)
        results = qtool.compensate(dimmed, DT), qtool.compensate(plain, DT)
        outside = _compared(*results, np.abs(distance - 24) < 1)[0]
        found.append([*_compared(*results, distance <= 14), outside])
    worst = [
        max(column, key=lambda x: abs(x - ideal))
        for column, ideal in zip(np.array(found).T, (1, 0, 1), strict=True)
    ]
    figure = "centroid {:.2f} ×, level {:+.1f} dB; outside {:.2f} ×, at worst".format(*worst)
    met = abs(worst[0] - 1) <= 0.08 and abs(worst[1]) <= 2 and abs(worst[2] - 1) <= 0.04
    yield "A cube with two pockets, against one with none", figure, "8 %, 2 dB; 4 %", met


def preset(seeds=range(UNSEEN, UNSEEN + 3)):
    found, flags = [], set()
    for seed in seeds:
        table = qtool.estimate(qtool.synth("pocket", seed=seed), radius="auto")
        distance = np.hypot(table.inline - 32.5, table.crossline - 32.5)
        centre = table.trace == table.trace[distance.argmin()]
        found.extend(table.q[centre & np.isfinite(table.q)])
        flags |= set(table.flag[centre])
    figure = f"Q from {min(found):.0f} to {max(found):.0f}; flags: {', '.join(sorted(flags))}"
    met = np.allclose(found, 40, rtol=0.25)
    yield "`synth pocket`, each layer at its centre", figure, "40 ± 25 %", met


def flat_beds(seeds=range(UNSEEN, UNSEEN + 4)):
    model = {"traces": 800, "q": 150, "boundaries": [0.8, 1.6], "pocket_q": [150, 30, 150]}
    model |= {"pocket_width": 160, "flat": 0.7, "blueness": 0.5, "coherence": 150}
    model |= {"snr_db": 30, "snr_time": 2}
    ratios = []
    for seed in seeds:
        result = qtool.compensate(qtool.synth("strata", seed=seed, **model)).data
        under, beside = result[360:440], result[np.r_[180:280, 520:620]]
        centroids = [centroid_of(part, np.zeros(len(part)), (1.8, 2.6)) for part in (under, beside)]
        ratios.append(centroids[0] / centroids[1])
    figure = f"{min(ratios):.2f} to {max(ratios):.2f} ×"
    met = np.allclose(ratios, 1, atol=0.15)
    yield "Nearly flat, blue beds: centroid under a pocket and beside it", figure, "15 %", met


def _noisy_strip(seed):
    data = qtool.synth("strata", traces=600, snr_db=25, flat=0.3, seed=seed).data
    data[250:330] = _noisy(data[250:330], data, 0, seed)
    return data


def _muted_ends(seed):
    return end_mutes(qtool.synth("strata", traces=600, snr_db=20, stretch=0.5, seed=seed).data)


def _ragged_outline(seed):
    section = qtool.synth("strata", lines=48, traces=64, samples=501, snr_db=20, seed=seed)
    row, col = np.indices((48, 64)).reshape(2, -1)
    kept = (col > 12 + 10 * np.sin(row / 5) - row / 4) & (col + row < 95)
    return replace(section, data=section.data[kept], headers=section.headers[kept])


def false_pockets(seeds=range(UNSEEN, UNSEEN + 20)):
    for make in (_noisy_strip, _muted_ends, _ragged_outline):
        tables = (qtool.estimate(make(seed), DT, radius="auto", self_check=False) for seed in seeds)
        false = sum(bool(np.isfinite(table.trace).any()) for table in tables)
        label = f"One Q everywhere, with{make.__name__.replace('_', ' ')}"
        yield label, f"a pocket in {false} of {len(seeds)} draws", "1 at most", false <= 1


def rows():
    for check in (two_pockets, preset, flat_beds, false_pockets):
        yield from check()
