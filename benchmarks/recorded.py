"""Gathers and VSPs as they are recorded: dense beds from real logs, and faulty levels."""

from pathlib import Path

import numpy as np

import qtool
from benchmarks import wells
from benchmarks.stacks import FIELD
from benchmarks.wells import FOLDER, LOG_START, LOG_TOP, UNSEEN, mean_and_sd
from qtool.commands import synth
from qtool.engine.runner import Runner
from qtool.options.synth import Model
from qtool.reporting import Silent

TRUE_INV_Q = 0.01
# No public log spans two seconds, so the long ones are two logs end to end.
LOGS = [("torosa1",), ("boreas1",), ("f02-1",), ("f02-1", "boreas1"), ("f02-1", "torosa1")]


def joined_log(names):
    sonic, density = (np.concatenate([wells.curves(name)[at] for name in names]) for at in (1, 2))
    path = Path(FOLDER.name, "+".join(names) + ".las")
    wells.write_las(path, LOG_TOP + np.arange(len(sonic)), sonic, density)
    return str(path), 2e-6 * sonic.sum()


def gathers(well, seconds, seed, **changes):
    """Gathers of 40 offsets to 2050 m over a log, and the file of their velocities."""
    model = {"model": "cmp", "well": well, "log_start": LOG_START, "q": (1 / TRUE_INV_Q,)}
    model |= {"traces": 40, "first": 100.0, "spacing": 50.0, "events": (0.5,), "dt": 0.004}
    model |= {"samples": round((seconds + LOG_START + 0.15) / 0.004)}
    picks = synth.prepare(Model(**model), (), Runner(Silent())).recording.earth.velocities()
    velocity = Path(FOLDER.name, "velocity.txt")
    np.savetxt(velocity, np.column_stack(list(picks.values())))
    return qtool.synth(**{"gathers": 30, "snr_db": 20, "seed": seed} | model | changes), velocity


def dense_beds():
    rows_held = []
    for names in LOGS:
        well, seconds = joined_log(names)
        means, worst = [], 0.0
        for seed, frequency in enumerate((25, 30, 35), UNSEEN):
            section, velocity = gathers(well, seconds, seed, frequency=frequency)
            table = qtool.estimate(section, method="prestack", velocity=velocity)
            means.append(mean_and_sd(table)[0])
            worst = max(worst, np.abs(table.inv_q - TRUE_INV_Q).max())
            rows_held.extend(np.abs(table.inv_q - TRUE_INV_Q) <= 2 * table.inv_q_sd)
        limit = 0.003 if seconds > 1.9 else 0.005
        label = f"Gathers over {' and '.join(map(str.title, names))}, {seconds:.1f} s"
        figure = f"mean 1/Q from {min(means):.4f} to {max(means):.4f}; worst row {worst:.4f} out"
        met = np.allclose(means, TRUE_INV_Q, 0, limit) and worst <= 0.01
        yield label, figure, f"0.010 ± {limit}; 0.01", met
    figure = f"{sum(rows_held)} of {len(rows_held)}"
    yield "Their rows that hold the truth in ± 2 sd", figure, "9 in 10", np.mean(rows_held) >= 0.9


def isolated_events():
    section = qtool.synth("cmp", snr_db=0, gathers=100, seed=UNSEEN)
    velocity = Path(__file__).parent.parent / "configs/cmp-velocity.csv"
    table = qtool.estimate(section, method="prestack", velocity=velocity)
    errors = np.median(np.abs(table.inv_q.reshape(-1, 2) * [80, 50] - 1), axis=0)
    figure = "median error {:.0%} and {:.0%}".format(*errors)
    yield "One gather of isolated events at 0 dB", figure, "20 %", errors.max() < 0.2


def faulty_vsps():
    for name, true in (("two_reversed", 1 / 60), ("clipped", 1 / 60), ("echo", 0.016)):
        table = qtool.estimate(qtool.read(FIELD / f"cases/vsp_{name}.sgy"), vsp=True, layers=True)
        inv_q = mean_and_sd(table)[0]
        label = f"The whole well's 1/Q, `vsp_{name}.sgy`"
        yield label, f"{inv_q:.4f}", f"{true:.4f} ± 10 %", abs(inv_q / true - 1) <= 0.1


def two_layers(seeds=range(UNSEEN, UNSEEN + 10)):
    tables = [
        qtool.estimate(qtool.synth("vsp", snr_db=40, seed=seed), vsp=True, layers=True)
        for seed in seeds
    ]
    two = [table for table in tables if len(table) == 2]
    levels = max((abs(table.z_base[0] - 1000) / 15 for table in two), default=np.inf)
    figure = (
        f"two layers in {len(two)} of {len(tables)}; the boundary {levels:.1f} levels off at most"
    )
    yield (
        "A VSP of Q = 50 over 100, at 40 dB",
        figure,
        "3 levels",
        len(two) == len(tables) and levels <= 3,
    )


def rows():
    yield from isolated_events()
    yield from two_layers()
    if FIELD.exists():
        yield from dense_beds()
        yield from faulty_vsps()
