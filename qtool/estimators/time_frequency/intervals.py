"""Choose the time range and the intervals of a joint fit from the data."""

from itertools import pairwise

import numpy as np

from qtool.estimators.time_frequency.joint import Equations, solve, travel_times
from qtool.numerics.arrays import Array, divide
from qtool.spectra.signal import Cells

_SIGNIFICANT_CHANGE = 4.0  # in standard deviations; many boundaries are tried
_MAX_INTERVALS = 10


def signal_range(cells: Cells, top: float, base: float) -> tuple[float, float]:
    """The times between which the cells hold signal."""
    strength = cells.weights.sum(axis=1)
    held = cells.windows.centres[strength > 0.1 * strength.max()]
    if len(held) < 2:
        return top, base
    half = cells.windows.duration / 2
    return max(top, held[0] - half), min(base, held[-1] + half)


def choose_edges(system: Equations, top: float, base: float) -> Array:
    """As many intervals as the data can tell apart: a boundary is kept only where Q changes."""
    thinnest = system.cells.windows.duration
    step = max(thinnest / 8, (base - top) / 120)
    step = min(
        (n * 10 ** np.floor(np.log10(step)) for n in (1, 2, 5, 10)), key=lambda n: abs(n - step)
    )
    grid = np.arange(np.ceil(top / step), base / step) * step
    grid = grid[(grid > top + 1.2 * thinnest) & (grid < base - 1.2 * thinnest)]

    def with_best(inner: list[float]) -> list[float] | None:
        free = [time for time in grid if all(abs(time - edge) >= thinnest - 1e-9 for edge in inner)]
        trials = [sorted([*inner, time]) for time in free]
        return max(trials, key=lambda trial: _explained(system, [top, *trial, base]), default=None)

    chosen: list[float] = []
    trial: list[float] | None = []
    # A thin layer shows only once both of its boundaries are in, so look one step past a failure.
    while trial is not None and len(trial) < min(len(chosen) + 2, _MAX_INTERVALS - 1):
        trial = with_best(trial)
        for at in 2 * list(range(len(trial or ()))):  # let each boundary settle among the rest
            trial = trial and with_best(trial[:at] + trial[at + 1 :])
        if trial and _weakest_change(system, [top, *trial, base]) > _SIGNIFICANT_CHANGE:
            chosen = trial
    return np.array([top, *chosen, base])


def _explained(system: Equations, edges: list[float]) -> float:
    design = travel_times(system.cells, np.array(edges))
    right = design.T @ system.right
    return float(right @ np.linalg.lstsq(design.T @ system.normal @ design, right, rcond=1e-10)[0])


def _weakest_change(system: Equations, edges: list[float]) -> float:
    """The least significant step of 1/Q between intervals, in standard deviations.

    A step of a few percent is of no use and within the method's own bias, however significant.
    """
    inv_q, covariance = solve(system, np.array(edges))
    if (inv_q[1:-1] < 0).any() or (inv_q < -2 * np.sqrt(np.abs(np.diag(covariance)))).any():
        return 0.0  # a layer that gains high frequencies shows tuning, not Q
    steps = np.diff(np.eye(len(inv_q)), axis=0)
    floors = [0.025 * max(abs(above), abs(below)) for above, below in pairwise(inv_q)]
    variance = np.diag(steps @ covariance @ steps.T) + np.square(floors)
    return float(np.min(divide(np.abs(steps @ inv_q), np.sqrt(np.abs(variance)))))
