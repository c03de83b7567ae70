"""The ratio of S-transform slices, pooled over traces (Chen, 2019).

As published, the quotient c = A₂/A₁ is found by shaping regularisation (Fomel, 2007), which keeps
it smooth along the line and along frequency. Then ln c = b − π f t*, as in the spectral ratio. It
assumes that Q changes slowly from trace to trace.

Noise adds to both amplitudes, so that reads Q high. By default the slices' power is pooled, and the
noise is taken out of it first.
"""

import numpy as np

from qtool.estimators.two_window import ratio
from qtool.estimators.two_window.pairs import Plan
from qtool.numerics.arrays import Array, divide, triangle

SPECTRA = "s"
measure = ratio.measure
_PUBLISHED_POINTS = 5
_ITERATIONS = 100


def frequency_reach(plan: Plan, *, frequency_radius: float, frequency_points: int | None) -> float:
    """The radius along frequency, in bins. The paper's points are those of a whole trace's FFT."""
    in_points = frequency_points is not None or frequency_radius == _PUBLISHED_POINTS
    points = _PUBLISHED_POINTS if frequency_points is None else frequency_points
    return (points / plan.record_length if in_points else frequency_radius) / plan.analyser.freqs[1]


def smooth_quotient(product: Array, squares: Array, radii: tuple[float, ...]) -> Array:
    """c = [λ²I + T(BᵀB − λ²I)]⁻¹ T Bᵀ a, from Bᵀa and BᵀB, for T = HHᵀ with a radius along each
    axis. λ² is the norm of BᵀB, as in the paper's eq. 10.

    >>> slices = np.arange(1.0, 13).reshape(3, 4)
    >>> smooth_quotient(slices**2 / 2, slices**2, (1, 1)).round(3)[0]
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

    damping = float(squares.max())
    residual = half_smoothed(product)
    model = np.zeros_like(residual)
    direction = residual
    energy = np.sum(residual**2)
    enough = 1e-12 * energy
    for _ in range(_ITERATIONS):
        if energy <= enough:
            break
        image = damping * direction + half_smoothed((squares - damping) * half_smoothed(direction))
        step = divide(energy, np.sum(direction * image))
        model = model + step * direction
        residual = residual - step * image
        energy, before = np.sum(residual**2), energy
        direction = residual + energy / before * direction
    return half_smoothed(model)
