"""The inner loops of synchrosqueezing, with their twins in numpy.

Complex arrays come as pairs of floats. Re(rate ÷ voice) is a coefficient's frequency, in steps of
`lookup`, which gives its bin or −1. `steps` is room for one voice, and sets how many samples count.
"""

from collections.abc import Iterator

import numpy as np

from qtool.numerics.arrays import Array
from qtool.numerics.compiled import Kernel, loops

_TINY = np.float32(1e-30)


@loops
def _find_steps(voice: Array, rate: Array, last: np.float32, steps: Array) -> None:
    """Apart from what follows, so that it vectorises."""
    for at in range(len(steps)):
        real, imag = voice[2 * at], voice[2 * at + 1]
        step = (rate[2 * at] * real + rate[2 * at + 1] * imag) / (real * real + imag * imag + _TINY)
        step = step if step > 0 else np.float32(0)
        steps[at] = np.int32(step if step < last else last)


def _bins(voices: Array, rates: Array, lookup: Array, samples: int) -> Iterator[tuple[Array, ...]]:
    """For each voice: the samples that fall in a bin, their bins, and their coefficients' parts."""
    real, imag = voices[:, : 2 * samples : 2], voices[:, 1 : 2 * samples : 2]
    steps = rates[:, : 2 * samples : 2] * real + rates[:, 1 : 2 * samples : 2] * imag
    steps /= real * real + imag * imag + _TINY
    for voice, rows in enumerate(lookup[np.fmin(np.fmax(steps, 0), len(lookup) - 1).astype(int)]):
        at = np.flatnonzero(rows >= 0)
        yield at, rows[at].astype(int), real[voice, at], imag[voice, at]


@loops
def _squeeze(
    voices: Array, rates: Array, lookup: Array, gain: Array, steps: Array, out: Array
) -> None:
    """Add each coefficient into its bin."""
    scale = gain[0]
    for voice in range(len(voices)):
        own = voices[voice]
        _find_steps(own, rates[voice], np.float32(len(lookup) - 1), steps)
        for at in range(len(steps)):
            row = lookup[np.uint32(steps[at])]
            if row >= 0:
                out[np.uint64(row), 2 * at] += scale * own[2 * at]
                out[np.uint64(row), 2 * at + 1] += scale * own[2 * at + 1]


def _squeeze_in_numpy(
    voices: Array, rates: Array, lookup: Array, gain: Array, steps: Array, out: Array
) -> None:
    flat = out.reshape(-1)
    for at, rows, real, imag in _bins(voices, rates, lookup, len(steps)):
        places = rows * out.shape[1] + 2 * at
        flat[places] += gain * real
        flat[places + 1] += gain * imag


@loops
def _weigh(
    voices: Array,
    rates: Array,
    lookup: Array,
    gain: Array,
    steps: Array,
    weights: Array,
    out: Array,
) -> None:
    """Add up the coefficients' real parts, each times the weight of its bin."""
    scale = gain[0]
    for voice in range(len(voices)):
        own = voices[voice]
        _find_steps(own, rates[voice], np.float32(len(lookup) - 1), steps)
        for at in range(len(steps)):
            row = lookup[np.uint32(steps[at])]
            if row >= 0:
                out[at] += scale * own[2 * at] * weights[np.uint64(row), at]


def _weigh_in_numpy(
    voices: Array,
    rates: Array,
    lookup: Array,
    gain: Array,
    steps: Array,
    weights: Array,
    out: Array,
) -> None:
    for at, rows, real, _ in _bins(voices, rates, lookup, len(steps)):
        out[at] += gain * real * weights[rows, at]


squeeze, weigh = Kernel(_squeeze, _squeeze_in_numpy), Kernel(_weigh, _weigh_in_numpy)
