"""What must hold across files: tables under water, one operator for several lines, and angles."""

import tempfile
import tracemalloc
from pathlib import Path

import numpy as np

import qtool
from benchmarks.stacks import DT

UNSEEN = 200  # the first seed; no number was chosen on these


def rms_apart(first, second):
    return float((first - second).std() / second.std())


def table_under_water(floors=(1.6, (0.6, 1.6))):
    for floor in floors:
        section = qtool.synth(q=80, water_bottom=floor, samples=1100, snr_db=25, seed=UNSEEN)
        by_table = qtool.compensate(section, q=qtool.estimate(section)).data
        true = qtool.compensate(section, q=80, water_bottom="header").data
        apart = rms_apart(by_table, true)
        where = "a sloping floor" if np.ndim(floor) else f"{floor} s of water"
        yield (
            f"`estimate`'s table under {where}",
            f"{apart:.1%} from the truth",
            "10 %",
            apart <= 0.1,
        )


def crossing_lines():
    """Three lines of a little different Q, whose traces 60 to 100 are the same."""
    model = {"traces": 160, "snr_db": 20, "water_bottom": 0.3}
    lines = [qtool.synth(q=q, seed=UNSEEN + q, **model).data for q in (70, 80, 95)]
    for line in lines[1:]:
        line[60:100] = lines[0][60:100]
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "survey.json")
        first = qtool.compensate(lines[0], DT, measure_on=lines, save_operator=path)
        results = [qtool.compensate(line, DT, operator=path) for line in lines]
    repeat = rms_apart(results[0], first)
    yield "A saved operator, against its first run", f"{repeat:.0e}", "1e-4", repeat <= 1e-4
    for label, shared in (("share 40 traces", slice(60, 100)), ("inner 20", slice(70, 90))):
        apart = max(rms_apart(one[shared], results[0][shared]) for one in results[1:])
        name = f"Three lines that {label}" if shared.start == 60 else "The same, in their inner 20"
        yield name, f"{apart:.1%} apart", "2 %", apart <= 0.02


def angle_stacks():
    beds = qtool.synth(q="inf", traces=160, samples=501, seed=UNSEEN).data
    noise = 1e-3 * beds.std() * np.random.default_rng(UNSEEN).standard_normal(beds.shape, "f4")
    stacks = {
        angle: noise + qtool.compensate(beds, DT, 80 * np.cos(np.radians(angle)) ** 2, forward=True)
        for angle in (5, 35)
    }
    for label, options in (("`--q`", {"q": 80}), ("`--measure-on`", {"measure_on": stacks[5]})):
        near, far = (
            qtool.compensate(stacks[angle], DT, angle=angle, **options)[:, 200:350].std()
            for angle in stacks
        )
        figure = f"far over near {far / near:.2f}"
        yield f"Stacks at 5° and 35°, by {label}", figure, "1 ± 0.1", abs(far / near - 1) <= 0.1


def many_lines(count=200):
    peaks = []
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "line.sgy")
        line = qtool.synth(traces=128, snr_db=25)
        qtool.write(path, line)
        for files in (2, 2, count):  # the first makes the plans
            tracemalloc.start()
            qtool.estimate(line, measure_on=[path] * files, self_check=False, jobs=1)
            peaks.append(tracemalloc.get_traced_memory()[1])
            tracemalloc.stop()
    ratio = peaks[2] / peaks[1]
    yield f"{count} lines pooled", f"{ratio:.2f} times the memory of two", "1.2", ratio <= 1.2


def rows():
    for check in (table_under_water, crossing_lines, angle_stacks, many_lines):
        yield from check()
