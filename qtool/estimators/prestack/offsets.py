"""Q between isolated events in CMP gathers, from S-transform ratios that are freed of NMO stretch.

Traces are summed in a few ranges of offset x. Each range gives a t* as `ratio` does (Båth, 1974),
and those are fitted with

    t*(x) = Δt(x) · (1/Q + c x²)

where Δt is the time between the two events at that offset. The term in x² takes up the rays'
differing paths above the layer. It assumes flat layers, and one event in each window.
"""

from dataclasses import dataclass, replace

import numpy as np

from qtool.estimators.prestack.published import zero_offset_curves
from qtool.estimators.prestack.unstretch import resampled_frames
from qtool.estimators.two_window.centroid import moments
from qtool.estimators.two_window.features import Features
from qtool.estimators.two_window.pairs import METHOD_BIAS, Pair, Plan
from qtool.model.attenuation import log_loss
from qtool.model.places import bracket
from qtool.model.qtable import Measurement
from qtool.model.velocity import moveout
from qtool.numerics import fftw
from qtool.numerics.arrays import Array, divide, fast_length, refined_argmax
from qtool.numerics.fitting import fit_line
from qtool.spectra.frames import (
    Frames,
    balanced,
    interval_problems,
    window_problems,
    with_mute,
)
from qtool.spectra.picking import envelope
from qtool.spectra.tapers import Analyser

RANGES = 6
PUBLISHED_RANGES = 48  # about one for each offset
LEAST_OFFSETS = 3
_LEAST_ERROR = 0.002  # of t* in one range, so that no clean range rules the fit
_PATH_SD = 0.006  # how far the apparent 1/Q may plausibly drift between zero offset and the mute


@dataclass(frozen=True)
class Gathers:
    """Traces, with the gather (a row of `t0` and `velocities`) that each belongs to.

    `t0` holds the edges' zero-offset times, and `velocities` one for each sample from time zero.
    """

    data: Array
    delays: Array
    offsets: Array
    rows: Array
    t0: Array
    velocities: Array
    dt: float

    def true_times(self, t0: Array) -> Array:
        """(traces, edges): when the reflections of (gathers, edges) `t0` really arrived."""
        lower, upper, share = bracket(
            np.arange(self.velocities.shape[1]) * self.dt, np.nan_to_num(t0)
        )
        below, above = (np.take_along_axis(self.velocities, at, axis=1) for at in (lower, upper))
        velocity = below + share * (above - below)
        return moveout(t0[self.rows], self.offsets[:, None], velocity[self.rows])

    def stretch(self, t0: Array) -> Array:
        """How much longer NMO makes a wavelet. At a velocity pick, each side has its own."""
        middle = self.true_times(t0)
        step = 4 * self.dt
        sides = [way * (self.true_times(t0 + way * step) - middle) for way in (-1, 1)]
        return step / np.maximum(np.minimum(*sides), 1e-3 * step)


def gather_frames(
    gathers: Gathers,
    length: int,
    source: Array | None,
    from_source: bool,
    *,
    stretch_mute: float,
    nmo_applied: bool,
    stretch_compensation: bool,
) -> tuple[Frames, Array]:
    """The frames; and for each trace and layer its squared offset, as a share of that at the mute.

    With `from_source` the first edge is time zero. Its frame is then `source` or, without one,
    that of the first reflection at the nearest offset.
    """
    dt = gathers.dt
    rows = gathers.rows
    limit = stretch_mute / 100
    times = gathers.true_times(gathers.t0)
    t0 = gathers.t0[rows]
    centres = t0 if nmo_applied else times
    position = (centres - gathers.delays[:, None]) / dt
    window = window_problems(gathers.data, position, length)
    window = with_mute(window, gathers.stretch(gathers.t0) > limit)
    # NMO is undone for these offsets; with 0, the traces are cut as they stand.
    undone = gathers.offsets if nmo_applied and stretch_compensation else np.zeros(len(rows))
    samples = resampled_frames(
        balanced(gathers.data), gathers.delays / dt, np.where(window, np.nan, centres / dt),
        undone, 1 / (gathers.velocities * dt), rows, length,
    )  # fmt: skip
    window = with_mute(window, _cut_short(samples))
    reach = (divide(times, t0) ** 2 - 1) / (limit**2 - 1)
    if from_source:
        window[:, 0], reach[:, 0], times[:, 0] = 0, reach[:, 1], 0
    problems = interval_problems(window, times, dt)
    if from_source and source is not None:
        samples[:, 0] = source
    elif from_source:
        order = np.lexsort([window[:, 1], rows])
        nearest = order[np.searchsorted(rows[order], rows)]
        samples[:, 0], times[:, 0] = samples[nearest, 1], times[nearest, 1]
    return Frames(samples, np.zeros(times.shape), times, problems), np.nan_to_num(reach[:, :-1])


def _cut_short(frames: Array) -> Array:
    """Windows that are silent, or in which signal breaks off into zeros. Where the velocity has a
    kink, a stretch mute can lie in the middle of a trace."""
    length = frames.shape[-1] // 2
    size = np.abs(frames[..., length - 2 * length // 5 : length + 2 * length // 5])
    peak = size.max(axis=-1, keepdims=True)
    zero = size == 0
    gap = zero[..., :-2] & zero[..., 1:-1] & zero[..., 2:]
    loud = size[..., 1:-1] > 0.01 * peak
    edge = (gap[..., 6:] & loud[..., :-6]) | (gap[..., :-6] & loud[..., 6:])
    return edge.any(axis=-1) | (peak[..., 0] == 0)


def source_frame(samples: Array, step: float, analyser: Analyser) -> Array:
    """A wavelet of any sampling as a frame, with its envelope's peak in the middle."""
    centre = refined_argmax(envelope(np.pad(samples, (0, fast_length(len(samples))))))
    freqs = np.where(analyser.freqs < 0.5 / step, analyser.freqs, 0)
    lags = (np.arange(len(samples)) - centre) * step
    near = np.abs(lags) < analyser.duration
    spectrum = np.exp(-2j * np.pi * freqs[:, None] * lags[near]) @ samples[near]
    spectrum[freqs == 0] = 0
    return np.fft.fftshift(fftw.irfft(spectrum)).astype(np.float32)


def by_range(features: Features, reach: Array, rows: Array, count: int, size: int) -> Features:
    """Sum the traces' features in (gathers, `size` ranges). `extra` becomes the summed `reach`."""
    features = replace(features, extra=(reach * features.counts)[..., None].astype(np.float32))
    ranges = np.minimum(np.sqrt(np.maximum(reach, 0)) * size, size - 1).astype(int)
    chosen = (rows[:, None] * size + ranges).T[:, None] == np.arange(count * size)[:, None]
    chosen = chosen.astype(np.float32)

    def summed(values: Array) -> Array:
        flat = np.ascontiguousarray(values).reshape(*values.shape[:2], -1)
        floats = flat.view(flat.real.dtype).swapaxes(0, 1)
        total = np.ascontiguousarray((chosen @ floats).swapaxes(0, 1)).view(flat.dtype)
        return total.reshape(count, size, *values.shape[1:])

    return features.map(summed)


def gaussian_f_eff(plan: Plan, source: Array | None, from_source: bool) -> Array:
    """(layers, freqs): the published f_eff, of a source with a Gaussian amplitude spectrum."""
    freqs = plan.analyser.freqs
    tstar = plan.typical.line.slope[0]
    above = np.cumsum(tstar) - tstar
    first = np.sqrt(plan.typical.signal[0, 0, 0] / np.maximum(freqs, freqs[1]))
    # Without a wavelet, the first reflection stands for the source.
    amplitude = first * plan.band[0] if source is None else np.abs(fftw.rfft(source))
    centre, variance = moments(freqs, amplitude)
    if source is not None and not from_source:
        top = moments(freqs, first)[0]
        above = above + max(float(centre - top), 0) / (np.pi * variance)
    inverse = (2 * np.pi / np.maximum(freqs, freqs[1])) ** 2
    precision = 1 / max(float(variance), 1e-9) + inverse
    shift = np.pi * (2 * above + tstar)[:, None] / 2
    return (centre / max(float(variance), 1e-9) + freqs * inverse - shift) / precision


@dataclass(frozen=True)
class OffsetFit:
    """The values in each of (gathers, ranges, layers), and the result for (gathers, layers)."""

    pair: Pair
    reach: Array
    span: Array
    tstar: Array
    sd: Array
    drift: Array
    curves: tuple[Array, Array]  # M and the log ratio at zero offset, (gathers, layers, freqs)
    measured: Measurement


def fit_offsets(features: Features, plan: Plan, free_source: bool) -> OffsetFit:
    """Fit each gather's t* against offset, from (gathers, ranges) features. With `free_source`, the
    first layer is measured by how t* grows with offset."""
    shape = features.counts.shape
    swapped = features.map(lambda values: values.swapaxes(0, 1)).pooled(0, 2)
    flat = swapped.map(lambda values: values.swapaxes(0, 1).reshape(-1, *values.shape[2:]))
    pair = Pair(flat, plan)
    if plan.calibration is None:
        line = pair.line
    else:
        weights = plan.band / (pair.variance + 1e-3)
        line = fit_line(log_loss(1.0, plan.calibration), pair.log_ratio, weights)
    live = (features.counts > 0) & (line.information.reshape(shape) > 0)
    tstar = np.where(live, (plan.reference_tstar + line.slope).reshape(shape), 0)
    span = np.nan_to_num(np.diff(pair.times)).reshape(shape)
    noise = pair.sd(line.sensitivity, np.zeros(1)).reshape(shape)
    reflectivity_variance = np.sqrt(
        np.maximum(pair.sd(line.sensitivity).reshape(shape) ** 2 - noise**2, 0)
    )
    sd = np.hypot(noise, _LEAST_ERROR * (np.abs(tstar) + 0.01 * plan.analyser.dt))
    reach = divide(features.extra[..., 0], features.counts)
    weights = live / sd**2

    free = free_source & (np.arange(shape[2]) == 0)
    design = np.stack([span, np.where(free, 1, span * reach)], axis=-1)
    normal = np.einsum("grl,grla,grlb->glab", weights, design, design)
    normal += np.where(free, 0, _PATH_SD**-2)[:, None, None] * np.diag([0, 1]) + 1e-6 * np.eye(2)
    normal *= 1 + 1e-12 * np.eye(2)
    inverse = np.linalg.inv(normal)
    sensitivities = np.einsum("glab,grlb,grl->grla", inverse, design, weights)
    inv_q, drift = np.einsum("grla,grl->agl", sensitivities, tstar)
    misfit = weights * (tstar - span * inv_q[:, None] - design[..., 1] * drift[:, None]) ** 2
    spare = np.maximum(live.sum(axis=1) - 2, 0)
    variance = inverse[..., 0, 0] * np.maximum((misfit.sum(axis=1) + 2) / (spare + 2), 1)
    # Tuning between reflectors is much the same at every offset, so it does not average out.
    shared = np.where(
        free,
        np.linalg.norm(sensitivities[..., 0] * reflectivity_variance, axis=1),
        (sensitivities[..., 0] * reflectivity_variance).sum(axis=1),
    )
    total = np.sqrt(np.abs(variance) + shared**2 + (METHOD_BIAS * inv_q) ** 2)

    ratios = pair.log_ratio + log_loss(plan.reference_tstar[:, None], pair.f_eff)
    f_eff = pair.f_eff.reshape(*shape, -1) if plan.calibration is None else plan.calibration
    curves = zero_offset_curves(ratios.reshape(*shape, -1), f_eff, span, reach, live)
    if plan.published:  # a layer from an unknown source can still only be told by its growth
        inv_q = np.where(free, inv_q, fit_line(*curves, plan.band).slope)

    bands = pair.measurement(line.slope, line.slope)
    enough = (features.counts.sum(axis=1) >= LEAST_OFFSETS) & (live.sum(axis=1) > free)
    problem = np.where(plan.band.sum(axis=-1) < 3, "no-signal", np.where(enough, "", "few-offsets"))
    low = np.where(live, bands.f_low.reshape(shape), np.inf).min(axis=1)
    measured = Measurement(
        inv_q, total, low, np.where(live, bands.f_high.reshape(shape), 0).max(axis=1), problem
    )
    return OffsetFit(pair, reach, span, np.where(live, tstar, np.nan), sd, drift, curves, measured)
