"""What a compensation does to some traces, in figures and in words."""

import numpy as np

from qtool.io.traces.layout import Block
from qtool.jobs.compensate.job import Compensation
from qtool.jobs.compensate.verdict import give_verdict
from qtool.jobs.dataset import Dataset
from qtool.jobs.judging import judged_traces, neighbouring_traces
from qtool.model.qtable import Measurement, QTable, tabulate
from qtool.model.units import brief_time, times_text
from qtool.numerics.arrays import divide
from qtool.spectra.figures import Figures

_LAYERS, _PLACES = 40, 100  # into which a Q volume is averaged


def applied_table(compensation: Compensation, block: Block) -> QTable:
    """The Q that was applied, as a table; a volume's is taken at some of the block's traces."""
    if compensation.table:
        return compensation.table
    constant = isinstance(compensation.settings.q, float)
    block = block[:: -(-len(block) // (1 if constant else _PLACES))]
    times, tstar = np.broadcast_arrays(block.times, compensation.tstar(block), block.data)[:2]
    tops = np.clip(compensation.start(block), times[:, 0], times[:, -1])
    edges = np.linspace(tops, times[:, -1], 2 if constant else _LAYERS + 1, axis=1)
    gathered = np.array([np.interp(*row) for row in zip(edges, times, tstar, strict=True)])
    inv_q, none = divide(np.diff(gathered), np.diff(edges)), np.zeros(1)
    return tabulate("given", Measurement(inv_q, none, none, none), edges, tops, block.location())


def tell_result(compensation: Compensation, dataset: Dataset) -> Figures:
    """Sum up what the compensation does to a sample of its input, and warn if it does harm."""
    before, report = judged_traces(dataset.sample), dataset.report
    report.note(_describe_gain(compensation, before))
    figures = compensation.judge.figures(before, compensation(before)[0])
    if not before.live_data.any():
        return figures
    for name, window in (("Shallow", figures.shallow), ("Deep", figures.deep)):
        report.note(f"{name}, {times_text(*window.span, decimals=2)}: {window.describe()}.")
    shift = figures.deep.shift
    report.note(
        f"The deep window changes by {figures.tilt:+z.1f} dB against the shallow one, and its "
        f"events move {brief_time(abs(shift))} {'later' if shift > 0 else 'earlier'}."
    )
    settings = compensation.settings
    if settings.mode != "amplitude" and not settings.forward and not compensation.idle:
        report.note(
            f"Undoing dispersion turns the deep wavelet by {figures.deep.rotation:+z.0f}°. If the "
            "phase was corrected already, give --mode amplitude."
        )
    if settings.mode != "phase" and not settings.forward and not compensation.idle:
        give_verdict(compensation, figures, neighbouring_traces(dataset), report)
    return figures


def _describe_gain(compensation: Compensation, block: Block) -> str:
    middle, settings = block[len(block) // 2 :][:1], compensation.settings
    tstar, end = float(compensation.tstar(middle)[0, -1]), float(middle.times[0, -1])
    text = f"t* reaches {brief_time(tstar)} at {times_text(end, decimals=2)}."
    if settings.gain_limit is None or compensation.idle:
        return text
    peak = 20 * np.log10(max(compensation.gain(middle)[2].max(), 1))
    limit = settings.gain_limit
    rule = f"is limited to {limit:g} dB" if isinstance(limit, float) else "follows the noise"
    return f"{text} The {settings.method} gain {rule}, and peaks at {peak:.0f} dB."
