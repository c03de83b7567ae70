"""The continuous wavelet transform, with an analytic Morlet wavelet (Morlet et al., 1982).

The voice at the frequency f₀ passes the frequency f by exp(−2 (π w (f/f₀ − 1))²), for a width w in
periods. The voices are evenly spaced in octaves, so their sum is all but level, and the real part
of the sum of the coefficients gives the trace again.
"""

from functools import cache, cached_property

import numpy as np

from qtool.numerics import fftw
from qtool.numerics.arrays import Array, divide, divide_up
from qtool.transforms.bank import Batch, Transform, batch_rows, sample_voices, sampling_kernels

_LOWEST_CYCLES = 3  # in the record, at the lowest voice


def voice_ladder(samples: int, dt: float, voices: int) -> Array:
    """Frequencies at `voices` to the octave, up to just under Nyquist."""
    octaves = max(np.log2(samples / 2 / _LOWEST_CYCLES), 1)
    return 0.5 / dt * 2 ** (-np.arange(int(octaves * voices), 0, -1) / voices)


def morlet(ratio: Array, width: float) -> Array:
    """The response at `ratio` times a voice's frequency; width 1 matches the S-transform."""
    return np.where(ratio > 0, np.exp(-2 * np.minimum((np.pi * width * (ratio - 1)) ** 2, 200)), 0)


@cache
def ladder_gain(voices: int, width: float) -> float:
    """The sum of all voices' responses at one frequency."""
    return float(morlet(2 ** (np.arange(-64 * 6, 64 * 3) / 64), width).sum() * voices / 64)


def inverse_scale(voices: int, width: float) -> float:
    """What multiplies the real part of the rows' sum to give the trace."""
    return 2 / ladder_gain(voices, width)


class WaveletTransform(Transform):
    """A cosine of amplitude A gives A/2 at its own frequency, as in the S-transform.

    By default the first row (0 Hz) and the last (Nyquist) hold what lies below and above the
    voices, so that the sum of the rows restores the trace exactly. The first row also
    stands for any voices under `lowest` hertz.
    """

    def __init__(
        self,
        samples: int,
        dt: float,
        freqs: Array | None = None,
        width: float = 1.0,
        voices: int = 32,
        lowest: float = 0.0,
    ) -> None:
        self.samples = samples
        self.dt = dt
        self.width = width
        self.voices = voices
        self.whole = freqs is None
        ladder = voice_ladder(samples, dt, voices)
        ladder = np.concatenate([[0], ladder[ladder >= lowest], [0.5 / dt]])
        self.freqs = ladder if freqs is None else np.asarray(freqs, float)
        padded = samples + max(samples // 4, 32)
        # FFTW is much the quickest on these lengths.
        self.length = min(odd << (divide_up(padded, odd) - 1).bit_length() for odd in (1, 3))
        self.bins = np.abs(np.fft.fftfreq(self.length, dt))
        self.bins[self.length // 2 + 1 :] = 0  # the wavelet is analytic
        self.check_size()

    def responses(self) -> Array:
        """The (voices, length) frequency responses."""
        responses = morlet(divide(self.bins, self.freqs[:, None]), self.width)
        half = self.length // 2
        if self.whole:
            inner = responses[1:-1, : half + 1]
            target = ladder_gain(self.voices, self.width)
            total = inner.sum(axis=0)
            bins = self.bins[: half + 1]
            # Few voices leave a ripple in the sum; spread it over them rather than the end rows.
            among = (bins >= 1.5 * self.freqs[1]) & (bins <= self.freqs[-2] / 2.2) & (total > 1e-3)
            inner *= np.where(among, divide(target, total), 1)
            rest = target - inner.sum(axis=0)
            low = bins < np.sqrt(self.freqs[1] * self.freqs[-2])
            responses[0, : half + 1] = np.where(low, rest, 0)
            responses[-1, : half + 1] = np.where(low, 0, rest)
        responses[:, [0, half]] /= 2  # these two bins are their own mirror images
        return responses

    @cached_property
    def _batches(self) -> list[tuple[slice, Batch]]:
        responses = self.responses()
        return [(rows, Batch.of(responses[rows])) for rows in batch_rows(len(responses))]

    def spectra(self, data: Array) -> Array:
        """Spectra of the zero-padded traces."""
        return np.ascontiguousarray(fftw.fft(data, self.length))

    def _forward(self, data: Array, out: Array) -> None:
        spectra = self.spectra(data)
        for rows, batch in self._batches:
            for trace, voices in enumerate(batch.filtered(spectra, self.samples)):
                out[trace, rows] = voices

    @cached_property
    def _kernels(self) -> Array:
        return sampling_kernels(self.responses())

    def at(self, data: Array, sample: Array) -> Array:
        return sample_voices(data, sample, self._kernels)


def inverse(spectrum: Array, scale: float) -> Array:
    """Traces from all rows of a wavelet or synchrosqueezed transform."""
    return (scale * spectrum.real.sum(axis=-2, dtype=float)).astype(np.float32)
