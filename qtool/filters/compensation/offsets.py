"""Compensation on gathers, where a far trace has travelled longer and may be stretched by NMO.

A stretched wavelet shows each frequency's loss at a lower one, and the stretch jumps at every
velocity pick. So NMO is undone round the filter, which then works on the waves' own time axis.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from qtool.model.velocity import moveout, moveout_inv_q
from qtool.numerics.arrays import Array, divide, interpolate_rows
from qtool.numerics.interpolation import resampled


def along_rays(tstar: Array, t0: Array, offsets: Array, velocity: Array) -> tuple[Array, Array]:
    """When the reflection of each zero-offset time `t0` arrives on each trace, and with what t*."""
    t0 = t0.clip(0)
    true = moveout(t0, offsets[:, None], velocity)
    mean = moveout_inv_q(tstar, t0, velocity)
    mean[:, 0] = mean[:, min(1, mean.shape[1] - 1)]
    return np.maximum.accumulate(true, axis=1), tstar + (true - t0) * mean


def before_nmo(times: Array, true: Array, tstar: Array) -> Array:
    """t* at the `times` of uncorrected traces, from the results of `along_rays`."""
    early = np.minimum(divide(times.clip(0), true[:, :1], 1), 1)
    return (interpolate_rows(times, true, tstar) * early).astype(np.float32)


def round_nmo(
    apply: Callable[[Array, Array], Array], data: Array, true: Array, tstar: Array, dt: float
) -> Array:
    """Filter NMO-corrected traces by `apply(data, tstar)`. Only the change is interpolated."""
    index = np.arange(data.shape[1])
    position = (true - true[:, :1]) / dt
    back = interpolate_rows(index, position, index)
    unstretched = np.where(index <= position[:, -1:], resampled(data, back), np.float32(0))
    filtered = apply(unstretched, interpolate_rows(index, position, tstar).astype(np.float32))
    return data + resampled(filtered - unstretched, position)


@dataclass(frozen=True)
class Rays:
    """A gather's record times, its traces' offsets, and the rms velocity at each sample."""

    times: Array
    offsets: Array
    velocity: Array
    nmo_applied: bool

    def filtered(
        self, apply: Callable[[Array, Array], Array], data: Array, tstar: Array, dt: float
    ) -> Array:
        """Filter each trace by `apply(data, tstar)`, with the t* of its own rays in place of that
        at zero offset."""
        arrivals, tstar = along_rays(tstar, self.times, self.offsets, self.velocity)
        if self.nmo_applied:
            return round_nmo(apply, data, arrivals, tstar, dt)
        return apply(data, before_nmo(self.times, arrivals, tstar))
