"""The spectrum of one window: flat-topped, multitaper (Thomson, 1982) or an S-transform slice."""

from dataclasses import dataclass
from functools import cache, cached_property

import numpy as np

from qtool.model.attenuation import earth_response
from qtool.numerics import fftw
from qtool.numerics.arrays import Array, smoothstep, times_matrix

_RAMP = 0.2  # of the window at each end; the flat middle keeps minimum-phase onsets whole
_TAPERS = 3


@cache
def _slepians(length: int) -> Array:
    """Thomson's tapers, each with the energy of a sine, from Slepian's tridiagonal matrix."""
    index = np.arange(length)
    half_band = (_TAPERS + 1) / 2 / length
    beside = np.diag(index[1:] * (length - index[1:]) / 2, -1)
    matrix = np.diag(((length - 1) / 2 - index) ** 2 * np.cos(2 * np.pi * half_band)) + beside
    return np.linalg.eigh(matrix)[1].T[: -_TAPERS - 1 : -1] * np.sqrt(length / 2)


@dataclass(frozen=True)
class Analyser:
    """Turns frames of twice `length` samples into spectra, with phases from their centres.

    `dipping` says that events may still dip from one trace's frame to the next.
    """

    kind: str
    length: int
    dt: float
    dipping: bool = True

    @cached_property
    def freqs(self) -> Array:
        """The frequencies from 0 to Nyquist, at half the window's resolution."""
        return np.fft.rfftfreq(2 * self.length, self.dt)

    @property
    def duration(self) -> float:
        """The window's length in seconds."""
        return self.length * self.dt

    def _tapers_at(self, lags: Array) -> Array:
        """The (tapers, lags) weights, for lags in window lengths."""
        if self.kind == "multitaper":  # the sine tapers of Riedel and Sidorenko
            orders = np.arange(1, _TAPERS + 1)[:, None]
            return np.sin(np.pi * orders * (lags + 0.5).clip(0, 1))
        if self.kind == "slepian":
            places = (np.arange(self.length) + 0.5) / self.length - 0.5
            return np.array([np.interp(lags, places, row, 0, 0) for row in _slepians(self.length)])
        whole = 1.0 if self.kind == "s" else 0.5
        return 1 - smoothstep(np.abs(lags), whole * (1 - 2 * _RAMP), whole)[None]

    @cached_property
    def tapers(self) -> Array:
        """The (tapers, frame) weights."""
        return self._tapers_at(np.arange(-self.length, self.length) / self.length).astype("f4")

    @cached_property
    def _slopes(self) -> Array:
        lags = np.arange(-self.length, self.length) / self.length
        step = 1e-4
        change = self._tapers_at(lags + step) - self._tapers_at(lags - step)
        return (change / (2 * step * self.duration)).astype(np.float32)

    @cached_property
    def _voices(self) -> Array:
        """The S-transform's Gaussians as (bins, voices), each of unit energy."""
        widths = np.maximum(self.freqs, self.freqs[1]) / (2 * np.pi)
        voices = np.exp(-np.minimum(((self.freqs[:, None] - self.freqs) / widths) ** 2 / 2, 40))
        return (voices / np.linalg.norm(voices, axis=0)).astype(np.float32)

    @property
    def noise_gain(self) -> float:
        """The power in a bin for white noise of unit variance."""
        return 2.0 * self.length if self.kind == "s" else float(np.sum(self.tapers**2))

    def centred(self, frames: Array, offsets: Array, tstar: Array | float = 0.0) -> Array:
        """The frames moved by their `offsets` from the centre, and attenuated by `tstar`."""
        if not (np.any(tstar) or (np.abs(offsets) > 1e-6 * self.dt).any()):
            return frames
        loss = earth_response(np.asarray(tstar)[..., None], self.freqs, self.freqs[-1])
        angles = (2 * np.pi * offsets[..., None] * self.freqs).astype(np.float32)
        spectra = fftw.rfft(frames) * loss.astype(np.complex64)
        return fftw.irfft(spectra * (np.cos(angles) + 1j * np.sin(angles)))

    def __call__(self, frames: Array) -> tuple[Array, Array]:
        """(..., tapers, freqs) spectra; and their frequency offset, the power times (f_eff − f).

        A window smooths the spectrum, so each bin really measures a frequency f_eff nearer the
        peak. The derivative of the window gives it.
        """
        centring = np.where(np.arange(len(self.freqs)) % 2, np.float32(-1), np.float32(1))
        spectra = fftw.rfft(frames[..., None, :] * self.tapers) * centring
        if self.kind == "s":
            offsets = (self.freqs[:, None] - self.freqs).astype(np.float32)
            offset_spectra = times_matrix(spectra, self._voices * offsets)
            spectra = times_matrix(spectra, self._voices)
        else:
            offset_spectra = fftw.rfft(frames[..., None, :] * self._slopes) * (
                0.5j / np.pi * centring
            )
        return spectra, (offset_spectra * spectra.conj()).real.sum(axis=-2)

    @cached_property
    def correlations(self) -> tuple[Array, Array]:
        """How the errors of ln power go together between bins: those that noise adds to an event,
        and those of a random reflectivity."""
        if self.kind == "s":
            alike = (self._voices.T @ self._voices)[None]
        else:
            products = (self.tapers[:, None] * self.tapers).reshape(-1, 2 * self.length)
            overlap = fftw.rfft(np.fft.ifftshift(products, axes=-1))
            bins = np.arange(len(self.freqs))
            alike = (overlap / overlap[0, 0])[:, np.abs(bins[:, None] - bins)]
        power = (np.abs(alike) ** 2).sum(axis=0) / len(self.tapers)
        if len(self.tapers) > 1:
            return power, power
        return alike[0].real, power * (0.61 + 0.39 * power**2)  # the logarithm loosens the tie
