"""The ratio of S-transform slices, pooled over traces (Chen, 2019).

As published, the amplitudes are divided by shaping regularisation (Fomel, 2007). Noise adds to
both, so that reads Q high; by default the slices' noise-free power is pooled instead.
"""

import numpy as np

from qtool.estimators.two_window import ratio
from qtool.numerics.arrays import Array, divide, triangle

SPECTRA = "s"
measure = ratio.measure
_ITERATIONS = 50


def smooth_quotient(late: Array, early: Array, radii: tuple[float, ...]) -> Array:
    """c = [λ²I + T(BᵀB − λ²I)]⁻¹ T Bᵀ a, for T = HHᵀ with a radius along each axis.

    >>> slices = np.arange(1.0, 13).reshape(3, 4)
    >>> smooth_quotient(slices / 2, slices, (1, 1)).round(3)[0]
    array([0.5, 0.5, 0.5, 0.5])
    """
    from scipy.ndimage import correlate1d

    def half_smoothed(values: Array) -> Array:
        for axis, radius in enumerate(radii):
            if radius:  # twice this triangle has the variance of one of the whole radius
                reach = np.sqrt((radius * (radius + 2)) / 2 + 1) - 1
                taps = triangle(np.arange(-np.ceil(reach), np.ceil(reach) + 1), reach)
                values = correlate1d(values, taps / taps.sum(), axis, mode="reflect")
        return values

    damping = float(np.mean(early**2))
    residual = half_smoothed(early * late)
    model, direction, energy = np.zeros_like(residual), residual, np.sum(residual**2)
    enough = 1e-12 * energy
    for _ in range(_ITERATIONS):
        if energy <= enough:
            break
        image = damping * direction + half_smoothed((early**2 - damping) * half_smoothed(direction))
        step = divide(energy, np.sum(direction * image))
        model, residual = model + step * direction, residual - step * image
        energy, before = np.sum(residual**2), energy
        direction = residual + energy / before * direction
    return half_smoothed(model)
