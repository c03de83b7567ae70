"""Compensation in the synchrosqueezed domain (Yang et al., 2018).

Each coefficient of a trace's synchrosqueezed transform is multiplied by β/(β² + λ), where
β = exp(−π f t*) is the loss at its time and frequency, and the coefficients are summed again. It
assumes that each belongs to one event, and so to one t*.
"""

from dataclasses import dataclass, replace

import numpy as np

from qtool.filters.compensation.nonstationary import NonstationaryFilter
from qtool.filters.compensation.stabilized import Response
from qtool.filters.compensation.wiener import damped_gain
from qtool.model.attenuation import loss
from qtool.numerics.arrays import Array
from qtool.transforms.squeezed import SqueezedTransform

_VOICES = 16  # an octave; twice as many change the result by half a percent


@dataclass(frozen=True)
class DampedGain:
    """β/(β² + λ), with λ set so that it peaks at `limit_db`.

    >>> DampedGain(24)(np.array([0, 0.02206, 1]), np.array(10.0)).round(2)
    array([1.  , 1.99, 0.  ])
    """

    limit_db: float

    def __call__(self, tstar: Array, freqs: Array) -> Array:
        return damped_gain(loss(tstar, freqs), self.limit_db)


class SqueezedFilter:
    """Undoes the dispersion as the stabilised filter does, and the loss bin by bin."""

    def __init__(self, response: Response, samples: int, dt: float) -> None:

        self.response = response
        self.transform = SqueezedTransform(samples, dt, voices=_VOICES)
        self.phase = NonstationaryFilter(replace(response, mode="phase"), samples, dt)

    def __call__(self, data: Array, tstar: Array) -> Array:
        """Filter (traces, samples) `data`. `tstar` has a row for each trace, or one for all."""
        if self.response.mode != "amplitude":
            data = self.phase(data, tstar)
        if self.response.mode == "phase":
            return data
        freqs = self.transform.freqs.astype(np.float32)
        parts = []
        for trace_tstar, traces in zip(tstar, np.split(data, len(tstar)), strict=True):
            gain = self.response.amplitude(trace_tstar[:, None].astype(np.float32), freqs)
            weights = np.ascontiguousarray(gain.T, np.float32)
            parts.append(self.transform.weighted_sum(traces, weights))
        return np.concatenate(parts)
