"""Encode samples, and decode those that segyio cannot: from pipes and files with faulty headers,
in three-byte formats, or as unnormalised IBM floats. The tests hold the two equal elsewhere."""

import numpy as np

from qtool.numerics.arrays import Array

IBM = 1
IEEE = 5
_TYPES = {
    2: "i4",
    3: "i2",
    5: "f4",
    6: "f8",
    8: "i1",
    9: "i8",
    10: "u4",
    11: "u2",
    12: "u8",
    16: "u1",
}
SAMPLE_BYTES = {code: int(name[1]) for code, name in _TYPES.items()} | {IBM: 4, 7: 3, 15: 3}
UNSIGNED = (10, 11, 12, 15, 16)
INTEGERS = (2, 3, 7, 8, 9, *UNSIGNED)
_CACHED_SAMPLES = 130_000  # IBM conversion makes several passes; keep them in the cache


def decode(raw: Array, code: int, endian: str) -> Array:
    """Float32 samples from (traces, bytes) of format `code`. Too large a value becomes inf."""
    with np.errstate(over="ignore", invalid="ignore"):
        if code == IBM:
            return _decode_ibm(raw.view(endian + "u4"))
        if SAMPLE_BYTES[code] == 3:
            parts = raw.reshape(len(raw), raw.shape[1] // 3, 3)[..., :: 1 if endian == ">" else -1]
            top = parts[..., 0].view(np.int8) if code == 7 else parts[..., 0]
            return top * np.float32(65536) + parts[..., 1] * np.float32(256) + parts[..., 2]
        return raw.view(endian + _TYPES[code]).astype(np.float32)


def is_normalised(raw: Array, endian: str) -> bool:
    """Whether all these IBM floats are zero or have a leading hex digit."""
    words = raw.view(np.uint32)
    mask = np.frombuffer((0x00F00000).to_bytes(4, "big" if endian == ">" else "little"), np.uint32)
    leading = words & mask[0]
    return bool(leading.min(initial=1)) or np.count_nonzero(leading) == np.count_nonzero(words)


def _decode_ibm(words: Array) -> Array:
    """An IBM float is fraction · 2^(4e − 280). Its top byte, read as IEEE, is ±2^(2e − 127)."""
    result = np.empty(words.shape, np.float32)
    rows = max(1, _CACHED_SAMPLES // words.shape[1])
    for first in range(0, len(words), rows):
        native = words[first : first + rows].astype(np.uint32)
        out = result[first : first + rows]
        out[...] = (native & 0x00FFFFFF).view(np.int32)
        native &= 0xFF000000
        out *= np.float32(2.0**-26)
        out *= native.view(np.float32)
        native &= 0x7F000000
        out *= native.view(np.float32)
    return result


def encode(data: Array, code: int, endian: str, raw: Array) -> None:
    """Write float32 `data` into (traces, bytes) `raw` as IEEE or IBM floats."""
    if code == IEEE:
        raw.view(endian + "f4")[...] = data
        return
    rows = max(1, _CACHED_SAMPLES // data.shape[1])
    for first in range(0, len(data), rows):
        raw[first : first + rows].view(endian + "u4")[...] = _ibm_words(data[first : first + rows])


def _ibm_words(data: Array) -> Array:
    """The nearest IBM floats, ties to even.

    Rounding cannot carry out of the fraction: it drops bits only where the top bit is clear.
    """
    fraction, exponent = np.frexp(np.abs(data, dtype=np.float32))
    hex_exponent = (exponent + 3) >> 2
    digits = np.rint(np.ldexp(fraction, 24 + exponent - 4 * hex_exponent)).astype(np.uint32)
    words = digits | (hex_exponent + 64).astype(np.uint32) << 24
    words |= np.signbit(data).astype(np.uint32) << 31
    return np.where(digits == 0, np.uint32(0), words)


def mislabel_warning(raw: Array, code: int, endian: str) -> str | None:
    """Why the floats in `raw` look like the other kind, if they do.

    The top hex digit of the fraction is never 0 in normalised IBM; the same bits are 0 in about
    8 % of IEEE samples.
    """
    if code not in (IBM, IEEE):
        return None
    words = raw.view(endian + "u4").astype(np.uint32).ravel()
    words = words[(words & 0x00FFFFFF) != 0][:50_000]
    share = float(np.mean((words & 0x00F00000) == 0)) if words.size >= 40 else np.nan
    if code == IBM and share > 0.01:
        return (
            f"the samples are labelled IBM, but {share:.0%} of them are unnormalised, as IEEE "
            "floats would seem. They were read as IBM; if they are IEEE, give --sample-format ieee."
        )
    varied = code == IEEE and share == 0 and len(set((words >> 24).tolist())) >= 4
    if varied and len(set(words.tolist())) > 2000:
        return (
            "the samples are labelled IEEE, but all have the bit pattern of IBM floats. They were "
            "read as IEEE; if they are IBM, give --sample-format ibm."
        )
    return None


def likely_format(raw: Array, width: int, endian: str) -> str:
    """The name of the format of `width` bytes in which a trace's `raw` samples make most sense."""
    if width != 4:
        return {1: "int8", 2: "int16", 8: "float64"}[width]
    words = raw.view(endian + "u4").astype(np.uint32)
    words = words[words != 0]
    if not words.size or np.isin(words >> 24, (0, 255)).mean() > 0.5:
        return "int32"
    return "ibm" if (words & 0x00F00000).all() else "ieee"
