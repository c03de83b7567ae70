"""Where traces come from: a file, a pipe or an array."""

import bisect
import mmap
import os
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import IO

import numpy as np

from qtool.errors import DataError
from qtool.io.traces import headers as words
from qtool.io.traces.layout import Block, Layout
from qtool.io.traces.samples import IBM, INTEGERS, decode
from qtool.io.traces.segyio_view import SegyioView
from qtool.numerics.arrays import Array
from qtool.numerics.sampling import end_to_end
from qtool.options.common import Reading

_MOST_WEIGHT = 60  # a larger power of two is junk
_LARGEST = 3e38  # segyio clips what a float cannot hold, where we must see it


@dataclass(frozen=True)
class Decoder:
    """Turns raw records into checked blocks."""

    name: str
    layout: Layout
    reading: Reading
    first_sampling: tuple[int, int]  # the count and interval that the first trace header claims

    def block(self, first: int, records: Array, view: SegyioView | None = None) -> Block:
        """The traces in (traces, bytes) `records`, of which the first has index `first`."""
        headers = self.layout.headers_of(records)
        self.check_lengths(first, headers)
        self._check_intervals(first, headers)
        data, finite = self.samples(first, records, view)
        if finite is not None:
            if not self.reading.zero_nonfinite:
                trace, sample = np.argwhere(~finite)[0]
                raise DataError(self._nonfinite(first + trace + 1, sample + 1))
            data[~finite] = 0
        return Block(self.layout, np.arange(first, first + len(data)), headers, data)

    def samples(
        self, first: int, records: Array, view: SegyioView | None
    ) -> tuple[Array, Array | None]:
        """The true values of some records' samples; and which are finite, unless all are."""
        layout = self.layout
        raw = records[:, self.layout.header_size :]
        data = view.samples(first, raw) if view else None
        finite = None
        if data is None or not max(data.max(initial=0), -data.min(initial=0)) < _LARGEST:
            data = decode(raw, layout.sample_format, layout.endian)
            finite = np.isfinite(data)
        if layout.sample_format in INTEGERS:
            if layout.bias:
                data[data.any(axis=1)] -= np.float32(layout.bias)
            weights = words.get_word(records, words.WEIGHT, layout.endian)[:, None]
            data = np.ldexp(data, np.where(np.abs(weights) <= _MOST_WEIGHT, -weights, 0))
        return data, None if finite is None or finite.all() else finite

    def _nonfinite(self, trace: int, sample: int) -> str:
        ibm = self.layout.sample_format == IBM
        return (
            f"{self.name}: trace {trace}, sample {sample} is "
            f"{'too large for a float' if ibm else 'NaN or infinite'}.\n"
            "--zero-nonfinite reads such samples as zero; --sample-format mends a wrong label."
        )

    def check_lengths(self, first: int, headers: Array) -> None:
        """Refuse headers that are out of place. A stale count alone does no harm."""
        counts, intervals = (
            words.get_word(headers, word, self.layout.endian, signed=False)
            for word in (words.SAMPLE_COUNT, words.SAMPLE_INTERVAL)
        )
        count, interval = self.first_sampling
        odd = (counts != 0) & (counts != self.layout.samples) & (counts != count)
        odd &= (intervals != interval) | (interval == 0)
        # Where the first trace leaves the word empty, later ones may hold anything.
        if count and not self.reading.samples and self.layout.samples < 2**16 and odd.any():
            raise DataError(
                f"{self.name}: trace {first + odd.argmax() + 1} does not begin where it should: "
                "bytes were lost before it, or the traces are of varying length.\nRead from a "
                "file, traces of varying length are padded; --salvage keeps those before a loss."
            )

    def _check_intervals(self, first: int, headers: Array) -> None:
        intervals = words.get_word(headers, words.SAMPLE_INTERVAL, self.layout.endian, signed=False)
        usual = self.first_sampling[1]
        odd = (intervals != 0) & (np.abs(intervals - usual) > 1)
        if usual and not self.reading.dt and odd.any():
            raise DataError(
                f"{self.name}: the sample interval changes from {usual} to {intervals[odd][0]} µs "
                f"at trace {first + odd.argmax() + 1}.\nSplit the file there, or give --dt "
                f"{usual}us if only the header is wrong."
            )

    def truncated(self, whole: int, spare: int) -> str:
        """The warning for `spare` bytes after the last whole trace; an error without --salvage."""
        short = self.layout.record_size - spare
        problem = (
            f"trace {whole + 1}, at byte {self.layout.offset_of(whole) + 1:,}, ends {short:,} "
            f"bytes early; the input looks truncated, or has {spare:,} stray bytes at its end."
        )
        if not whole:
            raise DataError(f"{self.name}: {problem}")
        if not self.reading.salvage:
            raise DataError(f"{self.name}: {problem}\n--salvage keeps the {whole:,} whole traces.")
        return f"{problem} Kept the {whole:,} whole traces."


class Source(ABC):
    """Traces that can be read in any order."""

    name: str
    layout: Layout
    count: int

    @abstractmethod
    def read(self, start: int, stop: int) -> Block:
        """The traces from `start` up to `stop`, counted from 0."""

    @abstractmethod
    def read_headers(self, start: int, stop: int) -> Block:
        """The headers of some traces, with no samples."""

    @abstractmethod
    def use_keys(self, layout: Layout) -> None:
        """Adopt a layout that differs only in where its header keys are."""

    def _read_rising(self, index: Array) -> list[Block]:
        runs = np.split(index, np.flatnonzero(np.diff(index) > 1) + 1)
        return [self.read(int(run[0]), int(run[-1]) + 1) for run in runs]

    def take(self, index: Array) -> Block:
        """The traces at `index`, with an empty trace for each −1."""
        wanted = np.sort(index[index >= 0])  # np.unique would slow a small job, by loading numpy.ma
        wanted = wanted[np.diff(wanted, prepend=-1) > 0]
        blocks = self._read_rising(wanted) if wanted.size else []
        if np.array_equal(wanted, index) and blocks:
            return Block.join(blocks)
        headers = np.zeros((1, self.layout.header_size), np.uint8)
        data = np.zeros((1, self.layout.samples), np.float32)
        hole = Block(self.layout, np.array([-1]), headers, data)
        if blocks:  # a hole starts when its neighbours do, so that it costs nothing extra
            for name in ("delay", "time_scalar"):
                words.set_word(
                    headers, self.layout.keys[name], self.layout.endian, blocks[0].key(name)[0]
                )
        return Block.join([*blocks, hole])[np.where(index < 0, -1, np.searchsorted(wanted, index))]

    def spread(self, traces: int) -> Block:
        """At most `traces` traces, evenly spread over the input."""
        traces = min(traces, max(1, 8_000_000 // self.layout.samples))
        return self.take(end_to_end(traces, self.count))


class FileSource(Source):
    """A file on disk. Threads and cluster workers can share it."""

    def __init__(self, path: str, decoder: Decoder, count: int) -> None:
        self.path = os.path.abspath(path)
        self.decoder = decoder
        self.count = count
        self.name = decoder.name
        self.layout = decoder.layout
        view = SegyioView(self.path, self.layout)
        first = self.records(0, 1)
        agrees = count and view.reads_rightly(count, first[:, self.layout.header_size :])
        self.view = view if agrees else None

    def use_keys(self, layout: Layout) -> None:
        self.layout = layout
        self.decoder = replace(self.decoder, layout=layout)

    def records(self, start: int, stop: int) -> Array:
        """Raw bytes, a row for each trace."""
        records = np.empty((min(stop, self.count) - start, self.layout.record_size), np.uint8)
        with open(self.path, "rb", buffering=0) as file:
            file.seek(self.layout.offset_of(start))
            if fill(file, records) < records.size:
                raise DataError(f"{self.name}: the file shrank while it was being read.")
        return records

    def read(self, start: int, stop: int) -> Block:
        return self.decoder.block(start, self.records(start, stop), self.view)

    def _read_rising(self, index: Array) -> list[Block]:
        if index[-1] - index[0] >= len(index):
            view = self.view if self.view and self.view.decodes_bytes else None
            # If anything is wrong, reading run by run names the trace.
            with suppress(DataError):
                records = scattered_records(self.path, self.layout, index)
                return [replace(self.decoder.block(0, records, view), index=index)]
        return super()._read_rising(index)

    def read_headers(self, start: int, stop: int) -> Block:
        layout = self.layout
        stop = min(stop, self.count)
        begin = layout.offset_of(start)
        page = begin - begin % mmap.ALLOCATIONGRANULARITY
        with open(self.path, "rb") as file:
            # Mapping touches only the pages that hold headers.
            mapped = np.memmap(file, np.uint8, "r", page, layout.offset_of(stop) - page)
        records = mapped[begin - page :].reshape(stop - start, -1)
        headers = layout.headers_of(records)
        return Block(layout, np.arange(start, stop), headers, np.empty((stop - start, 0), "f4"))


class ArraySource(Source):
    """Traces already in memory."""

    def __init__(self, block: Block, name: str = "data") -> None:
        self.block = block
        self.name = name
        self.layout = block.layout
        self.count = len(block)

    def use_keys(self, layout: Layout) -> None:
        self.layout = layout
        self.block = replace(self.block, layout=layout)

    def read(self, start: int, stop: int) -> Block:
        return self.block[start:stop]

    def read_headers(self, start: int, stop: int) -> Block:
        return replace(self.block[start:stop], data=self.block.data[start:stop, :0])


class PartSource(Source):
    """Some consecutive traces of a source, counted from 0."""

    def __init__(self, source: Source, traces: range) -> None:
        self.source = source
        self.first = traces.start
        self.count = len(traces)
        self.name = source.name
        self.layout = source.layout

    def use_keys(self, layout: Layout) -> None:
        self.source.use_keys(layout)
        self.layout = layout

    def _part(self, read: Callable[[int, int], Block], start: int, stop: int) -> Block:
        block = read(self.first + start, self.first + min(stop, self.count))
        return replace(block, index=block.index - self.first)

    def read(self, start: int, stop: int) -> Block:
        return self._part(self.source.read, start, stop)

    def read_headers(self, start: int, stop: int) -> Block:
        return self._part(self.source.read_headers, start, stop)


class HeldSource(Source):
    """A source of which some (start, stop) runs of traces are read once, and kept."""

    def __init__(self, source: Source, runs: list[tuple[int, int]]) -> None:
        self.source = source
        self.name = source.name
        self.layout = source.layout
        self.count = source.count
        self.runs = sorted(runs)
        self.blocks = [source.read(*run) for run in self.runs]

    def __reduce__(self) -> tuple[type, tuple[Source, list[tuple[int, int]]]]:
        return type(self), (self.source, [])  # a worker reads for itself

    def use_keys(self, layout: Layout) -> None:
        self.source.use_keys(layout)
        self.layout = layout
        self.blocks = [replace(block, layout=layout) for block in self.blocks]

    def read(self, start: int, stop: int) -> Block:
        at = bisect.bisect_right(self.runs, (start, self.count)) - 1
        if at < 0 or min(stop, self.count) > self.runs[at][1]:
            return self.source.read(start, stop)
        return self.blocks[at][start - self.runs[at][0] : stop - self.runs[at][0]]

    def read_headers(self, start: int, stop: int) -> Block:
        return self.source.read_headers(start, stop)


class Stream:
    """A pipe, which is read once and in order. `head` is what detection has already taken."""

    def __init__(self, file: IO[bytes], head: bytes, decoder: Decoder, warnings: list[str]) -> None:
        self.file = file
        self.decoder = decoder
        self.warnings = warnings
        self.name = decoder.name
        self.layout = decoder.layout
        self.pending = head[len(self.layout.preamble) :]

    def preview(self) -> Block:
        """The first traces, which stay in the stream."""
        size = self.layout.record_size
        whole = len(self.pending) // size
        raw = np.frombuffer(self.pending, np.uint8, whole * size)
        return self.decoder.block(0, raw.reshape(whole, size))

    def records(self, traces: int) -> Iterator[tuple[int, Array]]:
        """Raw records in runs of `traces`, each with the index of its first trace."""
        size = self.layout.record_size
        first = 0
        while True:
            buffer = np.empty(traces * size, np.uint8)
            held = self.pending[: buffer.size]
            self.pending = self.pending[buffer.size :]
            buffer[: len(held)] = np.frombuffer(held, np.uint8)
            whole, spare = divmod(len(held) + fill(self.file, buffer[len(held) :]), size)
            records = buffer[: whole * size].reshape(whole, size)
            if spare:
                self.decoder.check_lengths(first, records)
                self.warnings.append(self.decoder.truncated(first + whole, spare))
            if whole:
                yield first, records
            first += whole
            if whole < traces:
                return


def scattered_records(path: str, layout: Layout, index: Array) -> Array:
    """The raw bytes of a file's traces at a rising `index`, a row for each."""
    records = np.empty((len(index), layout.record_size), np.uint8)
    cuts = [0, *(np.flatnonzero(np.diff(index) > 1) + 1).tolist(), len(index)]
    with open(path, "rb", buffering=0) as file:
        for low, high in pairwise(cuts):
            file.seek(layout.offset_of(int(index[low])))
            if fill(file, records[low:high]) < records[low:high].size:
                raise DataError(f"{path}: the file shrank while it was being read.")
    return records


def fill(file: IO[bytes], buffer: Array) -> int:
    """Read until `buffer` is full or the input ends, and return the bytes read."""
    view = buffer.reshape(-1).data
    done = 0
    # One system call at a time, or a signal would wait for a stalled pipe.
    read = getattr(file, "readinto1", None) or file.readinto  # type: ignore[attr-defined]
    while done < len(view):
        got = read(view[done:])
        if not got:
            break
        done += got
    return done
