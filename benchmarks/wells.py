"""Ties, and Q with a well's help, on the public wells and on synthetics from their logs."""

import tempfile
import warnings
from functools import cache
from pathlib import Path

import numpy as np

import qtool
from benchmarks.stacks import FIELD
from qtool.io.wells.las import read_logs
from qtool.wells.conditioning import condition

UNSEEN = 500  # the first seed; none from here on was used in tuning
WELLS = FIELD / "wells"
TOROSA_SPAN = [2.46, 2.98]
MEASURED_FROM = {"torosa1": 2880, "boreas1": 0, "f02-1": 310}  # metres; above, a log is made up
LOG_TOP, LOG_START = 200.0, 0.2
FOLDER = tempfile.TemporaryDirectory()
LAS_HEADER = (
    "~V\nVERS. 2.0 :\nWRAP. NO :\n~W\nNULL. -999.25 :\n~C\nDEPT.M :\nDT.US/M :\nRHOB.KG/M3 :\n~A"
)


def write_las(path, depth, sonic, density):
    np.savetxt(
        path, np.column_stack([depth, sonic, density]), "%.3f", header=LAS_HEADER, comments=""
    )
    return path


@cache
def curves(name):
    """Depth, sonic, density and two-way time of a well's measured part, moved up near the top."""
    layers = condition(read_logs(str(WELLS / f"{name}.las"), {}, [], [])).layers
    kept = layers.depths[:-1] > MEASURED_FROM[name]
    depth, times = layers.depths[:-1][kept], layers.times[:-1][kept]
    sonic, density = 1e6 / layers.velocity[kept], layers.density[kept]
    return depth - depth[0] + LOG_TOP, sonic, density, times - times[0] + LOG_START


@cache
def moved_well(name):
    """The options that name that log, and the time at which it ends."""
    *logs, times = curves(name)
    path = write_las(Path(FOLDER.name, f"{name}.las"), *logs)
    return {"well": path, "log_start": LOG_START}, times[-1]


def stack(name, seed=0, **model):
    well, end = moved_well(name)
    usual = {"q": 100, "snr_db": 20, "traces": 48, "dt": 0.002, "frequency": 40}
    model = usual | model
    return qtool.synth(samples=round((end + 0.1) / model["dt"]), seed=seed, **well, **model)


def primaries_of(name, dt, frequency=30):
    """A Ricker wavelet at each boundary of the log."""
    _, sonic, density, times = curves(name)
    impedance = density / sonic
    lags = np.arange(0, times[-1] + 0.1, dt)[:, None] - times[1:]
    phase = (np.pi * frequency * lags) ** 2
    return (
        (1 - 2 * phase) * np.exp(-phase) @ (np.diff(impedance) / (impedance[1:] + impedance[:-1]))
    )


def turned(trace, dt, shift, degrees):
    freqs = np.fft.rfftfreq(2 * len(trace), dt)
    angles = np.radians(degrees) - 2 * np.pi * freqs * shift
    return np.fft.irfft(np.fft.rfft(trace, 2 * len(trace)) * np.exp(1j * angles))[: len(trace)]


def known_shift_and_phase(seeds=range(UNSEEN, UNSEEN + 10)):
    errors = []
    for name in MEASURED_FROM:
        trace = turned(primaries_of(name, 0.004), 0.004, 0.014, 50)
        for seed in seeds:
            noise = np.random.default_rng(seed).standard_normal(len(trace)) * trace.std() / 10**0.5
            table = qtool.tie(trace + noise, 0.004, **moved_well(name)[0])
            errors.append([1000 * table.shift[0] - 14, table.phase[0] - 50])
    shift, phase = np.abs(errors).max(axis=0)
    figure = f"worst of {len(errors)}: {shift:.1f} ms, {phase:.0f}°"
    met = shift <= 2 and phase <= 12
    yield "A trace from each log, shifted 14 ms and turned 50°, at 10 dB", figure, "2 ms, 12°", met


def torosa():
    trace, well = qtool.read(WELLS / "torosa1.sgy"), WELLS / "torosa1.las"
    before = qtool.tie(trace, well=well, times=TOROSA_SPAN)
    figure = f"{before.correlation[0]:.2f}, {before.phase[0]:+.0f}°"
    met = before.correlation[0] >= 0.85 and abs(before.phase[0]) <= 15
    yield "Torosa-1, 2.46 to 2.98 s", figure, "0.85, within 15°", met

    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        after = qtool.tie(qtool.compensate(trace, well=well), well=well, times=TOROSA_SPAN)
    warned = any("the tie fell" in str(warning.message) for warning in caught)
    figure = (
        f"{after.correlation[0]:.2f}, {after.phase[0]:+.0f}°; {'a' if warned else 'no'} warning"
    )
    met = abs(after.phase[0] - before.phase[0]) <= 5
    met &= warned or after.correlation[0] >= before.correlation[0] - 0.02
    yield "The same after `compensate --well`", figure, "within 5°; falls by 0.02, or warns", met


def wrong_traces(count=20):
    lines = [qtool.read(FIELD / f"{name}.sgy") for name in ("alaska_31_81", "volve_line")]
    for name in MEASURED_FROM:
        well = moved_well(name)[0] | {"log_start": 1.0}
        picks = [line.data[at] for line in lines for at in np.linspace(85, 200, count, dtype=int)]
        poor = sum(qtool.tie(trace, 0.004, **well).flag[0] == "poor" for trace in picks)
        label = f"{name.title()} against traces of other lines"
        yield label, f"`poor` in {poor} of {len(picks)}", "9 in 10", poor >= 0.9 * len(picks)


def mean_and_sd(table):
    thickness = table.t_base - table.t_top
    return np.average(table.inv_q, weights=thickness), np.average(table.inv_q_sd, weights=thickness)


def intrinsic(seeds=range(UNSEEN, UNSEEN + 5)):
    options = {"intrinsic": True, "at": "trace=9", "self_check": False}
    for name in MEASURED_FROM:
        well, end = moved_well(name)
        tables = [qtool.estimate(stack(name, seed), **well, **options) for seed in seeds]
        inv_q, sd = np.array([mean_and_sd(table) for table in tables]).T
        label = f"`--intrinsic` on a full-wave stack from {name.title()}, {end - LOG_START:.1f} s"
        figure = f"Q from {1 / inv_q.max():.0f} to {1 / inv_q.min():.0f}; sd {sd.mean():.4f}"
        yield label, figure, "100 ± 12 %", np.allclose(1 / inv_q, 100, rtol=0.12)


def wrong_logs(seeds=range(UNSEEN, UNSEEN + 10)):
    held = []
    for name in MEASURED_FROM:
        depth, sonic, density, times = curves(name)
        for seed in seeds:
            random = np.random.default_rng(seed)
            noisy = sonic * (1 + 0.03 * random.standard_normal(len(sonic)))
            well = write_las(Path(FOLDER.name, "noisy.las"), depth, noisy, density)
            shots = np.column_stack([depth, times + random.uniform(-0.004, 0.004, len(times))])
            np.savetxt(Path(FOLDER.name, "shots.txt"), shots[::150])
            table = qtool.estimate(
                stack(name, seed),
                well=well,
                checkshots=Path(FOLDER.name, "shots.txt"),
                at="trace=9",
                intrinsic=True,
                self_check=False,
            )
            inv_q, sd = mean_and_sd(table)
            held.append(abs(inv_q - 0.01) <= 2 * sd)
    label = "The same with checkshots wrong by 4 ms, and 3 % of noise in the sonic"
    yield label, f"in ± 2 sd {sum(held)} times of {len(held)}", "9 in 10", np.mean(held) >= 0.9


def dispersion():
    for disperses in (False, True):
        phases = []
        for name in MEASURED_FROM:
            well = moved_well(name)[0] | {"at": "trace=9"}
            section = stack(name, UNSEEN, q=60, snr_db=30, dispersion=disperses)
            result = qtool.compensate(section, start=0, **well)  # the quiet top is no water
            ties = [qtool.tie(one, **well) for one in (section, result)]
            phases.append([table.phase[-1] for table in ties])
        before, after = np.array(phases).T
        figure = ", ".join(f"{one:+z.0f}° to {other:+z.0f}°" for one, other in phases)
        if disperses:
            yield "The same with dispersion", figure, "within 15° of 0", np.abs(after).max() <= 15
        else:
            label = "Deep phase after `compensate --well`, with amplitude loss alone"
            yield label, figure, "within 5°", np.abs(after - before).max() <= 5


def rows():
    for check in (known_shift_and_phase, torosa, wrong_traces, intrinsic, wrong_logs, dispersion):
        yield from check()
