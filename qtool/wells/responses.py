"""What a stack of thin layers sends back, for a plane wave at normal incidence.

The primaries are one spike for each boundary. The full wave has every internal multiple too, by
the recursion of Kennett (1983) from the bottom up. With r the coefficient at a layer's base, and d
its one-way delay and loss, the ratio of upgoing to downgoing waves at the layer's top is

    R = d² (r + R′) / (1 + r R′)

where R′ is that of the layer below. The downgoing wave passes the boundary by the factor
√(1 − r²) / (1 + r R′), in units that keep its energy. There is no free surface.
"""

from dataclasses import dataclass

import numpy as np

from qtool.model.attenuation import log_earth_response
from qtool.model.well import Layers
from qtool.numerics import fftw
from qtool.numerics.arrays import Array, fast_length, smoothstep, spike_series

_FINER = 8  # steps in a sample, on which the spikes are placed before they are filtered
_FADES_FROM = 0.85  # of Nyquist; a sharp end to the band would ring
_ROOM_FOR_MULTIPLES = 2  # times the record, so that they have died before they wrap round


@dataclass(frozen=True)
class FullWave:
    """Spectra for a unit spike at time 0: of what comes back to the surface, and (receivers, freqs)
    of what geophones in the well record."""

    reflected: Array
    recorded: Array


def primaries(layers: Layers, first: float, samples: int, dt: float) -> Array:
    """The reflectivity at `samples` times from `first`, with all that would alias filtered out."""
    length = fast_length(samples + 64)
    position = (layers.times[1:-1] - first) / dt * _FINER
    inside = (position >= 0) & (position < _FINER * samples)
    fine = spike_series(position[inside], layers.reflection_coefficients[inside], _FINER * length)
    return _as_series(fftw.rfft(fine.astype(float))[: length // 2 + 1])[:samples]


def with_multiples(layers: Layers, first: float, samples: int, dt: float) -> Array:
    """The reflectivity with every internal multiple and the loss in transmission, but no
    absorption."""
    freqs = np.fft.rfftfreq(fast_length(_ROOM_FOR_MULTIPLES * samples), dt)
    reflected = full_wave(layers, np.zeros(len(layers.times)), freqs, freqs[-1]).reflected
    return _as_series(reflected * np.exp(2j * np.pi * freqs * first))[:samples]


def _as_series(spectrum: Array) -> Array:
    fade = 1 - smoothstep(np.linspace(0, 1, len(spectrum)), _FADES_FROM, 1)
    return fftw.irfft(spectrum * fade)


def full_wave(
    layers: Layers,
    tstar: Array,
    freqs: Array,
    f_ref: float,
    depths: Array | None = None,
    dispersion: bool = True,
) -> FullWave:
    """`tstar` is the two-way t* down to each boundary, and `depths` are those of any receivers.

    The first layer reaches up to the surface, and the last one down for ever.
    """
    depths = np.empty(0) if depths is None else depths
    # A loss is exponential in t*, so that of a unit t* serves all layers.
    unit_loss = log_earth_response(1.0, freqs, f_ref)
    if not dispersion:
        unit_loss = unit_loss.real

    def one_way(two_way_time: Array | float, two_way_tstar: Array | float) -> Array:
        return np.exp(-1j * np.pi * freqs * two_way_time + unit_loss * two_way_tstar / 2)

    receiver_layers = (np.searchsorted(layers.depths, depths) - 1).clip(
        0, len(layers.impedance) - 1
    )
    receiver_times = times_at(layers, depths)
    receiver_tstar = np.interp(receiver_times, np.append(0, layers.times), np.append(0, tstar))
    coefficients = np.append(layers.reflection_coefficients, 0)

    # `log_down` is ln of the downgoing wave at a layer's top, over that below the last boundary.
    upgoing = np.zeros(len(freqs), complex)
    log_down = np.zeros(len(freqs), complex)
    log_recorded = np.zeros((len(depths), len(freqs)), complex)
    for layer in range(len(coefficients) - 1, -1, -1):
        r = coefficients[layer]
        base = layer + 1
        reverberation = 1 + r * upgoing
        at_base = (r + upgoing) / reverberation
        if depths.size:
            log_down += np.log(reverberation / np.sqrt(1 - r * r))
        for receiver in np.flatnonzero(receiver_layers == layer):
            below = layers.times[base] - receiver_times[receiver]
            delay = one_way(below, max(tstar[base] - receiver_tstar[receiver], 0))
            # A geophone records motion, which the upgoing wave has with the opposite sign.
            log_recorded[receiver] = log_down + np.log(1 - at_base * delay**2)
        delay = one_way(layers.times[base] - layers.times[layer], tstar[base] - tstar[layer])
        upgoing = at_base * delay**2
    direct = one_way(receiver_times[:, None], receiver_tstar[:, None])
    return FullWave(
        reflected=upgoing * one_way(layers.times[0], tstar[0]) ** 2,
        recorded=direct * np.exp(log_recorded - log_down),
    )


def times_at(layers: Layers, depths: Array) -> Array:
    """The two-way times of some depths. Above the log they fall evenly to 0; below it the last
    velocity goes on."""
    below = 2 * np.maximum(depths - layers.depths[-1], 0) / layers.velocity[-1]
    surface = min(layers.depths[0] - 1, 0)
    return below + np.interp(depths, np.append(surface, layers.depths), np.append(0, layers.times))
