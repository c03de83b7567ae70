"""Build the transform that a set of options describes."""

from functools import lru_cache

import numpy as np

from qtool.errors import UsageError
from qtool.numerics.arrays import Array
from qtool.options.stransform import TransformSettings
from qtool.transforms import gaussian, wavelet
from qtool.transforms.bank import MAX_CELLS, Transform
from qtool.transforms.squeezed import SqueezedTransform

_SIGMAS_PER_WINDOW = 6


def chosen_freqs(settings: TransformSettings, samples: int, dt: float) -> Array | None:
    """The frequencies that were asked for, or None for the transform's own."""
    if settings.freqs:
        return np.array(settings.freqs)
    if not settings.band and not settings.df:
        return None
    low, high = settings.band or (0, 0.5 / dt)
    if settings.df:
        if (high - low) / settings.df > MAX_CELLS / samples:
            raise UsageError(
                f"--df: that makes too many frequencies; for {samples:,} samples the limit is "
                f"{MAX_CELLS // samples:,}."
            )
        freqs = low + settings.df * np.arange(int((high - low) / settings.df + 1e-9) + 1)
    else:
        by_octaves = settings.kind in ("cwt", "sst")
        usual = (
            wavelet.voice_ladder(samples, dt, settings.voices)
            if by_octaves
            else np.fft.rfftfreq(samples, dt)
        )
        freqs = usual[(usual >= low - 1e-9) & (usual <= high + 1e-9)]
    if not freqs.size:
        raise UsageError("--band holds none of the transform's frequencies; give --df.")
    return freqs


@lru_cache(maxsize=2)
def make_transform(settings: TransformSettings, samples: int, dt: float) -> Transform:
    """The transform at the frequencies that were asked for; kept, with its tables, for reuse."""
    freqs = chosen_freqs(settings, samples, dt)
    if settings.kind in ("s", "gabor"):
        sigma = settings.window / _SIGMAS_PER_WINDOW if settings.kind == "gabor" else None
        wrap = settings.ends == "wrap"
        return gaussian.GaussianTransform(samples, dt, freqs, settings.width, sigma, wrap)
    if settings.kind == "cwt":
        return wavelet.WaveletTransform(samples, dt, freqs, settings.width, settings.voices)

    return SqueezedTransform(samples, dt, freqs, settings.width, settings.voices)


def invert(spectrum: Array, kind: str, voices: int, width: float) -> Array:
    """Traces from a whole (…, freqs, samples) transform."""
    if kind in ("s", "gabor"):
        return gaussian.inverse(spectrum)
    return wavelet.inverse(spectrum, 1.0 if kind == "sst" else wavelet.inverse_scale(voices, width))


def check_whole(shape: tuple[int, ...], settings: TransformSettings) -> None:
    """Refuse coefficients that cannot be the whole transform of these settings."""
    if len(shape) < 2 or not settings.invertible:
        raise UsageError(
            "only a whole (freqs, samples) transform, with wrapped ends, has an inverse."
        )
    rows = len(make_transform(settings, shape[-1], 1.0).freqs)
    if shape[-2] != rows:
        raise UsageError(
            f"a whole {settings.kind} transform has {rows} frequencies, not {shape[-2]}."
        )
