"""Denoising by the mean of neighbours along the dip (`filters/guiding/`), and Wiener's filter.

The mean of K traces has 1/K of the noise, and errs as the beds change along it. The two errors are
least together at a reach that grows with the cube root of the noise. Wiener's filter then takes out
the frequencies at which even the mean is mostly noise. It assumes that the noise differs from one
trace to the next.
"""

from dataclasses import dataclass

import numpy as np

from qtool.filters.guiding.average import Guide, Surroundings
from qtool.numerics import fftw
from qtool.numerics.arrays import Array, divide, fast_length, smoothstep, triangle_matrix
from qtool.options.kinds import Band
from qtool.spectra.noise import dominant_period, noise_power
from qtool.spectra.signal import SignalSpectrum, smoothed

_REACH = {1: 10, 2: 5}  # traces to each side, on a line and in a cube, where noise equals signal
_BAND_TAPER = 0.05  # of a band's width


@dataclass(frozen=True)
class GuidedFilter:
    """`passed` is the gain at `freqs`. With no `guide`, that is all that it applies."""

    guide: Guide | None
    freqs: Array
    passed: Array
    dt: float

    @classmethod
    def of(
        cls, spectrum: SignalSpectrum, axes: int, reach: int | None, band: Band | None
    ) -> "GuidedFilter":
        """The filter for data of that spectrum, on a line (one axis) or in a cube (two)."""
        freqs = spectrum.windows.freqs
        level = spectrum.power.sum(axis=1, keepdims=True)
        noise = divide(noise_power(spectrum), level)
        signal = divide(spectrum.power, level) - noise
        if reach is None:
            ratio = float(divide(noise.sum(), signal.sum(), 1))
            reach = max(round(_REACH[axes] * min(ratio, 1) ** (1 / 3)), 1)
        guide = Guide(reach, dominant_period(spectrum)) if reach else None

        # Each frequency is kept as in the window that shows it best, so no signal is cut.
        left = noise / (guide.independent_traces(axes) if guide else 1)
        wiener = divide(smoothed(signal, 2), smoothed(signal + left, 2)).max(axis=0)
        passed = triangle_matrix(len(freqs), 1) @ wiener if signal.any() else np.ones(len(freqs))
        if band:
            edge = _BAND_TAPER * (band[1] - band[0])
            passed = smoothstep(freqs, band[0] - edge, band[0])
            passed *= 1 - smoothstep(freqs, band[1], band[1] + edge)
        return cls(guide, freqs, passed, spectrum.windows.dt)

    def __call__(self, data: Array, around: Surroundings) -> Array:
        """The signal of the near (traces, samples) `data`."""
        samples = data.shape[1]
        if self.guide:
            data = self.guide.mean(data, around, self.dt)
        length = fast_length(samples + 2 * len(self.freqs))
        gain = np.interp(np.fft.rfftfreq(length, self.dt), self.freqs, self.passed)
        return fftw.irfft(fftw.rfft(data, length) * gain.astype(np.float32), length)[:, :samples]
