"""Stabilised inverse Q filtering (Wang, 2002 and 2006), as a response of t* and frequency.

The earth has left the amplitude β = exp(−π f t*), and added the phase 2 f t* ln(f/f_ref). The phase
is taken away exactly. The gain 1/β would raise noise without limit, so it is

    (β + σ²) / (β² + σ²)

which is 1/β while β is well above σ, and falls back to 1 where the signal is gone. It assumes that
Q does not depend on frequency, and that each sample holds only the reflection of its own time.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from qtool.model.attenuation import dispersion_phase, loss
from qtool.numerics.arrays import Array, smoothstep

# Gives the amplitude gain for a column of t* and a row of frequencies.
Gain = Callable[[Array, Array], Array]
_FADE_FROM = 0.85  # of f_max


def stabilized_gain(attenuation: Array, inverse_floor: Array | float) -> Array:
    """(β + σ²)/(β² + σ²), for the attenuation factor β and 1/σ²."""
    return (inverse_floor * attenuation + 1) / (inverse_floor * attenuation * attenuation + 1)


@dataclass(frozen=True)
class StabilizedGain:
    """Undoes the loss β while it can, and falls back to 1 where the signal is gone.

    The gain is (β + σ²)/(β² + σ²), with σ² set so that it peaks at `limit_db`.

    >>> StabilizedGain(40)(np.array([0, 0.02206, 1]), np.array(10.0)).round(2)
    array([1., 2., 1.])
    """

    limit_db: float

    def __call__(self, tstar: Array, freqs: Array) -> Array:
        peak = 10 ** (self.limit_db / 20)
        return stabilized_gain(loss(tstar, freqs), 4 * peak * (peak - 1))


@dataclass(frozen=True)
class Response:
    """The filter to apply where t* has built up. With `forward`, `gain` should be the loss."""

    gain: Gain
    f_ref: float
    mode: str = "both"
    f_max: float | None = None
    pivot: float | None = None
    forward: bool = False

    def amplitude(self, tstar: Array, freqs: Array) -> Array:
        """The gain of the response, without its phase."""
        if self.mode == "phase":
            return np.ones(np.broadcast_shapes(tstar.shape, freqs.shape), np.float32)
        gain = self._faded(tstar, freqs)
        if self.pivot:
            gain = gain / np.maximum(self._faded(tstar, np.array([self.pivot])), 1e-20)
        return gain

    def _faded(self, tstar: Array, freqs: Array) -> Array:
        return self.below_f_max(self.gain(tstar, freqs), freqs)

    def below_f_max(self, gain: Array, freqs: Array) -> Array:
        """A gain that has faded to 1 at `f_max`, if there is one."""
        if self.f_max:
            gain = gain ** (1 - smoothstep(freqs, _FADE_FROM * self.f_max, self.f_max))
        return gain

    def phase(self, tstar: Array, freqs: Array) -> Array:
        """The earth's phase, which an inverse filter takes away."""
        return dispersion_phase(tstar, freqs, self.f_ref)

    def __call__(self, tstar: Array, freqs: Array) -> Array:
        gain = self.amplitude(tstar, freqs)
        response = np.empty(gain.shape, np.result_type(gain, np.complex64))
        phase = 0.0 if self.mode == "amplitude" else self.phase(tstar, freqs)
        response.real = gain * np.cos(phase)
        response.imag = gain * np.sin(phase if self.forward else -phase)
        return response
