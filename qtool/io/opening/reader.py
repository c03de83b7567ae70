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
from qtool.io.opening.damage import first_misplaced, varying_lengths, wrapped_count, write_padded
from qtool.io.opening.detect import declares_trailer, detect
from qtool.io.opening.probing import stated_word
from qtool.io.opening.quirks import with_quirks
from qtool.io.outputs import widen_pipe
from qtool.io.traces import headers as words
from qtool.io.traces.layout import Block, Layout
from qtool.io.traces.samples import mislabel_warning
from qtool.io.traces.sources import Decoder, FileSource, Stream, fill
from qtool.options.common import Reading
from qtool.text import display_name

_PREVIEW_BYTES = 1 << 20


class _Probe:
    """Looks into a file by seeking, and into a pipe by keeping what it has read."""

    def __init__(self, file: IO[bytes], name: str, seekable: bool) -> None:
        self.file = file
        self.name = name
        self.seekable = seekable
        self.size = file.seek(0, os.SEEK_END) if seekable else None
        self.head = bytearray()

    def peek(self, offset: int, length: int) -> bytes:
        if self.seekable:
            self.file.seek(offset)
            return self.file.read(length)
        wanted = max(offset + length, _PREVIEW_BYTES) - len(self.head)
        if self.size is None and wanted > 0:
            more = np.empty(wanted, np.uint8)
            got = fill(self.file, more)
            self.head += more[:got].data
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
        probe = _Probe(file, name, on_disk)
        stored = str(path)
        head = probe.peek(0, words.FILE_HEADER)
        found = None if declares_trailer(head) and not on_disk else detect(probe, reading)
        if not on_disk and (
            rewind or reading.salvage or not found or _is_irregular(probe, found.layout)
        ):
            copy = stack.enter_context(tempfile.NamedTemporaryFile(prefix="qtool-"))
            spool(file, copy, name, bytes(probe.head))
            probe = _Probe(copy.file, name, True)
            stored = copy.name
            found = detect(probe, reading)
        assert found
        layout = found.layout
        notes = found.warnings
        may_vary = probe.seekable and not reading.samples and _is_irregular(probe, layout)
        counts = varying_lengths(probe, layout) if may_vary else None
        if counts:
            copy = stack.enter_context(tempfile.NamedTemporaryFile(prefix="qtool-"))
            write_padded(probe, layout, counts, copy)
            probe = _Probe(copy.file, name, True)
            stored = copy.name
            layout = replace(layout, samples=max(counts))
            notes = [
                f"its traces vary in length from {min(counts)} to {max(counts)} samples; the "
                "shorter ones were padded with zeros."
            ]
        warnings += notes
        yield _open(probe, stored, layout, reading, warnings)


def _is_irregular(probe: _Probe, layout: Layout) -> bool:
    """Whether the size does not divide, or a header is out of place in what can be seen."""
    count, spare = divmod(
        (probe.size or len(probe.head)) - len(layout.preamble) - len(layout.trailer),
        layout.record_size,
    )
    return bool(spare and probe.size) or first_misplaced(probe, layout, count) is not None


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


def _open(
    probe: _Probe, path: str, layout: Layout, reading: Reading, warnings: list[str]
) -> FileSource | Stream:
    size = layout.record_size
    start = len(layout.preamble)
    raw = np.frombuffer(probe.peek(start, max(_PREVIEW_BYTES, size)), np.uint8)
    count, interval = (
        stated_word(raw[None], word, layout.endian)
        for word in (words.SAMPLE_COUNT, words.SAMPLE_INTERVAL)
    )
    decoder = Decoder(probe.name, layout, reading, (count, interval))
    records = raw[: raw.size // size * size].reshape(-1, size)
    if probe.seekable:
        count = _whole_traces(probe, decoder, warnings)
        middle = np.frombuffer(probe.peek(layout.offset_of(count // 2), size), np.uint8)
        records = np.concatenate([records[:count], middle[None]])
    elif not len(records):
        decoder.truncated(0, raw.size)
    layout = with_quirks(layout, records, bool(reading.sample_format), warnings)
    label = mislabel_warning(records[:, layout.header_size :], layout.sample_format, layout.endian)
    if label and not reading.sample_format:
        warnings.append(label)
    empty = np.empty((len(records), 0), np.float32)
    warnings += _delay_warnings(Block(layout, np.arange(len(records)), records, empty))
    decoder = replace(decoder, layout=layout)
    if probe.seekable:
        return FileSource(path, decoder, count)
    return Stream(probe.file, bytes(probe.head), decoder, warnings)


def _whole_traces(probe: _Probe, decoder: Decoder, warnings: list[str]) -> int:
    """How many traces a file holds before any damage."""
    assert probe.size is not None
    layout = decoder.layout
    count, spare = divmod(
        probe.size - len(layout.preamble) - len(layout.trailer), layout.record_size
    )
    samples = None if decoder.reading.samples else wrapped_count(probe, layout)
    if samples:
        raise DataError(
            f"{probe.name}: its headers say {layout.samples:,} samples, but the count has wrapped "
            f"past 65,535: traces of {samples:,} fit the data.\nGive --samples {samples}."
        )
    if not spare:
        return count
    if misplaced := first_misplaced(probe, layout, count):
        byte = layout.offset_of(misplaced - 1) + 1
        problem = f"bytes were lost or added in trace {misplaced}, which begins at byte {byte:,}."
        if misplaced == 1 or not decoder.reading.salvage:
            cure = (
                f"--salvage keeps the {misplaced - 1:,} traces before it."
                if misplaced > 1
                else "Check --samples and --sample-format."
            )
            raise DataError(f"{probe.name}: {problem}\n{cure}")
        warnings.append(f"{problem} Kept the {misplaced - 1:,} traces before it.")
        return misplaced - 1
    warnings.append(decoder.truncated(count, spare))
    return count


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
