"""The figures by which a compensation is judged: how sharp, how level and how well in place."""

from dataclasses import dataclass

import numpy as np

from qtool.model.units import hertz_text
from qtool.numerics import fftw
from qtool.numerics.arrays import Array, divide, fast_length, refined_argmax, triangle
from qtool.numerics.mutes import centred
from qtool.spectra.frames import remove_trend

Span = tuple[float, float]
_SMOOTHING = 0.012  # of the sampling frequency: 3 Hz at 4 ms
_PATCH = (10, 50)  # traces and samples, within which a dip is taken to hold
_LEAST_GAP = 0.05  # of the shallow centroid; geology alone makes a smaller one
_FINER = 8  # steps of a correlation in each sample
_MAX_DIP = 3  # samples a trace


def centroid(power: Array, freqs: Array) -> Array:
    """Σ f P / Σ P, along the last axis."""
    return divide(power @ freqs, power.sum(axis=-1))


def bandwidth(power: Array, step: float) -> Array:
    """(Σ P)² / Σ P² · Δf, along the last axis. Ringing makes it smaller.

    >>> bandwidth(np.array([0, 1, 1, 1, 0.0]), 2.5)
    np.float64(7.5)
    """
    return divide(power.sum(axis=-1) ** 2, (power**2).sum(axis=-1)) * step


def window_of(data: Array, origins: Array, dt: float, span: Span) -> Array:
    """The samples between two times, less any bias or drift.

    `origins` are the times of each trace's first sample.
    """
    first = np.rint((span[0] - origins) / dt).astype(int)
    index = first[:, None] + np.arange(max(round((span[1] - span[0]) / dt), 4))
    inside = (index >= 0) & (index < data.shape[1])
    window = np.take_along_axis(data, index.clip(0, data.shape[1] - 1), axis=1).astype(float)
    remove_trend(window, np.hanning(window.shape[1] + 2)[1:-1])
    return np.where(inside, window, 0)


def mean_power(window: Array, dt: float, like: Array | None = None) -> tuple[Array, Array]:
    """Frequencies, and the smoothed mean power of traces scaled to one rms; or scaled as the
    traces `like` would be."""
    length = fast_length(max(window.shape[1], 32))
    scale = np.linalg.norm(window if like is None else like, axis=1, keepdims=True)
    tapered = divide(window, scale) * np.hanning(window.shape[1] + 2)[1:-1]
    power = np.mean(np.abs(fftw.rfft(tapered, length)) ** 2, axis=0)
    reach = max(1, round(_SMOOTHING * length))
    kernel = triangle(np.arange(-reach, reach + 1), reach) / (reach + 1)
    return np.fft.rfftfreq(length, dt), np.convolve(
        np.pad(power, reach, "reflect"), kernel, "valid"
    )


def continuity(window: Array) -> float:
    """The mean correlation of neighbouring traces at their best dip, in small patches."""
    height, length = _PATCH
    scores = []
    for top in range(0, len(window) - 1, height):
        for first in range(_MAX_DIP, window.shape[1] - _MAX_DIP - length // 2, length):
            traces = window[top : top + height + 1]
            stop = min(first + length, window.shape[1] - _MAX_DIP)
            patch = traces[:-1, first:stop]
            shifted = [
                traces[1:, first + dip : stop + dip] for dip in range(-_MAX_DIP, _MAX_DIP + 1)
            ]
            if patch.any():
                sizes = np.linalg.norm(patch) * np.linalg.norm(shifted, axis=(1, 2))
                scores.append(divide(np.tensordot(shifted, patch), sizes).max())
    return float(np.mean(scores)) if scores else float("nan")


def _correlation(before: Array, after: Array) -> Array:
    """The analytic cross-correlation, in _FINER steps a sample, with lag 0 in the middle."""
    length = fast_length(2 * before.shape[1])
    scale = np.linalg.norm(before, axis=1, keepdims=True)
    early, late = (fftw.rfft(divide(part, scale), length) for part in (before, after))
    cross = (late * early.conj()).sum(axis=0)
    analytic = fftw.irfft(cross, _FINER * length) + 1j * fftw.irfft(-1j * cross, _FINER * length)
    return np.roll(analytic, len(analytic) // 2)


def shift(before: Array, after: Array, dt: float) -> float:
    """Seconds by which `after` lags, where the two correlate best."""
    correlation = _correlation(before, after).real
    lag = float(refined_argmax(correlation) - len(correlation) // 2)
    return lag * dt / _FINER if correlation.any() else 0.0


def rotation(before: Array, after: Array) -> float:
    """Degrees by which the wavelet of `after` is turned, apart from any shift of its envelope."""
    correlation = _correlation(before, after)
    return float(np.degrees(np.angle(correlation[np.abs(correlation).argmax()])))


@dataclass(frozen=True)
class WindowFigures:
    """The figures of one window of time. Each pair is before and after; the spectra are on one
    scale."""

    span: Span
    freqs: Array
    spectra: Array
    centroid: Array
    bandwidth: Array
    level: Array
    shift: float
    rotation: float

    @classmethod
    def of(cls, before: Array, after: Array, dt: float, span: Span) -> "WindowFigures":
        """Measure the figures on the window's samples."""
        freqs, power = mean_power(before, dt)
        balanced = np.array([power, mean_power(after, dt)[1]])
        return cls(
            span=span,
            freqs=freqs,
            spectra=np.array([power, mean_power(after, dt, like=before)[1]]),
            centroid=centroid(balanced, freqs),
            bandwidth=bandwidth(balanced, freqs[1]),
            level=np.sqrt([np.mean(before**2), np.mean(after**2)]),
            shift=shift(before, after, dt),
            rotation=rotation(before, after),
        )

    def describe(self) -> str:
        """The centroid and the bandwidth in words."""
        return (
            f"centroid {hertz_text(*self.centroid, form='.1f')}, "
            f"bandwidth {hertz_text(*self.bandwidth, form='.1f')}"
        )


@dataclass(frozen=True)
class Figures:
    """The figures of a shallow and a deep window."""

    shallow: WindowFigures
    deep: WindowFigures

    @classmethod
    def of(
        cls, before: Array, after: Array, origins: Array, dt: float, spans: list[Span]
    ) -> "Figures":
        """Measure the figures on whole traces, whose first samples lie at the times `origins`."""
        shallow, deep = (
            WindowFigures.of(
                window_of(before, origins, dt, span), window_of(after, origins, dt, span), dt, span
            )
            for span in spans
        )
        return cls(shallow, deep)

    @property
    def gap_closed(self) -> float:
        """The rise of the deep centroid, over its distance from the input's shallow one."""
        before, after = self.deep.centroid
        shallow = self.shallow.centroid[0]
        return float(divide(after - before, max(shallow - before, _LEAST_GAP * shallow)))

    @property
    def widening(self) -> float:
        """The deep bandwidth after, over that before."""
        return float(divide(self.deep.bandwidth[1], self.deep.bandwidth[0], 1))

    @property
    def tilt(self) -> float:
        """The change of the deep window's rms against the shallow one's, in dB."""
        shallow, deep = (divide(w.level[1], w.level[0], 1) for w in (self.shallow, self.deep))
        return float(20 * np.log10(np.maximum(divide(deep, shallow, 1), 1e-10)))

    @property
    def deep_over_shallow(self) -> float:
        """The result's rms in the deep window over that in the shallow one, in dB."""
        ratio = divide(self.deep.level[1], self.shallow.level[1], 1)
        return float(20 * np.log10(np.maximum(ratio, 1e-10)))


def dominant_frequency(data: Array, dt: float) -> float:
    """The frequency round which the traces' power is strongest. Broad noise hardly moves it."""
    freqs, power = mean_power(centred(data).astype(float), dt)
    return float(centroid(divide(power, power.max()) ** 4, freqs))
