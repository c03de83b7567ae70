"""The gain that restores what stands above the noise, and leaves the rest down."""

from dataclasses import dataclass

import numpy as np

from qtool.model.attenuation import loss
from qtool.model.places import bracket
from qtool.numerics.arrays import Array

_MOST_DB = 50.0


def damped_gain(left: Array, limit_db: float, noise: Array | float = 0.0) -> Array:
    """β/(β² + N/S + λ), with λ set so that it never passes `limit_db`."""
    return left / (left * left + noise + 0.25 * 10 ** (-limit_db / 10))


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
        return damped_gain(loss(tstar, freqs), _MOST_DB, np.exp(np.minimum(ratio, 60)))
