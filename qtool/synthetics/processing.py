"""What processing does to a stack: NMO stretch, a wrong velocity, multiples, noise that neighbours
share, hum, filters, AGC."""

from collections.abc import Callable

import numpy as np

from qtool.numerics import fftw
from qtool.numerics.arrays import Array, divide, fast_length, smoothstep, triangle, triangle_sum
from qtool.options.synth import Model

BLOCK = 256  # the noise is seeded for each block of traces, so this is part of the model
_OFFSETS, _NEAREST = 16, 0.15  # in a stretched stack; and the nearest one, over the farthest
_VELOCITY_TIME = 1.5  # seconds in which v² doubles: 1600 m/s at the top is 2600 at 2.5 s
_TOP_VELOCITY = 1600.0  # m/s
_FARTHEST = 3000.0  # metres of offset
_CUT_TAPER = 0.2  # of a high cut's frequency, which is at half amplitude in its middle
_LOWEST_BLUE = 0.004  # cycles a sample; a power law needs an end


def _blend(values: Array, step: float, version: Callable[[float], Array]) -> Array:
    """A time-varying process: its versions at multiples of `step`, crossfaded by `values`."""
    position = values / step
    numbers = range(int(np.floor(position.min())), int(np.ceil(position.max())) + 1)
    return np.sum([version(n * step) * triangle(position - n, 0) for n in numbers], 0, "f4")


def blued(series: Array, exponents: Array) -> Array:
    """White series whose amplitude spectrum now follows f to a power, given for each sample."""
    spectra = fftw.rfft(series)
    freqs = np.maximum(np.fft.rfftfreq(series.shape[1]), _LOWEST_BLUE)

    def version(exponent: float) -> Array:
        colour = freqs**exponent
        return fftw.irfft(spectra * colour / np.sqrt(np.mean(colour**2)), series.shape[1])

    return _blend(exponents, 0.1, version)


def stacked_with_stretch(
    reflectivity: Array, wavelet: Array, times: Array, full_fold: float, mute: float
) -> Array:
    """A stack after NMO, from the spectra of its reflectivity and of its wavelet.

    Offset x stretches the wavelet by β = √(1 + (x/vt)²), and is muted where β passes `mute`. The
    farthest offset comes in at the time `full_fold`.
    """
    bins = np.arange(len(wavelet))
    amplitude = np.abs(wavelet)
    phase = np.unwrap(np.angle(wavelet))
    most = np.sqrt(mute**2 - 1)

    def version(farthest: float) -> Array:
        ratios = np.linspace(min(_NEAREST * farthest, most), min(farthest, most), _OFFSETS)
        stretches = np.hypot(1, ratios)[:, None]
        stretched = np.interp(stretches * bins, bins, amplitude, right=0) * stretches
        stack = np.mean(stretched * np.exp(1j * np.interp(stretches * bins, bins, phase)), axis=0)
        return fftw.irfft(reflectivity * stack)[:, : len(times)]

    def depth(time: Array | float) -> Array:
        return time * np.sqrt(1 + time / _VELOCITY_TIME)

    farthest = most * depth(full_fold) / np.maximum(depth(times), _NEAREST * depth(full_fold))
    return _blend(np.log1p(farthest), 0.1, lambda value: version(np.expm1(value)))


def reverberation(freqs: Array, water_times: Array, reflection: float) -> Array:
    """The (traces, freqs) ringing of the water, at the source and again at the receiver (Backus,
    1959)."""
    return (1 + reflection * np.exp(-2j * np.pi * water_times[:, None] * freqs)) ** -2


def stacked_with_wrong_velocity(data: Array, times: Array, error: float, mute: float) -> Array:
    """The stack of offsets that a velocity, wrong by the fraction `error`, has left unflattened.

    At the offset x an event is then left (x/v)² · error / t from its time.
    """
    length = fast_length(data.shape[1] + 200)
    spectra = fftw.rfft(data, length)
    freqs = np.fft.rfftfreq(length, times[1] - times[0])
    squares = np.linspace(_NEAREST, 1, _OFFSETS) ** 2

    def version(farthest_shift: float) -> Array:
        shifts = farthest_shift * (squares - squares.mean())
        smear = np.exp(-2j * np.pi * shifts[:, None] * freqs).mean(axis=0)
        return fftw.irfft(spectra * smear, length)[:, : data.shape[1]]

    depth = _TOP_VELOCITY * times * np.sqrt(1 + times / _VELOCITY_TIME)
    ratio = np.minimum(divide(_FARTHEST, depth, np.inf), np.sqrt(mute**2 - 1))
    return _blend(error * times * ratio**2, float(times[1] - times[0]) / 2, version)


def high_cut(data: Array, dt: float, cuts: Array) -> Array:
    """Zero-phase filtering, with a frequency for each sample."""
    length = fast_length(data.shape[1] + 200)
    spectra = fftw.rfft(data, length)
    freqs = np.fft.rfftfreq(length, dt)

    def version(log_cut: float) -> Array:
        passed = 1 - smoothstep(freqs / np.exp(log_cut), 1 - _CUT_TAPER / 2, 1 + _CUT_TAPER / 2)
        return fftw.irfft(spectra * passed, length)[:, : data.shape[1]]

    return _blend(np.log(cuts), 0.04, version)


def automatic_gain(data: Array, length: int) -> Array:
    """The gain that brings the rms in a sliding window of `length` samples to 1."""
    total = np.cumsum(np.pad(data.astype(float) ** 2, ((0, 0), (1, 0))), axis=1)
    index = np.arange(data.shape[1])
    low = np.maximum(index - length // 2, 0)
    high = np.minimum(index + length // 2 + 1, len(index))
    power = (total[:, high] - total[:, low]) / (high - low)
    return divide(1, np.sqrt(np.maximum(power, 1e-12 * power.max(axis=1, keepdims=True))))


def noise(model: Model, first: int, count: int) -> Array:
    """Noise of arbitrary level for the block of traces that begins at `first`."""
    if not model.noise_smear:
        return _unshared_noise(model, first, count)
    reach = model.noise_smear
    before, block, after = (_unshared_noise(model, first + BLOCK * n, BLOCK) for n in (-1, 0, 1))
    joined = np.concatenate([before[-reach:], block, after[:reach]])
    return triangle_sum(joined, reach)[reach : reach + count]


def _unshared_noise(model: Model, first: int, count: int) -> Array:
    generator = np.random.default_rng([model.seed, 2 if first < 0 else 1, abs(first)])
    white = generator.standard_normal((count, model.samples), np.float32)
    if not model.noise_band:
        return white
    low, high = model.noise_band
    freqs = np.fft.rfftfreq(model.samples, model.dt)
    edge = 0.05 * (high - low)
    shape = smoothstep(freqs, low - edge, low + edge) - smoothstep(freqs, high - edge, high + edge)
    return fftw.irfft(fftw.rfft(white) * shape.astype(np.float32), model.samples)


def hum(times: Array, frequency: float) -> Array:
    """Mains hum of unit rms, in phase on every trace."""
    return (np.sqrt(2) * np.sin(2 * np.pi * frequency * times)).astype(np.float32)
