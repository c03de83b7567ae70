"""The answer must not jump: under harmless changes, added losses, or a moved threshold."""

import importlib
from functools import cache
from unittest import mock

import numpy as np

import qtool
from benchmarks import changes, random_stacks
from benchmarks.stacks import DT, FIELD, LINES, line

FURTHER_Q = (400, 200, 100)
UNSEEN_SEEDS = range(2000, 2300)  # the estimator's numbers were chosen on seeds under 2000
# Every constant of these modules is moved, so that no new threshold can be forgotten.
DECIDING_MODULES = (
    "qtool.attenuation.joint.screening",
    "qtool.attenuation.joint.stack_model",
    "qtool.attenuation.joint.hum",
    "qtool.spectra.signal",
)


def measured(data, times, dt=DT, **options):
    """1/Q between two times, and its standard deviation."""
    table = qtool.estimate(data, dt, times=times, **options)
    return table.inv_q[0], table.inv_q_sd[0]


@cache
def as_it_is(name):
    return measured(line(name), LINES[name][1])


def harmless_cases(name):
    """Each change's name, how far it moves 1/Q, and the standard deviation after it."""
    _, times, cut, _ = LINES[name]
    data, before = line(name), as_it_is(name)[0]
    changed = {change.__name__: change(data) for change in changes.HARMLESS}
    changed["cut_tail"] = data[:, : round(cut / DT)]
    for label, traces in changed.items():
        inv_q, sd = measured(traces.astype("f4"), times, DT / 2 if label == "resampled" else DT)
        yield label, inv_q - before, sd


def harmless_changes():
    misses, sds = [], []
    for name in LINES:
        before, sd_before = as_it_is(name)
        for label, move, sd in harmless_cases(name):
            sds.append(sd / before)
            if not abs(move) < max(0.15 * before, sd_before):
                misses.append(f"{name} {label} {move / before:+.0%}")
    held = 1 - len(misses) / len(sds)
    figure = f"{held:.0%} of {len(sds)} hold; median sd {np.median(sds):.1%}"
    if misses:
        figure += f"; not {', '.join(misses)}"
    met = held >= 0.98 and np.median(sds) <= 0.2
    yield (
        f"{len(LINES)} real lines, each harmless change",
        figure,
        "15 % or 1 sd in 98 %; sd 20 %",
        met,
    )


def further_losses():
    found, hits = [], []
    for name in LINES:
        for q in FURTHER_Q:
            dulled = qtool.compensate(line(name), DT, q, forward=True)
            inv_q, sd = measured(dulled, LINES[name][1])
            rise = inv_q - as_it_is(name)[0]
            found.append(rise * q)
            hits.append(abs(rise - 1 / q) <= max(0.2 / q, min(sd, 0.0015)))
    figure = f"{sum(hits)} of {len(hits)} found; from {min(found):.0%} to {max(found):.0%} of it"
    target = "20 %, or 1 sd up to 0.0015, in 20 of 21"
    yield "The same, a further Q of 400, 200 and 100", figure, target, np.mean(hits) >= 20 / 21


def random_draws(seeds=UNSEEN_SEEDS):
    errors, covered, by_kind = [], [], {}
    for seed in seeds:
        draw = random_stacks.draw(seed)
        inv_q, sd = measured(draw.data, random_stacks.JUDGED, draw.dt)
        error = inv_q * draw.q - 1 if np.isfinite(inv_q) else -1.0  # no answer is a wrong one
        errors.append(error)
        covered.append(abs(inv_q - 1 / draw.q) <= 2 * sd)
        for kind in draw.kinds:
            by_kind.setdefault(kind, []).append(error)
    typical, share = np.median(np.abs(errors)), np.mean(covered)
    figure = f"median error {typical:.1%}; {share:.1%} in 2 sd"
    met = typical <= 0.12 and 0.9 <= share <= 0.98
    yield f"{len(errors)} random stacks", figure, "12 %; 90 to 98 %", met
    biases = {kind: np.median(found) for kind, found in sorted(by_kind.items())}
    figure = ", ".join(f"{kind} {bias:+.0%}" for kind, bias in biases.items())
    met = max(map(abs, biases.values())) <= 0.12
    yield "Their bias, by kind of processing", figure, "12 %", met


def local_error_bars(seeds=range(1000, 1006)):
    errors, sds = [], []
    for seed in seeds:
        section = qtool.synth("strata", traces=800, q=100, flat=0, snr_db=20, seed=seed)
        table = qtool.estimate(section, times=(0.5, 2.0), radius=50)
        errors.extend(table.inv_q - 0.01)
        sds.extend(table.inv_q_sd)
    ratio = np.median(sds) / np.sqrt(np.mean(np.square(errors)))
    figure = f"the sd is {ratio:.2f} × the scatter"
    yield "Random strata, `--radius 50`", figure, "within 1.4 ×", 1 / 1.4 <= ratio <= 1.4


def _scaled(value, factor):
    if isinstance(value, dict):
        return {key: _scaled(item, factor) for key, item in value.items()}
    if isinstance(value, tuple):
        return tuple(_scaled(item, factor) for item in value)
    return type(value)(round(value * factor) if isinstance(value, int) else value * factor)


def _is_threshold(name, value):
    if not (name.startswith("_") and name.isupper()) or name in ("_CUTS", "_LIMITS"):
        return False
    values = list(value.values()) if isinstance(value, dict) else value
    values = values if isinstance(values, list | tuple) else [values]
    return all(isinstance(item, int | float) for item in values)


def threshold_moves():
    """Each threshold's name, a line's, and how many standard deviations its 1/Q moves."""
    before = {name: as_it_is(name) for name in LINES}
    for module in map(importlib.import_module, DECIDING_MODULES):
        for constant, value in list(vars(module).items()):
            for factor in (0.8, 1.2) if _is_threshold(constant, value) else ():
                with mock.patch.object(module, constant, _scaled(value, factor)):
                    for name, (inv_q, sd) in before.items():
                        move = measured(line(name), LINES[name][1], self_check=False)[0] - inv_q
                        yield f"{constant} × {factor}", name, np.nan_to_num(abs(move) / sd, nan=99)


def moved_thresholds():
    moves = list(threshold_moves())
    constant, name, worst = max(moves, key=lambda move: move[2])
    figure = f"{worst:.2f} sd at worst ({name}, `{constant}`)"
    count = len(moves) // (2 * len(LINES))
    yield f"Each of {count} thresholds, moved by a fifth each way", figure, "1 sd", worst < 1


def rows():
    yield from random_draws()
    yield from local_error_bars()
    if (FIELD / LINES["Alaska"][0]).exists():
        for check in (harmless_changes, further_losses, moved_thresholds):
            yield from check()
