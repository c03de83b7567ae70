"""The loss by time and frequency, free of source and gain, as the Gabor methods take it."""

from collections.abc import Callable
from dataclasses import replace
from typing import TypeVar

import numpy as np

from qtool.attenuation.joint import intervals
from qtool.attenuation.joint.equations import equations, loss_surface, solve, travel_times
from qtool.estimators.gabor.collapse import Surface
from qtool.model.qtable import Measurement
from qtool.numerics.arrays import Array, divide, smoothstep
from qtool.spectra.signal import pruned

Result = TypeVar("Result")
_DYNAMIC_RANGE = (3e-5, 6e-4)  # of a window's peak; fainter bins would rule the ends of a curve
_INSIDE = 0.3  # of its length: how far within the outer edges a window's centre must lie


def surface_between(data: intervals.Spectrogram, edges: Array) -> Surface:
    """The joint fit of the windows that lie between the outer edges."""
    spectrum = data.spectrum
    reach = _INSIDE * spectrum.windows.duration
    centres = spectrum.windows.centres
    inside = ((centres >= edges[0] + reach) & (centres <= edges[-1] - reach))[:, None]
    level = divide(spectrum.power, spectrum.power.max(axis=1, keepdims=True))
    weights = spectrum.weights * inside * smoothstep(level, *_DYNAMIC_RANGE)
    part = replace(spectrum, weights=pruned(weights), power=spectrum.power * inside)
    system = equations(part, data.blocks)

    inv_q, covariance = solve(system, edges)
    low, high, problem = intervals.coverage(system.spectrum, edges)
    if spectrum.power.any():
        problem = np.where(problem == "dead", "no-signal", problem)
    return Surface(
        spectrum=system.spectrum,
        freqs=system.freqs,
        log_loss=loss_surface(system, edges)[0],
        spent=travel_times(system.spectrum, edges),
        joint=Measurement(inv_q, np.sqrt(np.abs(np.diag(covariance))), low, high, problem),
        bias=intervals.METHOD_BIAS,
    )


def on_surface(
    method: Callable[[Surface, Array], Result], data: intervals.Spectrogram, edges: Array
) -> Result:
    """Run a Gabor method's function on a pooled spectrum."""
    return method(surface_between(data, edges), edges)
