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
_RESOLUTION = 1.5  # hertz: the Gaussian under which a wavelet's band is judged
_USUAL_DURATION = 0.5  # seconds; in a shorter window that Gaussian widens in proportion
_BAND_EDGE = 0.1  # of the peak power: 10 dB down
_LOWEST = 4 / 3  # of that Gaussian's width: the lowest frequency that counts, 2 Hz
_STRONG_FROM = 2  # the same for the strong band, 3 Hz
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


@dataclass(frozen=True)
class Wavelet:
    """What a window's mean spectrum says of its wavelet.

    `band` is the lowest and highest frequency within 10 dB of the `peak`. `side_lobe` is the depth
    of the autocorrelation's deepest trough, and `width` that of its peak at half height, in
    seconds.
    """

    band: tuple[float, float]
    peak: float
    side_lobe: float
    width: float

    @property
    def octaves(self) -> float:
        """The width of the band."""
        return float(np.log2(self.band[1] / self.band[0]))

    @classmethod
    def of(cls, window: Array, dt: float) -> "Wavelet":
        """Measure it on a window of (traces, samples), each scaled to one rms."""
        length = fast_length(_FINER * window.shape[1])
        freqs = np.fft.rfftfreq(length, dt)
        scaled = divide(window, np.linalg.norm(window, axis=1, keepdims=True))
        spectra = fftw.rfft(scaled * np.hanning(window.shape[1] + 2)[1:-1], length)
        # A Gaussian in frequency is another in lag.
        resolution = _resolution(window, dt)
        lags = np.fft.fftfreq(length, 1 / length) * dt
        smoothing = np.exp(-2 * (np.pi * resolution * lags) ** 2)
        power = fftw.rfft(fftw.irfft(np.mean(np.abs(spectra) ** 2, axis=0)) * smoothing).real

        counted = np.where(freqs >= min(_LOWEST * resolution, freqs[-1]), power + 1e-300, 0)
        in_band = freqs[counted >= _BAND_EDGE * counted.max()]
        correlation = fftw.irfft(power, _FINER * length)[: _FINER * length // 2]
        correlation = correlation / (correlation[0] + 1e-300)
        below_half = max(int(np.argmax(correlation < 0.5)), 1)
        half = np.interp(
            0.5, correlation[[below_half, below_half - 1]], [below_half, below_half - 1]
        )
        return cls(
            band=(float(in_band[0]), float(in_band[-1])),
            peak=float(freqs[counted.argmax()]),
            side_lobe=float(-correlation.min()),
            width=float(2 * half * dt / _FINER),
        )


def _resolution(window: Array, dt: float) -> float:
    return _RESOLUTION * max(1, _USUAL_DURATION / (window.shape[1] * dt))


def strong_band(before: Array, after: Array, dt: float, peak: float) -> tuple[float, float]:
    """From 3 Hz to the input's `peak`: the change of level in dB, and the correlation."""
    length = fast_length(2 * before.shape[1])
    freqs = np.fft.rfftfreq(length, dt)
    is_strong = (freqs >= min(_STRONG_FROM * _resolution(before, dt), peak / 2)) & (freqs <= peak)
    taper = np.hanning(before.shape[1] + 2)[1:-1]
    scale = divide(taper, np.linalg.norm(before, axis=1, keepdims=True))
    old, new = (fftw.rfft(part * scale, length)[:, is_strong] for part in (before, after))
    old_size = float(np.linalg.norm(old))
    new_size = float(np.linalg.norm(new))
    change = 20 * np.log10(np.maximum(divide(new_size, old_size, 1), 1e-10))
    return float(change), float(divide(float(np.vdot(old, new).real), old_size * new_size, 1))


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
    wavelets: tuple[Wavelet, Wavelet]
    strong_change: float
    strong_correlation: float

    @classmethod
    def of(cls, before: Array, after: Array, dt: float, span: Span) -> "WindowFigures":
        """Measure the figures on the window's samples."""
        freqs, power = mean_power(before, dt)
        balanced = np.array([power, mean_power(after, dt)[1]])
        wavelets = Wavelet.of(before, dt), Wavelet.of(after, dt)
        strong_change, strong_correlation = strong_band(before, after, dt, wavelets[0].peak)
        return cls(
            span=span,
            freqs=freqs,
            spectra=np.array([power, mean_power(after, dt, like=before)[1]]),
            centroid=centroid(balanced, freqs),
            bandwidth=bandwidth(balanced, freqs[1]),
            level=np.sqrt([np.mean(before**2), np.mean(after**2)]),
            shift=shift(before, after, dt),
            rotation=rotation(before, after),
            wavelets=wavelets,
            strong_change=strong_change,
            strong_correlation=strong_correlation,
        )

    @property
    def octaves_gained(self) -> float:
        """The octaves after, less those before."""
        return self.wavelets[1].octaves - self.wavelets[0].octaves

    @property
    def side_lobe_change(self) -> float:
        """How much deeper the side lobe has become."""
        return self.wavelets[1].side_lobe - self.wavelets[0].side_lobe

    @property
    def peak_width(self) -> float:
        """The peak's width after, over that before."""
        return float(divide(self.wavelets[1].width, self.wavelets[0].width, 1))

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
