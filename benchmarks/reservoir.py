"""A thin gas sand: 0.1 s of Q = 15 in 120, which adds 5.8 ms to t*."""

import tempfile
from pathlib import Path

import numpy as np

import qtool
from benchmarks.stacks import DT

UNSEEN = 200  # the first seed; no number was chosen on these
EXTRA = 0.1 * (1 / 15 - 1 / 120)
SAND = {"q": 120, "boundaries": [1.2, 1.3], "pocket_q": [120, 15, 120], "snr_db": 26}
LINE = SAND | {"traces": 720, "pocket_width": 180, "coherence": 30}


def sand_rows(table, top=1.2):
    """The rows of the interval that begins nearest to `top`."""
    return np.abs(table.t_top - top) < 0.09


def row_of(name, found, tolerance, most_scatter=None):
    """`found` has the t* inside and outside the sand, for each draw."""
    extra = np.mean([inside.mean() - outside.mean() for inside, outside in found])
    scatter = np.mean([outside.std() for _, outside in found])
    figure = f"{1000 * extra:.1f} ms, with a scatter of {1000 * scatter:.1f} ms outside"
    target = f"5.8 ms ± {tolerance:.0%}" + (f", {1000 * most_scatter:g} ms" if most_scatter else "")
    met = abs(extra / EXTRA - 1) <= tolerance and scatter <= (most_scatter or np.inf)
    return name, figure, target, met


def inside_and_outside(table, rows, apart):
    """The t* of the `rows` in the sand, and of those well away, by their places from its middle."""
    return table.tstar[rows & (apart <= 60)], table.tstar[rows & (apart >= 130)]


def on_a_line(table, rows):
    return inside_and_outside(table, rows, np.abs(table.trace - 360.5))


def on_gathers(table):
    return inside_and_outside(table, sand_rows(table), np.abs(table.cdp - 200.5))


def thin_sand(draws=4):
    sections = [qtool.synth("strata", seed=UNSEEN + draw, **LINE) for draw in range(draws)]
    for label, times in (("alone", (1.2, 1.3)), ("among other edges", (0.3, 1.2, 1.3, 2.2))):
        tables = [qtool.estimate(one, times=times, radius=30, self_check=False) for one in sections]
        found = [on_a_line(table, sand_rows(table)) for table in tables]
        yield row_of(f"A sand 180 traces wide, {label}", found, 0.2, 0.0015)


def dipping_sand(draws=4):
    """The same line, with each trace moved up by a whole number of samples."""
    shifts = np.arange(720) // 12
    horizons = [edge - DT * shifts for edge in (1.2, 1.3)]
    found = []
    for draw in range(draws):
        flat = qtool.synth("strata", seed=UNSEEN + draw, samples=811, **LINE).data
        data = np.take_along_axis(flat, shifts[:, None] + np.arange(751), axis=1)
        table = qtool.estimate(data, DT, horizons=horizons, radius=30, self_check=False)
        found.append(on_a_line(table, np.isfinite(table.tstar)))
    yield row_of("The same between dipping horizons", found, 0.25)


def in_a_cube(draws=2):
    model = SAND | {"lines": 96, "traces": 96, "pocket_width": 48, "coherence": 8, "samples": 551}
    found = []
    for draw in range(draws):
        cube = qtool.synth("strata", seed=UNSEEN + draw, **model)
        table = qtool.estimate(cube, times=(1.2, 1.3), radius=8, self_check=False)
        apart = np.hypot(table.inline - 48.5, table.crossline - 48.5)
        found.append((table.tstar[apart <= 14], table.tstar[apart >= 38]))
    yield row_of("The same in a cube, 48 traces across", found, 0.25)


def from_gathers(draws=4):
    found = []
    for draw in range(draws):
        gathers = qtool.synth("reservoir", seed=UNSEEN + draw)
        options = {"velocity": 2500, "times": (0.3, 1.2, 1.3, 2.2), "radius": 30}
        table = qtool.estimate(gathers, method="prestack", self_check=False, **options)
        found.append(on_gathers(table))
    yield row_of("The same from gathers, by `prestack`", found, 0.25)


def bright_spot_draws(draws):
    """For each draw, without and with a tuned bed eight times as strong as the rest: the t* there
    over the usual one, and its sd."""
    spikes = np.zeros((1, 751), "f4")
    spikes[0, [310, 315]] = 1, -1
    freqs = np.fft.rfftfreq(751, DT)
    ricker = (freqs / 30) ** 2 * np.exp(-((freqs / 30) ** 2))
    event = qtool.compensate(np.fft.irfft(np.fft.rfft(spikes) * ricker, 751), DT, 120, forward=True)
    found = []
    for draw in range(draws):
        beds = qtool.synth("strata", q=120, traces=720, coherence=30, snr_db=26, seed=UNSEEN + draw)
        for size in (0, 8):
            data = beds.data.copy()
            data[270:450] += size * data[:, 280:350].std() * event / np.abs(event).max()
            table = qtool.estimate(data, DT, times=(1.2, 1.3), radius=30, self_check=False)
            middle = np.abs(table.trace - 360.5).argmin()
            found.append((table.tstar[middle] - np.median(table.tstar), table.tstar_sd[middle]))
    return np.reshape(found, (draws, 2, 2))


def bright_spot(draws=20):
    tstar, sd = bright_spot_draws(draws).T
    plain, bright = np.sum(tstar > 2 * sd, axis=1)
    figure = (
        f"significant in {bright} of {draws} draws, and in {plain} without it; it moves t* by "
        f"{1000 * np.abs(tstar[1] - tstar[0]).max():.1f} ms at most"
    )
    yield "A bright tuned bed with no loss", figure, "1 in 20", bright <= draws // 20


def average_q():
    data = qtool.synth(traces=16).data
    with tempfile.TemporaryDirectory() as folder:
        by_interval = Path(folder, "interval.csv")
        by_interval.write_text("t_top,t_base,q\n0,1,120\n1,2,50\n2,3,100\n")
        averages = np.arange(1, 4) / np.cumsum(1 / np.array([120, 50, 100]))
        by_average = Path(folder, "average.csv")
        rows = [f"{time},{q:.2f}\n" for time, q in enumerate(averages, 1)]
        by_average.write_text("time,q_average\n" + "".join(rows))
        ours, true = (qtool.compensate(data, DT, path) for path in (by_average, by_interval))
    apart = (ours - true).std() / true.std()
    yield "Rows of `time,q_average`, against Q by interval", f"{apart:.2%}", "1 %", apart <= 0.01


def rows():
    for check in (thin_sand, dipping_sand, in_a_cube, from_gathers, bright_spot, average_q):
        yield from check()
