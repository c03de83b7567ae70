"""The gain that restores what stands above the noise, and leaves the rest down (Wiener, 1949).

For a signal of power S before the loss β = exp(−π f t*), and noise of power N, the gain with the
least mean-square error is β S / (β² S + N). It assumes that signal and noise are unrelated.
"""

from dataclasses import dataclass

import numpy as np

from qtool.model.attenuation import loss
from qtool.model.places import bracket
from qtool.numerics.arrays import Array, smoothstep

MOST_DB = 50.0  # under --gain-limit auto
_SOME_SIGNAL = 0.15  # the signal fraction from which that whole limit holds


def damped_gain(attenuation: Array, limit_db: float, noise: Array | float = 0.0) -> Array:
    """β/(β² + N/S + λ), with λ set so that it never passes `limit_db`."""
    return attenuation / (attenuation * attenuation + noise + 0.25 * 10 ** (-limit_db / 10))


@dataclass(frozen=True)
class WienerGain:
    """β S/(β² S + N), from tables at rising values of `tstar` and `freqs`.

    `log_ratio` is the ln(N/S) of a model. The measured `signal_fraction` overrules it: what is
    seen to be signal is not dimmed, and where none is seen nothing is raised.
    """

    tstar: Array
    freqs: Array
    log_ratio: Array
    signal_fraction: Array

    def _at(self, table: Array, tstar: Array, freqs: Array) -> Array:
        table = np.array([np.interp(freqs, self.freqs, row) for row in table], freqs.dtype)
        lower, upper, part = bracket(self.tstar, tstar[..., 0])
        return table[lower] + part[..., None].astype(table.dtype) * (table[upper] - table[lower])

    def __call__(self, tstar: Array, freqs: Array) -> Array:
        ratio, seen = (self._at(t, tstar, freqs) for t in (self.log_ratio, self.signal_fraction))
        gain = damped_gain(loss(tstar, freqs), MOST_DB, np.exp(np.minimum(ratio, 60)))
        most = 10 ** (MOST_DB / 20 * smoothstep(seen, 0, _SOME_SIGNAL))
        return np.clip(gain, seen, most)
