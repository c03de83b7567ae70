"""Open a SEG-Y or SU input, from a path or stdin."""

import os
import stat
import sys
import tempfile
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, nullcontext
from dataclasses import replace
from typing import IO

import numpy as np

from qtool.errors import DataError, UsageError
from qtool.io.outputs import widen_pipe
from qtool.io.traces import headers as words
from qtool.io.traces.detect import declares_trailer, detect
from qtool.io.traces.layout import Block
from qtool.io.traces.samples import mislabel_warning
from qtool.io.traces.sources import Decoder, FileSource, Stream, fill
from qtool.options.common import Reading
from qtool.text import display_name

_PREVIEW_BYTES = 1 << 20


class _Probe:
    """Looks into a file by seeking, and into a pipe by keeping what it has read."""

    def __init__(self, file: IO[bytes], name: str, seekable: bool) -> None:
        self.file, self.name, self.seekable = file, name, seekable
        self.size = file.seek(0, os.SEEK_END) if seekable else None
        self.head = bytearray()

    def peek(self, offset: int, length: int) -> bytes:
        if self.seekable:
            self.file.seek(offset)
            return self.file.read(length)
        wanted = max(offset + length, _PREVIEW_BYTES) - len(self.head)
        if self.size is None and wanted > 0:
            more = np.empty(wanted, np.uint8)
            self.head += more[: (got := fill(self.file, more))].data
            if got < wanted:
                self.size = len(self.head)
        return bytes(self.head[offset : offset + length])


@contextmanager
def open_input(
    path: str | None, reading: Reading, warnings: list[str], *, rewind: bool = False
) -> Iterator[FileSource | Stream]:
    """The traces at `path`. What is odd about them is added to `warnings`.

    With `rewind`, a pipe is first copied to a temporary file, so that it can be read again.
    """
    name = display_name(path)
    with ExitStack() as stack:
        file = stack.enter_context(opened_bytes(path))
        on_disk = path not in (None, "-") and stat.S_ISREG(os.fstat(file.fileno()).st_mode)
        if not on_disk:
            widen_pipe(file)
        probe, stored = _Probe(file, name, on_disk), str(path)
        head = probe.peek(0, words.FILE_HEADER)
        if not on_disk and (rewind or declares_trailer(head)):
            if not declares_trailer(head):
                detect(probe, reading)  # refuse nonsense before copying all of it
            copy = stack.enter_context(tempfile.NamedTemporaryFile(prefix="qtool-"))
            spool(file, copy, name, bytes(probe.head))
            probe, stored = _Probe(copy.file, name, True), copy.name
        yield _open(probe, stored, reading, warnings)


def spool(pipe: IO[bytes], copy: IO[bytes], name: str, head: bytes = b"") -> None:
    """Copy the `head` that was read of a pipe, and the rest of it, to a file."""
    try:
        copy.write(head)
        chunk = np.empty(_PREVIEW_BYTES, np.uint8)
        while size := fill(pipe, chunk):
            copy.write(chunk[:size].data)
        copy.flush()
    except OSError as error:
        raise DataError(
            f"{name}: could not be copied to {os.path.dirname(copy.name)} for a second pass: "
            f"{error.strerror}.\nSet TMPDIR to a folder with room, or read from a file."
        ) from None


@contextmanager
def opened_bytes(path: str | None) -> Iterator[IO[bytes]]:
    """A file or stdin, but never a terminal."""
    with nullcontext(sys.stdin.buffer) if path in (None, "-") else open(str(path), "rb") as file:
        if file.isatty():
            raise UsageError("no input: name a SEG-Y or SU file, or pipe traces in.")
        yield file


def _open(probe: _Probe, path: str, reading: Reading, warnings: list[str]) -> FileSource | Stream:
    found = detect(probe, reading)
    warnings += found.warnings
    layout, size = found.layout, found.layout.record_size
    raw = np.frombuffer(probe.peek(len(layout.preamble), max(_PREVIEW_BYTES, size)), np.uint8)
    first_count = words.get_word(raw[None], words.SAMPLE_COUNT, layout.endian, signed=False)
    decoder = Decoder(probe.name, layout, reading, int(first_count[0]))
    records = raw[: raw.size // size * size].reshape(-1, size)
    source: FileSource | Stream
    if probe.seekable:
        assert probe.size is not None
        count, spare = divmod(probe.size - len(layout.preamble) - len(layout.trailer), size)
        source, records = FileSource(path, decoder, count), records[:count]
        if spare:
            _check_lengths(probe, source, spare)
            warnings.append(decoder.truncated(count, spare))
        records = np.concatenate([records, source.records(count // 2, count // 2 + 1)])
    else:
        if not len(records):
            decoder.truncated(0, raw.size)
        source = Stream(probe.file, bytes(probe.head), decoder, warnings)
    samples = records[:, layout.header_size :]
    label = mislabel_warning(samples, layout.sample_format, layout.endian)
    if label and not reading.sample_format:
        warnings.append(label)
    empty = np.empty((len(records), 0), np.float32)
    warnings += _delay_warnings(Block(layout, np.arange(len(records)), records, empty))
    return source


def _check_lengths(probe: _Probe, source: FileSource, spare: int) -> None:
    """A size that does not divide may mean traces of varying length, rather than a cut."""
    step = max(1, (16 << 20) // source.layout.record_size)
    for start in range(0, min(source.count, 16 * step), step):
        source.decoder.check_lengths(start, source.read_headers(start, start + step).headers)
    if spare >= words.TRACE_HEADER and not source.decoder.reading.salvage:
        last = probe.peek(source.layout.offset_of(source.count), words.TRACE_HEADER)
        header = np.frombuffer(last, np.uint8)[None]
        stated = words.get_word(header, words.SAMPLE_COUNT, source.layout.endian, signed=False)
        if replace(source.layout, samples=int(stated[0])).record_size == spare:
            source.decoder.check_lengths(source.count, header)


def _delay_warnings(block: Block) -> list[str]:
    scalars, junk = block.time_scalars()
    if junk.any():
        return [
            f"the time scalar (byte 215) is {block.key('time_scalar')[junk][0]}, which is not a "
            "usable one, so delays were read as plain ms. --key time_scalar=BYTE moves it."
        ]
    scaled = (np.abs(scalars) > 1) & (block.key("delay") != 0)
    if scaled.any() and not words.revision(block.layout.preamble):
        return [
            f"delays were scaled by the {scalars[scaled][0]} at byte 215, though revision 0 leaves "
            "that word unassigned. If it is junk, aim --key time_scalar=BYTE at an empty word."
        ]
    return []
