"""Records that mislead an estimator, and records that are large."""

import time
import warnings

import numpy as np

import qtool
from benchmarks.stacks import DT, FIELD, centroid_of, line

CASES = FIELD / "cases"
UNSEEN = 200  # the first seed; no number was chosen on these


def with_warnings(function, *arguments, **options):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        result = function(*arguments, **options)
    return result, " ".join(str(one.message) for one in caught)


def measured(name, **options):
    return with_warnings(qtool.estimate, qtool.read(CASES / f"{name}.sgy"), **options)


def covers(table, inv_q, row=-1):
    return abs(table.inv_q[row] - inv_q) <= 2 * table.inv_q_sd[row]


def figure_of(table, row=-1):
    return f"1/Q = {table.inv_q[row]:.4f} ± {table.inv_q_sd[row]:.4f}"


def stacks_and_gathers():
    rays = {"velocity": CASES / "gather_q80_velocity.csv", "nmo_applied": False}
    for name, options in (
        ("line_q70_multiples", {}),
        ("gather_q80_multiples", rays | {"method": "prestack"}),
    ):
        named = "multiples" in measured(name, **options)[1]
        yield f"`{name}`", "named" if named else "not named", "multiples are named", named
    for name, q, options in (
        ("line_cut_and_smear", 100, {"times": (1, 2.5)}),
        ("line_delays", 80, {}),
        ("gathers_delays", 80, rays),
    ):
        table, said = measured(name, **options)
        met = covers(table, 1 / q) and not (name == "line_delays" and said)
        yield f"`{name}`", figure_of(table), f"{1 / q:.4f} within 2 sd", met
    said = measured("line_twin")[1]
    yield "Their clean twin", said or "no warning", "no warning", not said


def flat_pocket():
    result = qtool.compensate(qtool.read(CASES / "line_flat_pocket.sgy")).data
    beside = np.r_[:90, 310 : len(result)]
    under, beside = (
        centroid_of(part, np.zeros(len(part)), (1.1, 1.7))
        for part in (result[150:250], result[beside])
    )
    figure = f"centroids {under:.1f} and {beside:.1f} Hz"
    yield "`line_flat_pocket`", figure, "within 15 %", abs(under / beside - 1) <= 0.15


def vsps():
    for name, inv_q, options in (
        ("vsp_side_echo", 0, {}),
        ("vsp_free_surface", 0, {}),
        ("vsp_das_gauge", 1 / 60, {"gauge_length": 20}),
        ("vsp_das_common_noise", 1 / 60, {}),
    ):
        table, _ = measured(name, vsp=True, layers=True, **options)
        trusted = np.flatnonzero(table.flag == "ok")
        is_right = [
            covers(table, inv_q, row) or abs(table.q[row] / 60 - 1) < 0.05 for row in trusted
        ]
        figure = "; ".join(figure_of(table, row) for row in trusted) or "no layer is `ok`"
        met = all(is_right) and bool(trusted.size or not inv_q)
        yield f"`{name}`", figure, f"{inv_q:.4f}", met


def other_edges():
    alone = qtool.estimate(line("Volve"), DT, times=(1.2, 2), self_check=False).q[0]
    among = qtool.estimate(line("Volve"), DT, times=(0.6, 1.2, 2, 2.8), self_check=False).q[1]
    figure = f"Q = {alone:.1f} and {among:.1f}"
    met = abs(alone / among - 1) <= 0.05
    yield "Volve from 1.2 to 2 s, alone and among other edges", figure, "within 5 %", met


def many_pockets(count=70, spacing=514):
    """Pockets of 32 traces, with Q = 30 from 0.6 to 1 s in 150."""
    clear = qtool.synth("strata", q="inf", traces=count * spacing, samples=501, seed=UNSEEN).data
    firsts = spacing * np.arange(count) + np.random.default_rng(UNSEEN).integers(100, 300, count)
    inside = firsts[:, None] + np.arange(32)
    data = qtool.compensate(clear, DT, 150, forward=True)
    layered = np.where((np.arange(501) >= 150) & (np.arange(501) < 250), 30.0, 150.0)
    data[inside.ravel()] = qtool.compensate(clear[inside.ravel()], DT, layered, forward=True)
    noise = np.random.default_rng(UNSEEN).standard_normal(data.shape, "f4")
    data += noise * data[:, 275:425].std() / 10 ** (30 / 20)
    result = qtool.compensate(data, DT)
    plain = qtool.compensate(data, DT, radius="all")

    def deep(traces):
        return centroid_of(traces, np.zeros(len(traces)), (1.1, 1.7)), traces[:, 275:425].std()

    mended = 0
    for first in firsts:
        under, beside = deep(result[first + 6 : first + 26]), deep(result[first + 70 : first + 200])
        centroids, levels = np.divide(under, beside)
        mended += abs(centroids - 1) <= 0.2 and abs(20 * np.log10(levels)) <= 3
    is_far = np.abs(np.arange(len(data))[:, None] - firsts - 16).min(axis=1) > 70
    raised = result[is_far, 275:425].std(axis=1) > 1.41 * plain[is_far, 275:425].std(axis=1)
    figure = f"{mended} mended, and {raised.sum()} other traces raised by 3 dB"
    met = mended >= 0.9 * count and not raised.any()
    yield f"{count} pockets of 32 traces in {len(data):,}", figure, "nine in ten, and none", met


def fine_sampling():
    spent = []
    for dt in (0.0016, 0.0016, 0.0002):  # the first makes the plans
        section = qtool.synth("strata", dt=dt, samples=round(3 / dt), traces=256, snr_db=25)
        began = time.process_time()
        table = qtool.estimate(section, jobs=1)
        spent.append(time.process_time() - began)
    ratio = spent[2] / spent[1]
    figure = f"{ratio:.1f} times the CPU; used to {table.t_base[-1]:.2f} s of 3"
    met = ratio <= 8 and table.t_base[-1] > 2.7
    yield "Eight times the samples, at 0.2 ms", figure, "8 times, and all of it", met


def rows():
    if CASES.exists():
        for check in (stacks_and_gathers, flat_pocket, vsps, other_edges):
            yield from check()
    yield from many_pockets()
    yield from fine_sampling()
