"""The gain that restores what stands above the noise, and leaves the rest down."""

from dataclasses import dataclass

import numpy as np

from qtool.arrays import Array
from qtool.attenuation import loss
from qtool.lateral import bracket

_MOST_DB = 50.0


@dataclass(frozen=True)
class WienerGain:
    """β S/(β² S + N), from ln(N/S) at rising values of `tstar` and `freqs`."""

    tstar: Array
    freqs: Array
    log_ratio: Array

    def __call__(self, tstar: Array, freqs: Array) -> Array:
        table = np.array([np.interp(freqs, self.freqs, row) for row in self.log_ratio], freqs.dtype)
        lower, upper, share = bracket(self.tstar, tstar[..., 0])
        ratio = table[lower] + share[..., None].astype(table.dtype) * (table[upper] - table[lower])
        left = loss(tstar, freqs)
        return left / (left * left + np.exp(np.minimum(ratio, 60)) + 0.25 * 10 ** (-_MOST_DB / 10))
