"""The loss of an interval that is thinner than a window.

A layer's loss is carried by everything beneath it. So it is measured as the step of t* between long
stretches above its top and below its base. The windows that touch it are left out, since a bright,
tuned bed dulls the spectrum at its own time and not beneath. Any other loss within those stretches
counts in part as the interval's own.

At one place, the t* of the whole input is first taken from each window's. What the beds do to the
spectrum all along the line then cancels.
"""

from dataclasses import replace

import numpy as np

from qtool.attenuation.joint.equations import Equations
from qtool.attenuation.joint.uncertainty import ALL_FLAT, colour_covariance
from qtool.model.qtable import Measurement
from qtool.numerics.arrays import Array, smoothstep
from qtool.spectra.signal import SignalSpectrum

# All but the last two are in windows' lengths.
_THIN = 0.74
_CLEAR = 0.4  # from an edge to the middle of a window that hardly sees past it
_NEAR = 2.0  # the stretch to each side, at one place
_FAR = 2.6  # the same for the whole input, whose Q round the interval must be found too
_LEAST_WINDOWS = 2  # on each side
_PLAIN_SLOPE = (2.0, 3.5)  # standard deviations, over which a place has a Q of its own all round


def reach(spectrum: SignalSpectrum) -> float:
    """The time to each side of a thin interval within which a loss counts wholly as its own."""
    return _CLEAR * spectrum.windows.duration


def _sides(spectrum: SignalSpectrum, ends: Array, stretch: float) -> tuple[Array, Array]:
    """The windows with signal that lie above two times, and those below, within a stretch."""
    windows = spectrum.windows
    has_signal = spectrum.weights.any(axis=1)
    above = (ends[0] - windows.centres) / windows.duration
    below = (windows.centres - ends[1]) / windows.duration
    return (
        has_signal & (above >= _CLEAR) & (above <= stretch),
        has_signal & (below >= _CLEAR) & (below <= stretch),
    )


def lone_thin_intervals(spectrum: SignalSpectrum, edges: Array) -> Array:
    """Which intervals are measured so. Thin ones that touch would each claim the others' loss."""
    is_thin = np.diff(edges) < _THIN * spectrum.windows.duration
    padded = np.pad(is_thin, 1)
    is_lone = is_thin & ~padded[:-2] & ~padded[2:]
    for at in np.flatnonzero(is_lone).tolist():
        sides = _sides(spectrum, edges[at : at + 2], _NEAR)
        is_lone[at] = min(side.sum() for side in sides) >= _LEAST_WINDOWS
    return is_lone


def _step_and_slope(system: Equations, ends: Array, stretch: float, sloping: bool) -> Array:
    """The two rows that turn the right-hand side into the step of t*, and into its slope."""
    spectrum = system.spectrum
    above, below = _sides(spectrum, ends, stretch)
    used = above | below
    slope = used * (spectrum.times - ends.mean()) * sloping
    design = np.column_stack([below, slope, np.eye(len(used))[:, ~used]])  # the rest are free
    inverse = np.linalg.pinv(design.T @ system.normal @ design, 1e-9, hermitian=True)
    return inverse[:2] @ design.T


def measure(system: Equations, ends: Array) -> tuple[float, float]:
    """The 1/Q between two times of a whole input, and its variance."""
    step, slope = _step_and_slope(system, ends, _FAR, sloping=True)
    row = step / np.ptp(ends) + slope
    by_window = row @ system.normal
    colour = colour_covariance(system.spectrum) * min(system.lasting / ALL_FLAT, 1)
    from_noise = max(row @ system.covariance @ row, np.sum((system.replicas @ row) ** 2))
    return float(row @ system.rhs), float(from_noise + by_window @ colour @ by_window)


def _departure(system: Equations, whole: Equations, ends: Array) -> tuple[float, float]:
    """By how much t* between two times exceeds the whole input's, and the variance of that."""
    rhs = system.rhs - system.normal @ whole.terms.tstar
    row = _step_and_slope(system, ends, _NEAR, sloping=False)[0]
    # A place whose Q differs at all times shows a step too, unless that slope is fitted with it.
    slope = _step_and_slope(system, ends, np.inf, sloping=True)[1]
    sds = abs(slope @ rhs) / np.sqrt(abs(slope @ system.covariance @ slope) + 1e-300)
    step, slope = _step_and_slope(system, ends, _FAR, sloping=True)
    row += smoothstep(np.array(sds), *_PLAIN_SLOPE) * (step + slope * np.ptp(ends) - row)
    return float(row @ rhs), abs(float(row @ system.covariance @ row))


def against_the_whole(
    measured: Measurement, system: Equations, edges: Array, whole: Equations, usual: Array
) -> Measurement:
    """One place's measurement between its `edges`, with its thin intervals measured against the
    `whole` input, whose edges are the `usual` ones."""
    is_thin = lone_thin_intervals(whole.spectrum, usual)
    is_thin &= lone_thin_intervals(system.spectrum, edges) & np.isfinite(measured.inv_q)
    inv_q = measured.inv_q.copy()
    sd = measured.inv_q_sd.copy()
    for at in np.flatnonzero(is_thin).tolist():
        usual_ends = usual[at : at + 2]
        ends = edges[at : at + 2]
        usual_inv_q, usual_variance = measure(whole, usual_ends)
        excess, variance = _departure(system, whole, ends)
        inv_q[at] = (usual_inv_q * np.ptp(usual_ends) + excess) / np.ptp(ends)
        sd[at] = np.sqrt(usual_variance * np.ptp(usual_ends) ** 2 + variance) / np.ptp(ends)
    return replace(measured, inv_q=inv_q, inv_q_sd=sd)
