"""Decode a text file however it was saved."""

import codecs
import os
import sys
from typing import BinaryIO

from qtool.errors import DataError, UsageError

_MARKS = [
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
]
_PLAIN = str.maketrans({"\xa0": " ", "\u202f": " ", "\u200b": None, "\ufeff": None, "\x1a": None})


def display_name(path: str | None) -> str:
    """What messages call an input."""
    name = "stdin" if path in (None, "-") else str(path)
    return name.rpartition(".qtool-steps/")[2].removesuffix(".qtool-partial")


def read_text(path: str, limit: int) -> str:
    """The text of a file, or of stdin for `-`, with plain line ends. `limit` is in bytes."""
    if path != "-":
        with open(path, "rb") as file:
            too_large = os.fstat(file.fileno()).st_size > limit
            raw = b"" if too_large else _read_past(file, limit)
    elif sys.stdin.isatty():
        raise UsageError("a table was to come from stdin, which is a terminal; pipe one in.")
    else:
        too_large = False
        raw = _read_past(sys.stdin.buffer, limit)
    if too_large or len(raw) > limit:
        raise DataError(f"{display_name(path)}: larger than the limit of {limit:,} bytes.")
    return decode_text(raw, display_name(path))


def _read_past(file: BinaryIO, limit: int) -> bytes:
    """All of a file, or a little more than `limit` bytes. One read would reserve them all."""
    held = bytearray()
    while len(held) <= limit and (piece := file.read(1 << 20)):
        held += piece
    return bytes(held)


def decode_text(raw: bytes, name: str) -> str:
    """Text from UTF-8, UTF-16, UTF-32 or Windows-1252 bytes, with or without a mark."""
    encoding = next((name for mark, name in _MARKS if raw.startswith(mark)), None)
    head = raw[:400]
    for zeros, others, order in ((head[1::2], head[::2], "le"), (head[::2], head[1::2], "be")):
        if not encoding and zeros.count(0) > 0.7 * len(zeros) and others.count(0) == 0:
            encoding = f"utf-16-{order}"
    try:
        text = raw.decode(encoding or "utf-8")
    except UnicodeDecodeError:
        if encoding:
            raise DataError(f"{name}: damaged {encoding.upper()} text; save it again.") from None
        # Numbers and keywords read alike in every single-byte code page.
        text = raw.decode("cp1252", errors="replace")
    if "\0" in text.rstrip("\0"):
        raise DataError(f"{name}: not a text file. Save a spreadsheet as CSV.")
    text = text.rstrip("\0").replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
    return text if text.isascii() else text.translate(_PLAIN)
