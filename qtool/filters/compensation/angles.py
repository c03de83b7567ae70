"""The further loss of a reflection that came in at an angle θ.

Its path is longer by 1/cos θ, and NMO has stretched its wavelet by as much again. So on the stack's
time axis it has lost t*/cos²θ. Given velocities, the ray bends by Snell's law, and is steeper in
the slower layers above the reflector.
"""

import numpy as np

from qtool.model.velocity import interval_velocity
from qtool.numerics.arrays import Array, divide, interpolate_rows
from qtool.numerics.sampling import end_to_end

_NODES = 48  # times at which a ray is traced
_LEAST_COSINE = (
    0.2  # in a layer that is faster than the reflector's; past that, no ray gets through
)


def further_tstar(tstar: Array, degrees: Array, times: Array, velocity: Array | None) -> Array:
    """What each trace has lost beyond the vertical `tstar`. `degrees` has an angle for each trace
    or one for all, and `velocity` is the rms one at the `times`."""
    angles = np.radians(degrees)[:, None]
    if velocity is None:
        return (tstar * np.tan(angles) ** 2).astype(np.float32)
    nodes = end_to_end(_NODES, tstar.shape[1])
    speed = interval_velocity(times[:, nodes], velocity[:, nodes])
    # (traces, reflectors, layers)
    sines = np.sin(angles)[..., None] * speed[:, None, :] / speed[:, :, None]
    cosines = np.sqrt(np.maximum(1 - sines**2, _LEAST_COSINE**2))
    in_layers = np.diff(tstar[:, nodes], prepend=0)[:, None, :] * np.tri(len(nodes))
    path = divide(np.sum(in_layers / cosines, axis=2), tstar[:, nodes], 1)
    factor = interpolate_rows(np.arange(tstar.shape[1]), nodes, path / np.cos(angles))
    return (tstar * (factor - 1)).astype(np.float32)
