"""A folded and faulted earth whose lossless, noiseless section is known."""

from dataclasses import dataclass

import numpy as np
from scipy.ndimage import uniform_filter1d

import qtool

DT = 0.004
SAMPLES = 751
JUDGED = slice(400, 625)  # 1.6 to 2.5 s
LENGTH = 2048
FREQS = np.fft.rfftfreq(LENGTH, DT)
ORMSBY = np.interp(FREQS, [3, 8, 70, 90], [0, 1, 1, 0])
RICKER = (FREQS / 30) ** 2 * np.exp(-((FREQS / 30) ** 2))


@dataclass(frozen=True)
class Earth:
    """`ideal` has no loss and no noise. `by_faults` marks the traces within three of a fault."""

    data: np.ndarray
    ideal: np.ndarray
    by_faults: np.ndarray


def filtered(data, spectrum):
    return np.fft.irfft(np.fft.rfft(data, LENGTH) * spectrum)[..., :SAMPLES]


def earth(snr_db, seed, q=90, wavelet=ORMSBY, noise_band=ORMSBY, lines=1, traces=300):
    """Sparse beds, folded by 14 samples every 140 traces, and cut by three faults. The noise is set
    against the signal at 2 s."""
    random = np.random.default_rng([30, seed])
    beds = random.standard_normal(LENGTH) * (random.random(LENGTH) < 0.15)
    row, col = np.indices((lines, traces))
    shift = 14 * np.sin(2 * np.pi * (col + 0.5 * row) / 140)
    across = col + row // 4
    by_faults = np.zeros((lines, traces), bool)
    for place, throw in zip((0.27, 0.52, 0.78), random.permutation([3, -5, 8]), strict=True):
        fault = round(place * traces)
        shift += throw * (across >= fault)
        by_faults |= (across >= fault - 3) & (across < fault + 3)
    moved = np.exp(-2j * np.pi * FREQS * DT * shift[..., None])
    ideal = np.fft.irfft(np.fft.rfft(beds) * wavelet * moved)[..., :SAMPLES].astype("f4")
    clean = qtool.compensate(ideal, DT, q, forward=True, mode="amplitude") if q else ideal
    noise = filtered(random.standard_normal(ideal.shape), noise_band)
    level = (clean[..., 440:560] if q else clean).std() / 10 ** (snr_db / 20)
    data = (clean + noise * level / noise.std()).astype("f4")
    return Earth(*(part[0] if lines == 1 else part for part in (data, ideal, by_faults)))


def correlations(result, known):
    """With the ideal section, both under a slow AGC: everywhere, and by the faults."""
    ours, ideal = (
        (part / np.sqrt(uniform_filter1d(part.astype(float) ** 2, 200)))[..., JUDGED]
        for part in (result, known.ideal)
    )
    return tuple(
        np.corrcoef(ours[where].ravel(), ideal[where].ravel())[0, 1]
        for where in (..., known.by_faults)
    )


def signal_to_noise(result, known):
    """In dB: everywhere, and by the faults."""
    return tuple(
        20 * np.log10(known.ideal[where].std() / (result - known.ideal)[where].std())
        for where in (..., known.by_faults)
    )
