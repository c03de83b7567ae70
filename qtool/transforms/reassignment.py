"""Move each wavelet coefficient to the bin of its own frequency.

Complex arrays come as pairs of floats. Re(rate ÷ voice) is a coefficient's frequency, in steps of
`lookup`, which gives its bin or −1. `gain` holds one number.
"""

from collections.abc import Iterator

import numpy as np

from qtool.numerics.arrays import Array
from qtool.numerics.compiled import compiled

_TINY = np.float32(1e-30)


@compiled
def squeeze(voices: Array, rates: Array, lookup: Array, gain: Array, out: Array) -> None:
    """Add each coefficient into its bin."""
    for samples, bins, values in _placed(voices, rates, lookup):
        out.view(np.complex64)[bins, samples] += gain * values


@compiled
def weigh(
    voices: Array, rates: Array, lookup: Array, gain: Array, weights: Array, out: Array
) -> None:
    """Add up the coefficients' real parts, each times the weight of its bin."""
    for samples, bins, values in _placed(voices, rates, lookup):
        out[samples] += gain * values.real * weights[bins, samples]


def _placed(voices: Array, rates: Array, lookup: Array) -> Iterator[tuple[Array, Array, Array]]:
    """For each voice: the samples that fall in a bin, their bins, and their coefficients."""
    voices = voices.view(np.complex64)
    rates = rates.view(np.complex64)
    with np.errstate(all="ignore"):
        steps = (rates * voices.conj()).real / (voices.real**2 + voices.imag**2 + _TINY)
    steps = np.fmin(np.fmax(steps, 0), len(lookup) - 1).astype(int)
    for voice, bins in zip(voices, lookup[steps], strict=True):
        samples = np.flatnonzero(bins >= 0)
        yield samples, bins[samples], voice[samples]
