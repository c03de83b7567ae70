"""The constant-Q law (Kolsky, Futterman), written once.

With t* = ∫ dt/Q and numpy's FFT sign, attenuation multiplies a spectrum by

    exp(−π f t*) · exp(2i f t* ln(f / f_ref))

so frequencies below the reference arrive late. Arguments broadcast against each other.
"""

import numpy as np

from qtool.numerics.arrays import Array


def log_loss(tstar: Array | float, freqs: Array | float) -> Array:
    """The natural logarithm of the amplitude that is left."""
    return np.asarray(-np.pi * freqs * tstar)


def loss(tstar: Array | float, freqs: Array | float) -> Array:
    """The share of the amplitude that is left.

    >>> loss(1 / 100, 50.0).round(4)
    np.float64(0.2079)
    """
    return np.exp(log_loss(tstar, freqs))


def dispersion_phase(tstar: Array | float, freqs: Array | float, f_ref: Array | float) -> Array:
    """The phase, in radians, that dispersion adds."""
    return 2 * freqs * np.log(np.where(np.asarray(freqs) > 0, freqs, 1) / f_ref) * tstar


def log_earth_response(tstar: Array | float, freqs: Array, f_ref: float) -> Array:
    """The natural logarithm of `earth_response`, with its phase unwrapped."""
    return log_loss(tstar, freqs) + 1j * dispersion_phase(tstar, freqs, f_ref)


def earth_response(tstar: Array | float, freqs: Array, f_ref: float) -> Array:
    """Loss and dispersion together, as a complex filter."""
    return np.exp(log_earth_response(tstar, freqs, f_ref))
