"""Things done to a line that cannot alter its Q. Each takes (traces, samples) at 4 ms."""

import numpy as np
import scipy.signal

import qtool

DT = 0.004


def rms(data):
    return np.sqrt(np.mean(data[data != 0].astype(float) ** 2))


def filtered(data, response):
    """`response` gives a filter's spectrum from the frequencies. Mutes stay zero."""
    length = 2 * data.shape[1]
    spectra = np.fft.rfft(data, length) * response(np.fft.rfftfreq(length, DT))
    return np.fft.irfft(spectra, length)[:, : data.shape[1]] * (data != 0)


def rotated(data):
    return filtered(data, lambda freqs: np.exp(1j * np.pi / 3))


def bluer(data):
    return filtered(data, lambda freqs: np.sqrt(freqs + 5))


def redder(data):
    return filtered(data, lambda freqs: 1 / np.sqrt(freqs + 5))


def resampled(data):
    """To 2 ms."""
    padded = np.pad(data, ((0, 0), (0, 100)))
    finer = scipy.signal.resample(padded, 2 * padded.shape[1], axis=1)[:, :-200]
    return finer * (data != 0).repeat(2, axis=1)


def gained(data):
    return data * (0.3 + DT * np.arange(data.shape[1])) ** 1.5


def mixed(data):
    padded = np.pad(data, ((1, 1), (0, 0)), "edge")
    return (padded[:-2] + 2 * data + padded[2:]) / 4 * (data != 0)


def denoised(data):
    return qtool.denoise(data, DT)


def every_other_trace(data):
    return data[::2]


def dead_traces(data):
    return data * (np.random.default_rng(1).random((len(data), 1)) > 0.05)


def noisy_traces(data):
    random = np.random.default_rng(2)
    chosen = random.random((len(data), 1)) < 0.03
    return data + chosen * 10 * rms(data) * random.standard_normal(data.shape)


def eight_bit(data):
    """Balanced trace by trace, clipped at 4 times the rms, and rounded."""
    level = np.sqrt(np.mean(data.astype(float) ** 2, axis=1, keepdims=True))
    return np.rint(data / np.maximum(level, 1e-30) * 127 / 4).clip(-127, 127)


def biased(data):
    return data + rms(data)


def drifting(data):
    phases = np.random.default_rng(3).uniform(0, 2 * np.pi, (len(data), 1))
    drift = np.sin(2 * np.pi * 0.3 * DT * np.arange(data.shape[1]) + phases)
    return data + rms(data) * drift * (data != 0)


def end_mutes(data):
    """A wedge from each end of the line, over an eighth of it, down to a third of the record."""
    from_end = np.minimum(np.arange(len(data)), np.arange(len(data))[::-1])
    depth = (1 - from_end / (len(data) / 8)) * data.shape[1] / 3
    return data * (np.arange(data.shape[1]) >= depth[:, None])


HARMLESS = (
    rotated,
    bluer,
    redder,
    resampled,
    gained,
    mixed,
    denoised,
    every_other_trace,
    dead_traces,
    noisy_traces,
    eight_bit,
    biased,
    drifting,
    end_mutes,
)
