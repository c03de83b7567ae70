"""Find where t* departs from its surroundings, and how much loss each layer there adds.

A pocket is a slab: between two times 1/Q differs by one amount, so δt* rises through it and stays
up beneath it. Geology and noise come and go from window to window. Their size is read from that,
at each of several sizes of place, and a slab must stand well clear of it.

The values are then smoothed with care for edges (compare Dammertz et al., 2010), so that a pocket
keeps its outline and a broad change of Q is smooth.
"""

from dataclasses import dataclass
from functools import cached_property, partial
from itertools import pairwise, product

import numpy as np

from qtool.attenuation.places.departures import Departures, grid_mean
from qtool.numerics.arrays import Array, divide, smoothstep, triangle_matrix
from qtool.numerics.fitting import fit_line
from qtool.numerics.sampling import thinned

Part = tuple[slice, ...]  # of a grid
_RADII = (1, 3, 7, 15, 31)  # of places, in cells
_LAGS = (2, 4, 6)  # windows, over which geology is seen to change
_BEND = np.array([-0.5, 1, -0.5])
_STEADY = 6  # windows to each side, over which its size is averaged
_MEDIAN_SQUARE = 0.455  # of a standard normal variable
_OVERLAP = 1.45  # times the variance, since neighbouring windows share samples
_BEYOND_CHANCE = 1.5  # standard deviations, past the most that chance gives in so many trials
_MOST_SCATTER = 5.0  # more than that is a change of Q across the whole input
_WORTHWHILE = 0.7  # of 2π f δt* at the mean frequency: 3 dB
_NEGLIGIBLE = (0.15, 0.35)  # the same, over which a departure beside a pocket comes to count
_ALIKE_SDS = 2.0  # places that differ by more are hardly averaged
_USUAL_CHANGE = 0.03  # of 1/Q in a slab
_BELOW_ZERO = 0.003  # how far 1/Q may plausibly fall below no loss at all
_TO_THE_BASE = 1.5  # ln odds for a slab that goes on: few windows can show that it stops
_WINDOWS_BENEATH = 4  # that must see a slab, or it may be one odd bed
_SOME_SIGNAL = 0.02  # of a window's usual weight
_CHUNK = 4096  # cells
_SAMPLED = 1000  # cells, which show the size of the scatter


@dataclass(frozen=True)
class Layers:
    """`spent` is (windows, layers): the time in each layer on the way to each window. `inv_q` is
    each layer's usual 1/Q, and `frequency` the signal's mean one."""

    spent: Array
    inv_q: Array
    frequency: float

    @cached_property
    def slabs(self) -> Array:
        """A (slabs, layers) matrix with 1 in each run of layers."""
        index = np.arange(self.spent.shape[1])
        runs = [(index >= top) & (index <= base) for top in index for base in index[top:]]
        return np.array(runs, np.float32)

    @cached_property
    def profiles(self) -> Array:
        """The (windows, slabs) δt* that a unit change of 1/Q gives."""
        return self.spent.astype(np.float32) @ self.slabs.T

    def nepers(self, tstar: Array) -> Array:
        """The change of ln power at the mean frequency."""
        return 2 * np.pi * self.frequency * np.abs(tstar)


@dataclass(frozen=True)
class Search:
    """For each cell, the radius at which a departure is plainest there, or 0 for none. `noise` is
    the variance of δt* at unit weight in each window, for each radius that was tried."""

    radius: Array
    noise: dict[int, Array]


def search(found: Departures, layers: Layers) -> Search:
    """Where a (rows, columns, windows) grid of departures holds more than chance would give."""
    shape = found.tstar.shape[:2]
    axes = int(np.sum(np.array(shape) > 1))
    cells = np.count_nonzero(found.weights.any(axis=-1))
    best = np.zeros(shape)
    radii = np.zeros(shape, int)
    noise = {0: _variance(found.from_median())}
    for radius in (radius for radius in _RADII if radius == 1 or 4 * radius < max(shape)):
        smooth = found.smoothed(radius).from_median()
        independent = (radius + 1) ** axes
        # A few large places show their own scatter poorly; it is no less than that of small ones.
        least = noise[1] * 2**axes / independent if radius > 1 else 0.0
        noise[radius] = np.maximum(_variance(smooth), least)
        if not noise[radius].all():
            return Search(radii, noise)
        trials = max(cells / independent, 1) * len(layers.inv_q) * 2
        excess = _significance(smooth, noise[radius], layers)
        plainer = (excess > np.sqrt(2 * np.log(trials)) + _BEYOND_CHANCE) & (excess > best)
        best[plainer], radii[plainer] = excess[plainer], radius
    return Search(radii, noise)


def _variance(smooth: Departures) -> Array:
    """The variance of δt* at unit weight in each window. It comes from second differences in time,
    which a steady change of Q does not have. Most places hold no pocket, so their median is that of
    geology and noise."""
    windows = smooth.tstar.shape[-1]
    tstar = smooth.tstar.reshape(-1, windows)
    weights = smooth.weights.reshape(-1, windows)
    some = _some_live(weights)
    tstar = tstar[some]
    weights = weights[some]
    variance = np.zeros(windows)
    for lag in (lag for lag in _LAGS if 2 * lag + 4 < windows or lag == 2):
        middles = []
        bends = []
        for middle in range(lag, windows - lag):
            three = [middle - lag, middle, middle + lag]
            least = weights[:, three].min(axis=1)
            used = np.flatnonzero(least > 0.1 * np.percentile(least, 95))[:, None]
            if used.size:
                bend = tstar[used, three] @ _BEND
                middles.append(middle)
                bends.append(np.median(bend**2 / (1 / weights[used, three] @ _BEND**2)))
        if middles:
            steady = np.exp(triangle_matrix(len(bends), _STEADY) @ np.log(np.add(bends, 1e-12)))
            variance = np.maximum(variance, np.interp(np.arange(windows), middles, steady))
    return (variance / _MEDIAN_SQUARE).astype(np.float32)


def _some_live(weights: Array) -> Array:
    """An even sample of the cells that have any weight; the first cell, if none has."""
    live = np.flatnonzero(weights.any(axis=1))
    return thinned(live, _SAMPLED) if live.size else np.zeros(1, int)


def _fits(tstar: Array, weights: Array, layers: Layers) -> tuple[Array, Array]:
    """For (cells, windows) values, the (cells, slabs) best change of 1/Q and its precision."""
    information = weights @ layers.profiles**2 + np.float32(_USUAL_CHANGE**-2)
    return (weights * tstar) @ layers.profiles / information, information


def _significance(smooth: Departures, variance: Array, layers: Layers) -> Array:
    """For each cell, the standard deviations of its best slab; 0 if that is too slight."""
    windows = smooth.tstar.shape[-1]
    all_tstar = smooth.tstar.reshape(-1, windows)
    all_weights = smooth.weights.reshape(-1, windows) / (variance * _OVERLAP)
    usual = np.percentile(all_weights, 90, axis=0)
    inside = (layers.profiles > 0.3 * layers.profiles.max(axis=0)).astype(np.float32)
    scatter = _scatter(all_tstar, all_weights, layers)
    found = np.zeros(len(all_tstar))
    for first in range(0, len(found), _CHUNK):
        tstar = all_tstar[first : first + _CHUNK]
        weights = all_weights[first : first + _CHUNK]
        change, information = _fits(tstar, weights, layers)
        seen = (weights > _SOME_SIGNAL * usual).astype(np.float32)
        explained = np.where(
            seen @ inside >= _WINDOWS_BENEATH, change**2 * information / scatter, 0
        )
        cells = np.arange(len(tstar))
        slab = explained.argmax(axis=1)
        fitted = change[cells, slab, None] * layers.profiles.T[slab]
        misfit = _OVERLAP * np.sum(weights * (tstar - fitted) ** 2, axis=1)
        misfit /= np.maximum(seen.sum(axis=1) - 2, 1)
        sds = np.sqrt(explained[cells, slab] / np.maximum(misfit, 1))
        matters = layers.nepers(np.abs(fitted * seen).max(axis=1)) > _WORTHWHILE
        found[first : first + _CHUNK] = np.where(matters, sds, 0)
    return found.reshape(smooth.tstar.shape[:2])


def _scatter(tstar: Array, weights: Array, layers: Layers) -> Array:
    """For each slab, how many times its expected variance the ordinary places show. Processing and
    geology leave real data uneven in ways that last down the trace."""
    some = _some_live(weights)
    change, information = _fits(tstar[some], weights[some], layers)
    sds = np.sort(change * np.sqrt(information), axis=0)
    half = (len(sds) + 1) // 2
    shortest_half = (sds[half - 1 :] - sds[: len(sds) - half + 1]).min(
        axis=0
    )  # pockets lie outside it
    return ((shortest_half / 2) ** 2 / _MEDIAN_SQUARE).clip(1, _MOST_SCATTER)


def surroundings(radius: Array) -> Array:
    """The cells of a search that have a departure, and those within its reach."""
    near = np.zeros(radius.shape, bool)
    for size in np.unique(radius[radius > 0]).tolist():
        near |= grid_mean((radius == size).astype(np.float32), size + 2) > 0
    return near


@dataclass(frozen=True)
class Changes:
    """(rows, columns, layers): each layer's departure of 1/Q, its standard deviation, and whether
    any signal is left there. `everywhere` is a further departure that all places share."""

    inv_q: Array
    sd: Array
    seen: Array
    everywhere: float


def changes(found: Departures, result: Search, layers: Layers) -> Changes:
    """The departures where the search found any, and none elsewhere."""
    shape = (*result.radius.shape, len(layers.inv_q))
    inv_q = np.zeros(shape)
    sd = np.zeros(shape)
    seen = np.ones(shape, bool)
    clear = result.radius == 0
    finest = found.from_median(clear if clear.mean() > 0.3 else True)
    smooth, variance = _within_edges(finest, result.noise)
    usual = np.percentile(smooth.weights, 90, axis=(0, 1))
    reached = (layers.spent > 0.5 * layers.spent.max(axis=0)).astype(np.float32)
    rows, cols = np.nonzero(surroundings(result.radius) & smooth.weights.any(axis=-1))
    for first in range(0, len(rows), _CHUNK):
        at = rows[first : first + _CHUNK], cols[first : first + _CHUNK]
        weights = smooth.weights[at] / (variance[at] * _OVERLAP)
        change, error = _slab_mean(smooth.tstar[at], weights, layers.inv_q, layers)
        left = smooth.tstar[at] - change @ layers.spent.T
        change += _slab_mean(left, weights, layers.inv_q + change, layers, doubted=True)[0]
        held = smooth.weights[at] > _SOME_SIGNAL * usual
        size = np.abs(change @ layers.spent.T * held).max(axis=1, keepdims=True)
        belief = smoothstep(layers.nepers(size), *_NEGLIGIBLE)
        inv_q[at], sd[at] = belief * change, belief * error
        seen[at] = (held @ reached > 0) | (belief == 0) | ((usual > 0) @ reached == 0)
    return Changes(
        inv_q, sd, seen, _usual_change(found.tstar[0, 0] - finest.tstar[0, 0], usual, layers)
    )


def _usual_change(tstar: Array, weights: Array, layers: Layers) -> float:
    """How far the usual place's 1/Q exceeds that of the whole, in which bright places rule."""
    return float(fit_line(layers.spent.sum(axis=1), tstar, weights).slope)


def _within_edges(smooth: Departures, noise: dict[int, Array]) -> tuple[Departures, Array]:
    """Smoothed in ever longer steps, but only among cells whose mean δt* is alike; and the variance
    at unit weight that each cell and window is left with."""
    shape = smooth.tstar.shape[:2]
    variance = np.broadcast_to(noise[0], smooth.tstar.shape)
    for radius, wider in pairwise(noise):
        precision = smooth.weights / (noise[radius] * _OVERLAP)
        counts = smooth.votes * precision.mean(axis=(0, 1))
        counts = divide(counts, counts.sum(axis=-1, keepdims=True))
        guide = (counts * smooth.tstar).sum(axis=-1)
        spread = _ALIKE_SDS**2 * divide(counts**2, precision).sum(axis=-1)
        spread[spread == 0] = np.inf  # a cell that was not read is like any other
        neighbours = []
        total = np.zeros(shape, np.float32)
        most = 0.0
        for steps in product(*([-1, 0, 1] if size > 1 else [0] for size in shape)):
            here, there = _overlap(shape, [step * (radius + 1) for step in steps])
            tap = 0.5 ** np.count_nonzero(steps)
            apart = (guide[here] - guide[there]) ** 2 / (spread[here] + spread[there])
            share = (tap * np.exp(-apart)).astype(np.float32)
            neighbours.append((here, there, share))
            total[here] += share
            most += tap
        smooth = smooth.averaged(partial(_mean_of, neighbours, total))
        gained = ((total - 1) / (most - 1))[..., None]
        variance = variance * np.minimum(noise[wider] / noise[radius], 1) ** gained
    return smooth, variance


def _mean_of(neighbours: list[tuple[Part, Part, Array]], total: Array, values: Array) -> Array:
    sums = np.zeros_like(values)
    for here, there, share in neighbours:
        sums[here] += share[..., None] * values[there]
    return sums / total[..., None]


def _overlap(shape: tuple[int, ...], steps: list[int]) -> tuple[Part, Part]:
    """The cells of a grid that have a neighbour so many steps away, and those neighbours."""
    pairs = list(zip(shape, steps, strict=True))
    here = tuple(slice(max(-step, 0), max(size - max(step, 0), 0)) for size, step in pairs)
    there = tuple(slice(max(step, 0), max(size - max(-step, 0), 0)) for size, step in pairs)
    return here, there


def _slab_mean(
    tstar: Array, weights: Array, inv_q: Array, layers: Layers, doubted: bool = False
) -> tuple[Array, Array]:
    """(cells, layers): the mean of all slabs by their likelihood, and the error of its size.

    If a slab is `doubted`, there is as likely none.
    """
    change, information = _fits(tstar, weights, layers)
    mean_inv_q = inv_q @ layers.slabs.T / layers.slabs.sum(axis=1)
    gain = np.minimum(mean_inv_q.clip(0) + change, 0) / _BELOW_ZERO
    odds = (change**2 * information - np.log(information * _USUAL_CHANGE**2) - gain**2) / 2
    odds += _TO_THE_BASE * layers.slabs[:, -1]
    of_none = np.full((len(odds), 1), np.log(odds.shape[1]) if doubted else -np.inf)
    likeliest = np.maximum(odds.max(axis=1, keepdims=True), of_none)
    shares = np.exp(odds - likeliest)
    shares /= shares.sum(axis=1, keepdims=True) + np.exp(of_none - likeliest)
    return (shares * change) @ layers.slabs, np.sqrt((shares / information) @ layers.slabs)
