"""The inner loops of f-x filtering: fit and apply a prediction filter across traces.

Every time window and frequency is a lane with a filter of its own. The loops run over a batch of
lanes innermost, so that the processor works on many at once. numpy runs the same source, with all
lanes as one batch.
"""

import numpy as np

from qtool.numerics.arrays import Array
from qtool.numerics.compiled import Kernel, each, loops

LANES = 128
_FEWEST = 3  # live traces; fewer are passed on as they are
_PREWHITENING = 1e-4
_CHANCE = 1.2  # times the power that a filter of this length would explain of noise alone
_TRUST = 0.1  # of a window's summed miss: a smaller one favours neither direction


@loops
def _copy(target: Array, source: Array) -> None:
    for lane in each(LANES):
        target[lane] = source[lane]


@loops
def _add_product(
    re: Array, im: Array, ar: Array, ai: Array, br: Array, bi: Array, sign: np.float32
) -> None:
    """re + i·im += sign · conj(a) · b."""
    for lane in each(LANES):
        re[lane] += sign * (ar[lane] * br[lane] + ai[lane] * bi[lane])
        im[lane] += sign * (ar[lane] * bi[lane] - ai[lane] * br[lane])


@loops
def _covariance(xr: Array, xi: Array, count: int, order: int, cr: Array, ci: Array) -> None:
    """c[i, j] = Σ conj(x[n − i]) x[n − j] for j ≥ i, over the n that have a whole past."""
    one = np.float32(1)
    for lag in range(order + 1):
        for lane in each(LANES):
            cr[0, lag, lane], ci[0, lag, lane] = 0, 0
        for n in range(order, count):
            _add_product(cr[0, lag], ci[0, lag], xr[n], xi[n], xr[n - lag], xi[n - lag], one)
        for i in range(1, order + 1 - lag):  # each sum is the one before it, a trace earlier
            j, re, im = i + lag, cr[i, i + lag], ci[i, i + lag]
            _copy(re, cr[i - 1, j - 1])
            _copy(im, ci[i - 1, j - 1])
            _add_product(re, im, xr[order - i], xi[order - i], xr[order - j], xi[order - j], one)
            _add_product(re, im, xr[count - i], xi[count - i], xr[count - j], xi[count - j], -one)


@loops
def _solve(
    cr: Array, ci: Array, order: int, chance: float, ur: Array, ui: Array, fr: Array, fi: Array
) -> None:
    """The filter `f` that predicts best both forward and backward, by Cholesky's method.

    It is scaled down as the share of power that it explains nears what chance would give.
    `fr[order]` takes the miss below which the two directions are trusted alike.
    """
    one, energy, explained = np.float32(1), fr[order], fi[order]
    for lane in each(LANES):
        energy[lane], explained[lane] = (
            cr[0, 0, lane] + cr[order, order, lane] + np.float32(1e-30),
            0,
        )
    for i in range(order):
        for j in range(i, order + 1):  # the last column is the right-hand side
            re, im = ur[i, j], ui[i, j]
            a, b = (i + 1, j + 1) if j < order else (0, i + 1)
            sign = one if j < order else -one
            for lane in each(LANES):
                re[lane] = cr[a, b, lane] + cr[order - b, order - a, lane]
                im[lane] = sign * (ci[a, b, lane] + ci[order - b, order - a, lane])
            for k in range(i):
                _add_product(re, im, ur[k, i], ui[k, i], ur[k, j], ui[k, j], -one)
            pivot = ur[i, i]
            if j == i:  # kept as its reciprocal
                for lane in each(LANES):
                    floor = np.float32(_PREWHITENING) * (energy[lane] + cr[a, a, lane])
                    re[lane] = one / np.sqrt(np.maximum(re[lane], np.float32(0)) + floor)
            else:
                for lane in each(LANES):
                    re[lane] *= pivot[lane]
                    im[lane] *= pivot[lane]
        for lane in each(LANES):
            explained[lane] += ur[i, order, lane] ** 2 + ui[i, order, lane] ** 2
    for lane in each(LANES):
        share = np.minimum(explained[lane] / energy[lane], one) + np.float32(1e-12)
        energy[lane] = energy[lane] * (one - share) * np.float32(_TRUST) + np.float32(1e-30)
        explained[lane] = np.maximum(
            one - np.float32(chance) * (one - share) / share, np.float32(0)
        )
    for i in range(order - 1, -1, -1):
        re, im = fr[i], fi[i]
        for lane in each(LANES):
            re[lane], im[lane] = (
                ur[i, order, lane] * explained[lane],
                ui[i, order, lane] * explained[lane],
            )
        for k in range(i + 1, order):
            for lane in each(LANES):
                re[lane] -= ur[i, k, lane] * fr[k, lane] - ui[i, k, lane] * fi[k, lane]
                im[lane] -= ur[i, k, lane] * fi[k, lane] + ui[i, k, lane] * fr[k, lane]
        for lane in each(LANES):
            re[lane] *= ur[i, i, lane]
            im[lane] *= ur[i, i, lane]


@loops
def _predict(
    xr: Array,
    xi: Array,
    fr: Array,
    fi: Array,
    n: int,
    way: int,
    order: int,
    re: Array,
    im: Array,
    miss: Array,
) -> None:
    """Trace `n` from those before it (`way` 1) or after it (−1), and the squared miss."""
    sign = np.float32(way)
    for lane in each(LANES):
        re[lane], im[lane] = 0, 0
    for k in range(order):
        ar, ai, br, bi = fr[k], fi[k], xr[n - way * (k + 1)], xi[n - way * (k + 1)]
        for lane in each(LANES):
            re[lane] += ar[lane] * br[lane] - sign * ai[lane] * bi[lane]
            im[lane] += ar[lane] * bi[lane] + sign * ai[lane] * br[lane]
    for lane in each(LANES):
        miss[lane] = (re[lane] - xr[n, lane]) ** 2 + (im[lane] - xi[n, lane]) ** 2


def workspace(width: int, order: int, lanes: int = LANES) -> tuple[Array, Array, Array]:
    """Room for `predict_runs` to work in."""
    shapes = (2, width), (4, order + 1, order + 1), (5, max(order + 1, 2))
    traces, matrices, vectors = (np.zeros((*shape, lanes), np.float32) for shape in shapes)
    return traces, matrices, vectors


@loops
def predict_window(
    spectra: Array,
    rows: Array,
    weights: Array,
    order: int,
    out: Array,
    room: tuple[Array, Array, Array],
) -> None:
    """Add `weights` times the prediction of `rows` of (2, traces, batches, LANES) spectra."""
    count, real, imag, out_real, out_imag = len(rows), spectra[0], spectra[1], out[0], out[1]
    traces, matrices, vectors = room
    xr, xi = traces[0], traces[1]
    cr, ci, ur, ui = matrices[0], matrices[1], matrices[2], matrices[3]
    fr, fi, pr, pi, miss = vectors[0], vectors[1], vectors[2], vectors[3], vectors[4]
    chance = min(_CHANCE * order / (count - order), 0.15)
    for batch in range(real.shape[1]):
        for n in range(count):
            _copy(xr[n], real[rows[n], batch])
            _copy(xi[n], imag[rows[n], batch])
        _covariance(xr, xi, count, order, cr, ci)
        _solve(cr, ci, order, chance, ur, ui, fr, fi)
        usual = fr[order]
        for n in range(count):
            weight = weights[n]
            if weight == 0:
                continue
            ahead, behind = int(n < order), int(n + order < count)
            if not ahead:
                _predict(xr, xi, fr, fi, n, 1, order, pr[0], pi[0], miss[0])
            if behind:
                _predict(xr, xi, fr, fi, n, -1, order, pr[1], pi[1], miss[1])
            re, im = out_real[rows[n], batch], out_imag[rows[n], batch]
            share, one, other = ur[0, 0], miss[ahead], miss[behind]
            # Beside a fault one side predicts well and the other not at all.
            for lane in each(LANES):
                both = one[lane] + other[lane] + usual[lane] + usual[lane]
                share[lane] = weight * (other[lane] + usual[lane]) / both
            _blend(re, share, weight, pr[ahead], pr[behind])
            _blend(im, share, weight, pi[ahead], pi[behind])


@loops
def _blend(out: Array, share: Array, weight: float, one: Array, other: Array) -> None:
    for lane in each(LANES):
        out[lane] += share[lane] * one[lane] + (weight - share[lane]) * other[lane]


@loops
def _predict_runs(
    spectra: Array,
    rows: Array,
    weights: Array,
    ends: Array,
    order: int,
    out: Array,
    traces: Array,
    matrices: Array,
    vectors: Array,
) -> None:
    """`predict_window` for each run of `rows`, with a shorter filter where the run is short."""
    start, room = 0, (traces, matrices, vectors)
    for end in ends:
        if end - start >= _FEWEST:
            own = max(1, min(order, (end - start) // 4))
            predict_window(spectra, rows[start:end], weights[start:end], own, out, room)
        for at in range(start, end if end - start < _FEWEST else start):
            for part in range(2):
                for batch in range(spectra.shape[2]):
                    for lane in each(LANES):
                        out[part, rows[at], batch, lane] += (
                            weights[at] * spectra[part, rows[at], batch, lane]
                        )
        start = end


def _in_one_batch(
    spectra: Array, rows: Array, weights: Array, ends: Array, order: int, out: Array, *room: Array
) -> None:
    spectra, out = (part.reshape(2, part.shape[1], 1, -1) for part in (spectra, out))
    wide = workspace(room[0].shape[1], order, spectra.shape[-1])
    _predict_runs(spectra, rows, weights, ends, order, out, *wide)


predict_runs = Kernel(_predict_runs, _in_one_batch)
