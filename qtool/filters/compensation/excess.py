"""Undo the loss that a place has beyond the usual, so that one gain then serves all places.

Where t* exceeds that of the same time elsewhere by δt*, the gain is exp(π f δt*). That restores the
level as well as the shape of the spectrum. It fades to 1 where only noise is left, and leaves room
under the gain limit for the gain that follows.
"""

from dataclasses import dataclass, replace

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from qtool.filters.compensation.balanced import WORTH_RAISING
from qtool.filters.compensation.measured import MeasuredResponse, after_loss
from qtool.model.attenuation import dispersion_phase, log_loss
from qtool.model.places import bracket
from qtool.numerics import fftw
from qtool.numerics.arrays import Array, divide, divide_up, fast_length, smoothstep, triangle_matrix
from qtool.spectra.figures import centroid
from qtool.spectra.noise import restorable_fraction
from qtool.spectra.signal import TINY, SignalSpectrum, smoothed

# Of π f δt* at the mean frequency, from −1.7 to 8. They are closest near 0, which is one of them.
_STEPS = 0.25 * np.sinh(np.arange(-39, 64) / 15)
_KEPT_EVEN = 0.85  # of the restored power: the part of the band that the gain limit must not dent
_CACHED_SAMPLES = 60_000  # the frames of so many stay in the processor's cache
_NEGLIGIBLE = 0.005  # the same; a trace that departs by less is left as it is


@dataclass(frozen=True)
class ExcessFilter:
    """`gains` is (windows, steps, freqs), at the windows' `lags` below the start and at rising
    `steps` of δt*. `levels` is ln of the rise in rms that undoes each. Frames are `hop` apart."""

    lags: Array
    steps: Array
    gains: Array
    levels: Array
    hop: int

    def centres(self, samples: int) -> Array:
        """The sample on which each frame is centred."""
        return np.minimum(np.arange(0, samples + self.hop, self.hop), samples - 1)

    def _looked_up(self, table: Array, lags: Array, excess: Array) -> Array:
        window = np.rint(np.interp(lags, self.lags, np.arange(len(self.lags)))).astype(int)
        lower, upper, part = bracket(self.steps, excess)
        part = part.astype(np.float32).reshape(*part.shape, *[1] * (table.ndim - 2))
        return table[window, lower] * (1 - part) + table[window, upper] * part

    def gain(self, lags: Array, excess: Array) -> Array:
        """The complex gain at even steps of frequency from 0 to Nyquist."""
        return self._looked_up(self.gains, lags, excess)

    def level(self, lags: Array, excess: Array) -> Array:
        """ln of the factor by which that excess has lowered the rms."""
        return self._looked_up(self.levels, lags, excess)

    def keeping_level(self, fraction: float) -> "ExcessFilter":
        """The filter for traces that show only that fraction of the dimming, as after an AGC."""
        gains = self.gains * np.exp((fraction - 1) * self.levels)[..., None]
        return replace(self, gains=gains.astype(np.complex64))

    def __call__(self, data: Array, lags: Array, excess: Array) -> Array:
        """`lags` and δt* are (traces or 1, frames), at the `centres`."""
        least = _NEGLIGIBLE * self.steps[-1] / _STEPS[-1]
        shape = (len(data), excess.shape[1])
        lags = np.broadcast_to(lags, shape)
        excess = np.broadcast_to(excess, shape)
        rows = np.flatnonzero(np.abs(excess).max(axis=1) > least)
        if not rows.size:
            return data
        result = data.copy()
        for part in np.array_split(rows, divide_up(rows.size * data.shape[1], _CACHED_SAMPLES)):
            result[part] = self._filtered(data[part], self.gain(lags[part], excess[part]))
        return result

    def _filtered(self, data: Array, gains: Array) -> Array:
        """Each tapered frame is padded, filtered by its own gain, and added back."""
        hop = self.hop
        frames = gains.shape[1]
        samples = data.shape[1]
        length = 2 * (gains.shape[2] - 1)
        lead = (length // hop - 2) // 2 * hop
        padded = np.pad(data, ((0, 0), (hop, frames * hop - samples)))
        cut = np.zeros((len(data), frames, length), np.float32)
        taper = (np.sin(np.pi * np.arange(2 * hop) / (2 * hop)) ** 2).astype(np.float32)
        cut[..., lead : lead + 2 * hop] = (
            sliding_window_view(padded, 2 * hop, axis=1)[:, ::hop] * taper
        )
        pieces = fftw.irfft(fftw.rfft(cut) * gains).reshape(len(data), frames, -1, hop)
        total = np.zeros((len(data), frames + pieces.shape[2], hop), np.float32)
        for piece in range(pieces.shape[2]):
            total[:, piece : piece + frames] += pieces[:, :, piece]
        return total.reshape(len(data), -1)[:, lead + hop : lead + hop + samples]


@dataclass(frozen=True)
class UsualSpectra:
    """The (windows, freqs) `power` of the usual place, and the `fraction` of it that is signal. The
    windows lie at `lags` below the start, have gathered `tstar`, and last for `duration`."""

    lags: Array
    tstar: Array
    freqs: Array
    power: Array
    fraction: Array
    duration: float

    @classmethod
    def of(cls, spectrum: SignalSpectrum, begin: float, tstar: Array) -> "UsualSpectra":
        """From a screened spectrum whose start is at `begin`."""
        live = spectrum.power.any(axis=1)
        power = divide(spectrum.power, spectrum.power.sum(axis=1, keepdims=True))
        return cls(
            lags=spectrum.windows.centres[live] - begin,
            tstar=tstar[live],
            freqs=spectrum.windows.freqs,
            power=smoothed(power[live], 2),
            fraction=smoothed(restorable_fraction(spectrum)[live], 1),
            duration=spectrum.windows.duration,
        )


def excess_filter(
    spectra: UsualSpectra,
    dt: float,
    then: MeasuredResponse,
    limit_db: float,
    shares_limit: bool,
    spares_noise: bool,
    traces: float = 1.0,
) -> ExcessFilter:
    """The filter that the response `then` follows. If it `shares_limit`, the two together keep to
    the limit. What it adds will be averaged over that many `traces`, which lowers the noise."""
    freqs = spectra.freqs
    power = spectra.power
    fraction = spectra.fraction
    steps = _STEPS / (np.pi * float(centroid(power.sum(axis=0), freqs)))
    lost = log_loss(steps[:, None], freqs)
    taken = np.log(then.amplitude(spectra.tstar[:, None], freqs) + TINY)
    room = np.log(10) * limit_db / 20 - shares_limit * taken
    # Where a place has lost its signal, the gain that follows would only raise noise.
    spare = np.maximum(taken, 0) * spares_noise
    hop = fast_length(max(round(spectra.duration / dt) // 4, 4))
    finer = np.linspace(0, 0.5 / dt, 3 * hop + 1)
    onto_finer = np.array([np.interp(finer, freqs, unit) for unit in np.eye(len(freqs))])
    # Beds that change from trace to trace pass for noise, but they dim as signal does.
    incoherent = 1.1 / max(float(np.percentile(fraction.max(axis=1), 75)), 0.5) - 1
    gains = []
    levels = []
    for usual, of_signal, most, spared in zip(power, fraction, room.clip(0), spare, strict=True):
        noise = usual * (1 - of_signal) / traces
        signal, total = after_loss(usual * of_signal, noise, np.minimum(lost, 0), incoherent)
        shown = divide(usual * of_signal, usual * of_signal + noise)
        # Wiener's factor: the gain stops rising where noise takes over, and falls back to 1.
        left = np.minimum(divide(divide(signal, total), shown), 1)
        wiener = np.log(left + TINY) - lost
        wanted = np.maximum(wiener, np.minimum(-lost, 0)) * smoothstep(of_signal, *WORTH_RAISING)
        wanted = np.minimum(wanted, np.maximum(wiener, -spared * (1 - left)))
        # If the limit is met inside the band, the level gives way, so that the band stays even.
        restored = np.cumsum(usual * of_signal * left * np.exp(-2 * most), axis=1)
        in_band = restored <= _KEPT_EVEN * restored[:, -1:]
        over = np.where(in_band, wanted - most, 0).max(axis=1).clip(0)
        log_gain = np.minimum(wanted - over[:, None], most) @ triangle_matrix(len(freqs), 1).T
        # A place with less loss than usual has as much more signal.
        there = total * np.exp(-2 * np.minimum(log_gain, 0))
        levels.append(np.log(divide((there * np.exp(2 * log_gain)).sum(1), there.sum(1), 1)) / 2)
        dominant = float(centroid(usual * of_signal + TINY, freqs))
        phase = dispersion_phase(steps[:, None], finer, then.f_ref or dominant)
        gains.append(then.shaped(np.exp(log_gain @ onto_finer), phase, finer))
    return ExcessFilter(spectra.lags, steps, np.array(gains, np.complex64), np.array(levels), hop)


@dataclass(frozen=True)
class Excess:
    """The usual t* at `lags` below the start. Where a trace has more, the `level_fraction` of the
    dimming that this brings is given back. Unless it `shares_limit` with the usual gain, it has a
    limit as high of its own."""

    lags: Array
    tstar: Array
    level_fraction: float = 1.0
    shares_limit: bool = True

    def usual(self, lags: Array) -> Array:
        """The usual t* at any times below the start."""
        return np.interp(lags, self.lags, self.tstar).astype(np.float32)

    def at_frames(self, frames: ExcessFilter, lags: Array, tstar: Array) -> tuple[Array, Array]:
        """The lag and the excess in the middle of each frame, from each sample's lag and t*."""
        centres = frames.centres(lags.shape[1])
        lags = lags[:, centres]
        return lags, tstar[:, centres] - np.interp(lags, self.lags, self.tstar)
