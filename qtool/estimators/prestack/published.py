"""The prestack fit as published: each frequency's ratio is carried to zero offset first.

With Γ = ln|S_base/S_top| and M = −π Δt f_eff, both are fitted as a + b x² at each frequency; then
Γ = M/Q + constant is fitted across frequency, at zero offset.
"""

import numpy as np

from qtool.model.attenuation import log_loss
from qtool.numerics.arrays import Array, divide
from qtool.numerics.fitting import fit_line, weighted_mean

_DAMPING = 0.01  # of the reflectivity's zero-lag autocorrelation


def at_zero_offset(values: Array, squared_offsets: Array, live: Array) -> Array:
    """Carry (gathers, offsets, layers, freqs) values to zero offset."""
    x, weights = (np.moveaxis(part, 1, -1)[:, :, None] * 1.0 for part in (squared_offsets, live))
    y = np.moveaxis(np.where(live[..., None], values, 0), 1, -1)
    return weighted_mean(y - fit_line(x, y, weights).slope[..., None] * x, weights)[..., 0]


def zero_offset_curves(
    log_ratio: Array, f_eff: Array, span: Array, squared_offsets: Array, live: Array
) -> tuple[Array, Array]:
    """M and Γ at zero offset. `span` is each offset's travel time in each layer."""
    theory = log_loss(span[..., None], f_eff)
    return at_zero_offset(theory, squared_offsets, live), at_zero_offset(
        log_ratio, squared_offsets, live
    )


def wavelet_from_well(trace: Array, reflectivity: Array, length: int) -> tuple[Array, float]:
    """The wavelet of `length` samples that best turns a well's reflectivity into the trace beside
    it, by least squares; and the correlation of the synthetic with that trace.

    Both are on one time axis, and the reflectivity is NaN outside the log.

    >>> spikes = np.random.default_rng(0).standard_normal(400)
    >>> wavelet_from_well(np.convolve(spikes, [-1, 3, -1], "same"), spikes, 5)[0].round(1) + 0
    array([ 0., -1.,  3., -1.,  0.])
    """
    logged = np.isfinite(reflectivity)
    padded = np.pad(np.nan_to_num(reflectivity), length // 2)
    design = np.lib.stride_tricks.sliding_window_view(padded, length)[: len(trace), ::-1][logged]
    normal = design.T @ design
    damping = (_DAMPING * normal.diagonal().mean() + 1e-30) * np.eye(length)
    wavelet = np.linalg.solve(normal + damping, design.T @ trace[logged])
    synthetic = design @ wavelet
    size = float(np.linalg.norm(synthetic) * np.linalg.norm(trace[logged]))
    return wavelet, float(divide(synthetic @ trace[logged], size))
