"""The joint fit: ln P(t, f) = w(f) + g(t) − 2π f t*(t), with source w and gain g left free."""

from dataclasses import dataclass, replace

import numpy as np

from qtool.model.attenuation import log_loss
from qtool.model.qtable import Measurement
from qtool.numerics.arrays import Array, divide, smoothstep, triangle_matrix
from qtool.options.estimate import EstimateSettings
from qtool.spectra.signal import Cells, smoothed
from qtool.spectra.spectrogram import Sums, Windows

OWN_BIAS = 0.005  # of 1/Q: what is left on endless synthetic data
_STEP_SD = 0.03  # how much 1/Q may plausibly change between intervals: a light smoothing


@dataclass(frozen=True)
class Equations:
    """Normal equations for the t* of each window, with source and gain eliminated.

    `scatter` is the covariance of `right` that the misfit implies, and `replicas` are its changes
    when one block of traces at a time is left out. `source` and `gain` are those of a free fit.
    """

    cells: Cells
    normal: Array
    right: Array
    scatter: Array
    replicas: Array
    source: Array
    gain: Array
    tstar: Array
    freqs: Array  # what each bin really measures

    @property
    def free_fit(self) -> Array:
        """ln of the signal power in each cell, with t* free in every window."""
        loss = 2 * log_loss(self.tstar[:, None], self.freqs)
        return self.source + self.gain[:, None] + loss


def equations(cells: Cells, blocks: Sums | None = None) -> Equations:
    """Reduce the cells to equations. `blocks` are the sums of separate blocks of traces."""
    values, windows = cells.log_signal * (cells.weights > 0), cells.windows
    freqs = windows.freqs
    weights, source = _without_outliers(cells, values)
    cells = replace(cells, weights=weights)
    # A window smooths the spectrum, so each bin really measures a frequency nearer the peak.
    spread = 1 / (np.sqrt(3) * windows.duration)
    used = weights.any(axis=0)
    if used.sum() > 2:
        slope = np.zeros(len(freqs))
        slope[used] = triangle_matrix(used.sum(), 1) @ np.gradient(source[used], freqs[used])
        freqs = freqs + np.clip(spread**2 * slope, -2 * spread, 2 * spread)
    reduction = _Reduction(weights, freqs)
    source, gain, tstar = reduction.solve(values)
    fitted = source + gain[:, None] + 2 * log_loss(tstar[:, None], freqs)
    lever = reduction.lever()
    flat = lever.reshape(len(lever), -1)
    replicas = np.empty((0, len(lever)))
    if blocks is not None and len(blocks.power) >= 4:
        replicas = _left_out(blocks, cells.coherent).reshape(len(blocks.power), -1) @ flat.T
    scatter = _scatter(lever, values - fitted, weights, windows)
    return Equations(
        cells,
        reduction.normal,
        flat @ values.ravel(),
        scatter,
        replicas,
        source,
        gain,
        tstar,
        freqs,
    )


def _without_outliers(cells: Cells, values: Array) -> tuple[Array, Array]:
    """The weights once weak cells far above the model are dropped, and the source term.

    Clipping and edge effects are as coherent as reflections, and swamp the weak cells.
    """
    used, freqs = cells.weights > 0, cells.windows.freqs
    level = smoothed(cells.power, 1)
    weak = 1 - smoothstep(divide(level, level.max(axis=1, keepdims=True)), 1e-3, 1e-2)
    weights, source = cells.weights, np.zeros(len(freqs))
    for _ in range(2 * used.any()):
        source, gain, tstar = _Reduction(weights, freqs).solve(values)
        misfit = values - source - gain[:, None] - 2 * log_loss(tstar[:, None], freqs)
        misfit *= np.sqrt(cells.weights)
        scale = max(1.48 * float(np.median(np.abs(misfit[used]))), 0.03)
        weights = cells.weights * (1 - weak * smoothstep(misfit / scale, 3, 6))
    return weights, source


class _Reduction:
    """Weighted least squares for source(f) + gain(t) + slope(t) · f."""

    def __init__(self, weights: Array, freqs: Array) -> None:
        self.weights, self.rows = weights, weights.sum(axis=1)
        self.centre = divide(weights @ freqs, self.rows)
        # Slopes about each row's centre frequency are independent of its gain.
        self.arm = 2 * log_loss(1.0, freqs - self.centre[:, None])
        self.mean = divide(weights, self.rows[:, None])
        gram = np.diag(weights.sum(axis=0)) - weights.T @ self.mean
        self.inverse = np.linalg.inv(gram + (1e-10 * gram.max() + 1e-30) * np.eye(len(gram)))
        self.pull = weights * self.arm
        self.coupling = self.pull @ self.inverse
        self.normal = np.diag((self.pull * self.arm).sum(axis=1)) - self.coupling @ self.pull.T

    def solve(self, values: Array) -> tuple[Array, Array, Array]:
        """Source, gain and t*, the last with a mean of zero."""
        level = (self.mean * values).sum(axis=1)
        totals = (self.weights * (values - level[:, None])).sum(axis=0)
        right = (self.pull * values).sum(axis=1) - self.coupling @ totals
        ridge = (1e-7 * self.normal.max() + 1e-30) * np.eye(len(right))
        tstar = np.linalg.solve(self.normal + ridge, right)
        tstar -= divide(tstar @ self.rows, self.rows.sum())
        source = self.inverse @ (totals - self.pull.T @ tstar)
        return source, level - self.mean @ source - 2 * log_loss(tstar, self.centre), tstar

    def lever(self) -> Array:
        """(windows, windows, freqs): how each cell's value moves each window's equation."""
        centred = self.coupling[:, None, :] - (self.coupling @ self.mean.T)[:, :, None]
        lever = -self.weights * centred
        diagonal = np.arange(len(lever))
        lever[diagonal, diagonal] += self.pull
        return lever


def _left_out(blocks: Sums, coherent: bool) -> Array:
    """How ln signal changes when each block is left out, scaled as the jackknife requires."""
    parts = blocks.cross if coherent else blocks.power
    rest = np.maximum(1 - divide(parts, parts.sum(axis=0)), 0.05)
    change = np.log(np.minimum(rest, 20))
    return (change - change.mean(axis=0)) * np.sqrt(1 - 1 / len(parts))


def _scatter(lever: Array, residuals: Array, weights: Array, windows: Windows) -> Array:
    """The covariance that the residuals imply, given that nearby cells err together."""
    used = weights > 0
    if not used.any():
        return np.zeros((len(lever), len(lever)))
    overlap = np.correlate(windows.taper, windows.taper, "full")[windows.length - 1 :]
    apart = np.abs(windows.centres[:, None] - windows.centres) / windows.dt
    in_time = np.interp(apart, np.arange(windows.length), overlap / overlap[0], right=0) ** 2
    bins = np.abs(np.subtract.outer(*2 * [np.arange(weights.shape[1])]))
    in_frequency = np.interp(bins, [0, 1, 2, 3], [1, 4 / 9, 1 / 36, 0])
    # Each free term of the fit absorbs about two cells' worth of the scatter.
    per_row, per_column = (used.sum() / used.any(axis=axis).sum() for axis in (1, 0))
    kept = max(1 - 3.6 / per_row, 0.15) * max(1 - 1.7 / per_column, 0.15)
    squares = weights * residuals**2
    local = divide(smoothed(squares, 4), smoothed(weights, 4))
    sd = np.sqrt(local / kept) * used
    # Geology tunes the spectrum over wider bands than the window does.
    scaled = divide(residuals, np.sqrt(local)) * np.sqrt(weights)
    wide = np.sum(scaled[:, 2:] * scaled[:, :-2]) / (np.sum(scaled**2) + 1e-30)
    part = np.clip((wide + 3 / per_row - 0.1) / np.exp(-2 / 4), 0, 0.8)
    in_frequency = (1 - part) * in_frequency + part * np.exp(-bins / 4)
    loaded = lever * sd
    spread = np.matmul(in_time, loaded @ in_frequency)
    return spread.reshape(len(lever), -1) @ loaded.reshape(len(lever), -1).T


def travel_times(cells: Cells, edges: Array) -> Array:
    """(windows, intervals): the time spent in each interval on the way to each window."""
    windows = cells.windows
    lags = np.linspace(-0.4, 0.4, 9)
    shares = np.cos(np.pi * lags) ** 4
    times = (cells.times[:, None] + lags * windows.duration)[..., None]
    spent = np.clip(times, np.append(-np.inf, edges[1:-1]), np.append(edges[1:-1], np.inf))
    return np.tensordot(spent - edges[:-1], shares / shares.sum(), (1, 0))


def solve(system: Equations, edges: Array) -> tuple[Array, Array]:
    """1/Q in each interval, and its covariance."""
    design = travel_times(system.cells, edges)
    normal, scatter = design.T @ system.normal @ design, design.T @ system.scatter @ design
    unit = divide(np.trace(scatter), np.trace(normal))
    steps = np.diff(np.eye(len(normal)), axis=0)
    prior = unit / _STEP_SD**2 * steps.T @ steps
    inverse = np.linalg.inv(normal + prior + (1e-9 * normal.max() + 1e-30) * np.eye(len(normal)))
    covariance = inverse @ (scatter + unit * prior) @ inverse
    replicas = system.replicas @ design @ inverse
    growth = np.sqrt(np.maximum(divide((replicas**2).sum(axis=0), np.diag(covariance)), 1))
    return inverse @ (design.T @ system.right), covariance * np.outer(growth, growth)


def loss_surface(system: Equations, edges: Array) -> tuple[Array, Array, Array]:
    """ln of the power that attenuation leaves below the first edge, with source and gain removed;
    and t* in each window, both as measured freely and as fitted."""
    fitted = travel_times(system.cells, edges) @ solve(system, edges)[0]
    information = np.maximum(np.diag(system.normal), 0)
    free = system.tstar + divide((fitted - system.tstar) @ information, information.sum())
    level = system.cells.log_signal - system.free_fit + 2 * log_loss(free[:, None], system.freqs)
    return level, free, fitted


def measure(
    settings: EstimateSettings, cells: Cells, blocks: Sums | None, edges: Array
) -> Measurement:
    """The Q of each interval between `edges`."""
    inv_q, covariance = solve(equations(cells, blocks), edges)
    sd = np.hypot(np.sqrt(np.abs(np.diag(covariance))), OWN_BIAS * inv_q)
    return Measurement(inv_q, sd, *coverage(cells, edges))


def coverage(cells: Cells, edges: Array) -> tuple[Array, Array, Array]:
    """The band that each interval's cells span, and the problem of an interval that has none."""
    windows, used = cells.windows, cells.weights > 0
    times, reach = cells.times[used.any(axis=1)], 0.3 * windows.duration
    near = (cells.times >= edges[:-1, None] - reach) & (cells.times <= edges[1:, None] + reach)
    in_band = (near @ cells.weights) > 0.05 * (near @ cells.weights).max(axis=1, keepdims=True)
    spanned = in_band.any(axis=1) & (len(times) >= 3 or (len(times) == 2 and np.ptp(times) > reach))
    if len(times):  # an interval is measured only between windows that see it from both sides
        spanned &= np.minimum(edges[1:], times.max() + reach) > np.maximum(
            edges[:-1], times.min() - reach
        )
    problem = np.where(spanned, "", "no-signal" if cells.power.any() else "dead")
    low = windows.freqs[in_band.argmax(axis=1)]
    return low, windows.freqs[::-1][in_band[:, ::-1].argmax(axis=1)], problem
