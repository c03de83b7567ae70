"""Faults of the samples themselves: a bias or slow drift, and clipping."""

import numpy as np

from qtool.numerics.arrays import Array, divide, peak_amplitude, smoothstep, unit_scale
from qtool.numerics.mutes import live_mask

_SLOWEST = 6  # half cycles in a whole trace; what is slower is drift
_MIN_SAMPLES = 20 * _SLOWEST  # in a shorter trace, only a constant is told from signal
_DRIFT_SHARE = (0.01, 0.04)  # of a trace's energy: over this, from the signal's own to a fault
_FLAT_TOPS = 3  # samples at a trace's extreme that have a neighbour there too
_FEW_LEVELS = 20
_MOST_RESTORED = 1000  # samples of a trace
_ORDER = 16  # of the filter that restores them
_ROUNDS = 3
_WHITE_NOISE = 1e-5
_BOTH_LIMITS = 0.99  # of the peak: integers reach −128 but only +127


def bias_over_rms(data: Array) -> float:
    """The mean of the live samples, over their rms about it."""
    live = data[live_mask(data)].astype(float)
    return float(divide(live.mean(), live.std())) if live.size else 0.0


def without_bias(data: Array) -> Array:
    """The traces less any bias or slow drift. Those that have none are left as they are."""
    samples = data.shape[1]
    orders = np.arange(_SLOWEST if samples >= _MIN_SAMPLES else 1)
    basis = np.polynomial.legendre.legvander(np.linspace(-1, 1, samples), orders[-1])
    basis = np.linalg.qr(basis)[0].astype(np.float32)
    scaled = data * unit_scale(data)
    terms = scaled @ basis
    share = divide(np.sum(terms**2, axis=1), np.einsum("ij,ij->i", scaled, scaled))
    faulty = np.flatnonzero(share > _DRIFT_SHARE[0])
    if not faulty.size:
        return data
    steady = data.copy()
    live = live_mask(data[faulty])
    normal = np.einsum("ts,si,sj->tij", live, basis, basis, dtype=float, optimize=True)
    wanted = np.where(live, data[faulty], 0) @ basis.astype(float)
    drift = (np.linalg.pinv(normal, 1e-6, hermitian=True) @ wanted[..., None])[..., 0] @ basis.T
    belief = smoothstep(share[faulty], *_DRIFT_SHARE)[:, None]
    steady[faulty] = np.where(live, data[faulty] - belief * drift, 0)
    return steady


def clipped_samples(data: Array) -> Array:
    """Which samples lie at the extreme of a trace that is clipped.

    It has several flat tops there; or two samples at the same limit as other traces have.

    >>> int(clipped_samples(np.sin(np.arange(60.0) / 3)[None].clip(-0.9, 0.9)).sum())
    16
    """
    peak = peak_amplitude(data)
    extreme = (data == data.max(axis=1, keepdims=True)) | (data == data.min(axis=1, keepdims=True))
    at_peak = extreme & (np.abs(data) > _BOTH_LIMITS * peak) & live_mask(data)
    flat_tops = np.sum(at_peak[:, 1:] & at_peak[:, :-1] & (data[:, 1:] == data[:, :-1]), axis=1)
    at_limit = (peak[:, 0] > _BOTH_LIMITS * peak.max()) & (flat_tops > 0)
    shapes = len(np.unique(np.sum(data[at_limit].astype(float) ** 2, axis=1)))
    is_clipped = (flat_tops >= _FLAT_TOPS) | (at_limit & (shapes >= _FLAT_TOPS))
    return at_peak & is_clipped[:, None]


def clipped_share(data: Array) -> float:
    """The part of a section's live samples that are clipped. Spikes are not."""
    live = data[live_mask(data)]
    if len(np.unique(live[:: max(live.size // 10_000, 1)])) < _FEW_LEVELS:
        return 0.0
    return float(clipped_samples(data).sum() / live.size)


def unclipped(data: Array) -> Array:
    """The traces with their clipped peaks restored. A flat top is rich in high frequencies, and
    they would pass for less loss."""
    is_clipped = clipped_samples(data)
    counts = is_clipped.sum(axis=1)
    restored = data.copy()
    for row in np.flatnonzero((counts > 0) & (counts <= min(_MOST_RESTORED, data.shape[1] // 4))):
        restored[row] = _with_peaks(data[row], np.flatnonzero(is_clipped[row]))
    return restored


def _with_peaks(clipped: Array, missing: Array) -> Array:
    """The `missing` samples take the values that the trace's own prediction filter finds least
    surprising (Janssen, Veldhuis and Vries, 1986), and never fall below the clip."""
    trace = clipped.astype(float)
    signs = np.sign(trace[missing])
    taper = np.hanning(len(trace)) ** 0.25
    lags = np.arange(_ORDER)
    apart = np.minimum(np.abs(missing[:, None] - missing), _ORDER + 1)
    for _ in range(_ROUNDS):
        tapered = trace * taper
        correlation = np.correlate(np.pad(tapered, (0, _ORDER)), tapered)
        correlation[0] *= 1 + _WHITE_NOISE
        predictor = np.linalg.solve(correlation[np.abs(lags[:, None] - lags)], correlation[1:])
        error_filter = np.append(1, -predictor)
        surprise = np.correlate(error_filter, error_filter, "full")
        among_missing = np.append(surprise[_ORDER:], 0)[apart]
        slopes = np.convolve(trace, surprise)[missing + _ORDER]
        best = trace[missing] - np.linalg.solve(among_missing, slopes)
        trace[missing] = signs * np.maximum(signs * best, np.abs(clipped[missing]))
    return trace
