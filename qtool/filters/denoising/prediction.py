"""Fit and apply a prediction filter across traces, for every time window and frequency at once.

Each of those is a lane, with a complex filter f of its own. It predicts forward and backward:

    x[n] ≈ Σ f[k] x[n − 1 − k]        x[n] ≈ Σ conj(f[k]) x[n + 1 + k]
"""

import numpy as np

from qtool.numerics.arrays import Array
from qtool.numerics.compiled import compiled

LANES = 64  # the twin in C works on this many at a time
_FEWEST = 3  # live traces; fewer are passed on as they are
_PREWHITENING = 1e-4
_CHANCE = 1.2  # times the power that a filter of this length would explain of noise alone
_MOST_CHANCE = 0.15
_TRUST = 0.1  # of a window's summed miss: a smaller one favours neither direction
_TINY = np.float32(1e-30)


def predicted(spectra: Array, runs: list[tuple[Array, Array]], order: int) -> Array:
    """The weighted sum of the predictions of some runs, each its rows and their weights.

    `spectra` is (real or imaginary, traces, a multiple of LANES). A short run gets a short filter.
    """
    signal = np.zeros_like(spectra)
    if not runs:
        return signal
    rows, weights = map(np.concatenate, zip(*runs, strict=True))
    lengths = np.array([len(run) for run, _ in runs])
    orders = np.where(lengths >= _FEWEST, np.clip(lengths // 4, 1, order), 0)
    plan = np.column_stack([np.cumsum(lengths), orders]).astype(np.int64)
    room = np.empty((2 * (lengths.max() + 2 * (order + 1) ** 2 + order), LANES), np.float32)
    predict_runs(spectra, rows.astype(np.int64), weights, plan, room, signal)
    return signal


@compiled
def predict_runs(
    spectra: Array, rows: Array, weights: Array, plan: Array, room: Array, out: Array
) -> None:
    """`plan` has the end of each run among the `rows`, and its filter's length or 0 for none.
    `room` is for the twin to work in."""
    start = 0
    for end, order in plan.tolist():
        run = rows[start:end]
        traces = spectra[0, run] + 1j * spectra[1, run]
        signal = weights[start:end, None] * (_signal(traces, order) if order else traces)
        out[0, run] += signal.real
        out[1, run] += signal.imag
        start = end


def _signal(traces: Array, order: int) -> Array:
    """The predictable part of (traces, lanes) spectra. Beside a fault one side predicts well and
    the other not at all, so each counts by how little it misses."""
    taps, usual_miss = _filter(traces, order)
    count = len(traces)
    forward = np.zeros_like(traces)
    backward = np.zeros_like(traces)
    for lag, tap in enumerate(taps, 1):
        forward[order:] += tap * traces[order - lag : count - lag]
        backward[:-order] += tap.conj() * traces[lag : count - order + lag]
    forward[:order] = backward[:order]
    backward[-order:] = forward[-order:]
    ahead, behind = (np.abs(side - traces) ** 2 + usual_miss for side in (forward, backward))
    share = behind / (ahead + behind)
    return share * forward + (1 - share) * backward


def _filter(traces: Array, order: int) -> tuple[Array, Array]:
    """The (order, lanes) filter that predicts best both ways, and the miss that is usual for it.

    It is scaled down as the share of power that it explains nears what chance would give.
    """
    count = len(traces)
    lagged = np.array([traces[order - lag : count - lag] for lag in range(order + 1)])
    forward = lagged.conj().transpose(2, 0, 1) @ lagged.transpose(2, 1, 0)
    both = forward + forward[:, ::-1, ::-1].conj()
    energy = both[:, 0, 0].real + _TINY
    normal = both[:, 1:, 1:]
    wanted = both[:, 1:, :1]
    diagonal = np.arange(order)
    floor = energy[:, None] + forward[:, diagonal + 1, diagonal + 1].real
    normal[:, diagonal, diagonal] += _PREWHITENING * floor
    taps = np.linalg.solve(normal, wanted)
    explained = (wanted.conj() * taps).real.sum(axis=(1, 2))
    share = np.minimum(explained / energy, 1) + 1e-12
    chance = min(_CHANCE * order / (count - order), _MOST_CHANCE)
    belief = np.maximum(1 - chance * (1 - share) / share, 0)
    return taps[..., 0].T * belief, energy * (1 - share) * _TRUST + _TINY
