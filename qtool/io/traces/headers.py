"""Read and patch words in raw header bytes. Bytes count from 1, as in the standard."""

import struct
from functools import cache
from typing import Any

import numpy as np
import segyio

from qtool.errors import UsageError
from qtool.io.traces.samples import IBM, decode
from qtool.numerics.arrays import Array
from qtool.options.common import Word

TRACE_HEADER = 240
TEXT_BLOCK = 3200
FILE_HEADER = 3600

SAMPLE_COUNT = (int(segyio.TraceField.TRACE_SAMPLE_COUNT), 2)
SAMPLE_INTERVAL = (int(segyio.TraceField.TRACE_SAMPLE_INTERVAL), 2)
TRACE_KIND = (int(segyio.TraceField.TraceIdentificationCode), 2)
SOURCE_X = (73, 4)
SOURCE_Y = (77, 4)
GROUP_X = (81, 4)
GROUP_Y = (85, 4)
WEIGHT = (169, 2)
CHANNEL = (13, 4)
SOURCE_DEPTH = (49, 4)
SCALED_TIMES = [(byte, 2) for byte in range(95, 115, 2)]
# Where revision 2's first extra header overrules a standard word, if it is not zero.
EXTENDED: dict[Word, Word] = {(9, 4): (257, 8), (21, 4): (265, 8)} | {
    (standard, 4): (TRACE_HEADER + byte, "double")
    for standard, byte in {
        41: 33,
        49: 57,
        61: 81,
        73: 97,
        77: 105,
        81: 113,
        85: 121,
        37: 129,
        181: 161,
        185: 169,
    }.items()
}
VALID_SCALARS = [0, *(sign * 10**power for power in range(5) for sign in (1, -1))]

# Name: (first byte in the file, struct code).
BINARY_FIELDS = {
    "interval": (3217, "H"),
    "samples": (3221, "H"),
    "format": (3225, "H"),
    "length_unit": (3255, "h"),
    "long_samples": (3269, "I"),
    "long_interval": (3273, "d"),
    "byte_order": (3297, "I"),
    "fixed_length": (3503, "h"),
    "text_blocks": (3505, "h"),
    "extra_headers": (3507, "I"),
    "short_extra_headers": (3507, "H"),
    "traces": (3513, "Q"),
    "first_trace": (3521, "Q"),
    "trailer_blocks": (3529, "i"),
}


@cache
def trace_fields() -> dict[str, tuple[int, int]]:
    """segyio's name for each standard word of the trace header, with its byte and width."""
    named = sorted((byte, name) for name, byte in segyio.tracefield.keys.items())
    ends = [byte for byte, _ in named[1:]] + [TRACE_HEADER + 1]
    return {name: (byte, end - byte) for (byte, name), end in zip(named, ends, strict=True)}


def word_size(word: Word) -> int:
    """The size of a header word, in bytes."""
    kind = word[1]
    if isinstance(kind, int):
        return kind
    return 8 if kind == "double" else 4


def get_word(headers: Array, word: Word, endian: str, signed: bool = True) -> Array:
    """One word from each of (traces, bytes) `headers`."""
    byte, form = word
    width = word_size(word)
    if byte - 1 + width > headers.shape[1]:
        raise UsageError(
            f"byte {byte} is past the {headers.shape[1]} bytes of these trace headers."
        )
    raw = headers[:, byte - 1 : byte - 1 + width]
    if isinstance(form, int):
        return raw.view(f"{endian}{'i' if signed else 'u'}{width}")[:, 0].astype(np.int64)
    with np.errstate(invalid="ignore"):
        values = decode(raw, IBM, endian) if form == "ibm" else raw.view(f"{endian}f{width}")
        return np.where(np.abs(values[:, 0]) < 1e15, values[:, 0], 0).astype(float)


def set_word(headers: Array, word: Word, endian: str, values: Array | int) -> None:
    """Overwrite one word in each header with integers."""
    byte = word[0]
    width = word_size(word)
    target = headers[:, byte - 1 : byte - 1 + width].view(f"{endian}i{width}")
    target[:, 0] = np.asarray(values, np.int64).astype(target.dtype)


def apply_scalar(values: Array, scalars: Array) -> Array:
    """SEG-Y's rule: a positive scalar multiplies, a negative one divides, and 0 means 1."""
    return values * np.maximum(scalars, 1) / np.maximum(-scalars, 1)


def get_binary(preamble: bytes, name: str, endian: str) -> Any:
    """A field of the binary file header."""
    byte, code = BINARY_FIELDS[name]
    return struct.unpack_from(endian + code, preamble, byte - 1)[0]


def set_binary(preamble: bytearray, name: str, endian: str, value: float) -> None:
    """Overwrite a field of the binary file header."""
    byte, code = BINARY_FIELDS[name]
    struct.pack_into(endian + code, preamble, byte - 1, value)


def revision(preamble: bytes) -> int:
    """The major revision, or 0 for junk. Writers disagree on which byte holds it."""
    major = preamble[3500] or preamble[3501]
    return major if major <= 2 and preamble[3501] <= 2 else 0


def _swap_order(size: int, words: list[tuple[int, int]]) -> Array:
    order = np.arange(size)
    for byte, width in words:
        order[byte - 1 : byte - 1 + width] = order[byte - 1 : byte - 1 + width][::-1].copy()
    return order


def swap_trace_headers(headers: Array, tail: str) -> Array:
    """Trace headers in the other byte order. Their `tail`, bytes 181 to 240, is that of "segy", of
    "named" SEG-Y with text in its last eight bytes, of "su", or else is "kept" as it is."""
    words = [word for word in trace_fields().values() if word[0] < 181]
    if tail == "su":
        words += [(byte, 4) for byte in range(181, 209, 4)] + [
            (byte, 2) for byte in range(209, 241, 2)
        ]
    elif tail != "kept":
        words += [
            word for word in trace_fields().values() if 181 <= word[0] < 219 or 225 <= word[0] < 233
        ]
        words += [(219, 2), (221, 2), (223, 2)]
        if tail == "segy":
            words += [(233, 4), (237, 4)]
    if headers.shape[1] > TRACE_HEADER:
        extra = [(byte, 8) for byte in (*range(1, 137, 8), 145, 161, 169)]
        extra += [(137, 4), (141, 4), (153, 4), (157, 2), (159, 2)]
        words += [(TRACE_HEADER + byte, width) for byte, width in extra]
    return headers[:, _swap_order(headers.shape[1], words)]


def from_segyread(headers: Array, endian: str, tail: str) -> Array:
    """SU headers whose bytes 181 to 240 came from SEG-Y, all in `endian` order.

    `segyread` copies those bytes without swapping them, which is the `tail` "segy". Its XDR build
    then swaps them as if they were SU's own words, which is "xdr".
    """
    if tail == "xdr":
        headers = swap_trace_headers(headers, "su")
    big = headers if (endian, tail) == (">", "segy") else swap_trace_headers(headers, "kept")
    return big if endian == ">" else swap_trace_headers(big, "segy")


def for_segywrite(big: Array, endian: str) -> Array:
    """Big-endian SEG-Y headers as SU of that byte order. Either build of `segywrite` copies bytes
    181 to 240 as they are, so those keep SEG-Y's order."""
    return big if endian == ">" else swap_trace_headers(big, "kept")


def swap_binary_header(preamble: bytes) -> bytearray:
    """The file header with its binary fields in the other byte order."""
    words = [(byte, 4) for byte in (3201, 3205, 3209)] + [(3503, 2), (3505, 2)]
    words += [(byte, 2) for byte in range(3213, 3261, 2)]
    if revision(preamble) == 2:
        words += [(byte, 4) for byte in (3261, 3265, 3269, 3289, 3293, 3529)]
        words += [(byte, 8) for byte in (3273, 3281, 3513, 3521)] + [(3511, 2)]
        words += [(3507, 2), (3509, 2)] if preamble[3500:3502] == b"\2\1" else [(3507, 4)]
    swapped = np.frombuffer(preamble, np.uint8, FILE_HEADER)[_swap_order(FILE_HEADER, words)]
    return bytearray(swapped.tobytes() + preamble[FILE_HEADER:])
