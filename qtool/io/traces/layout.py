"""How traces are laid out in a file, and a block of them in memory."""

from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Self

import numpy as np

from qtool.io.traces import headers as words
from qtool.io.traces.headers import TRACE_HEADER, VALID_SCALARS, apply_scalar, get_word
from qtool.io.traces.samples import IEEE, SAMPLE_BYTES
from qtool.numerics.arrays import Array
from qtool.options.common import HEADER_KEYS, Word

DEAD = (2, 3)
AUXILIARY = (*range(4, 11), *range(18, 22))  # time breaks, sweeps, signatures and the like
_UNDEFINED = np.array([-999.25, -999, -9999, -99999, -999999], np.float32)
_HUGE = 1e29  # packages write 1e30 and more for "undefined"
_MAX_DELAY = 100.0  # seconds; a scalar that takes a delay past this is junk
_MAX_LINE_NUMBER = 2**24  # larger ones are floats or other junk


@dataclass(frozen=True)
class Layout:
    """Everything needed to find and decode a trace. `preamble` holds the file's own headers."""

    samples: int
    dt: float
    kind: str = "segy"
    endian: str = ">"
    sample_format: int = IEEE
    header_size: int = TRACE_HEADER
    preamble: bytes = b""
    trailer: bytes = b""
    keys: dict[str, Word] = field(default_factory=lambda: dict(HEADER_KEYS))
    # Whether the user overrode the sampling, so that outputs must correct the trace headers.
    overridden: bool = False
    # How SU's bytes 181 to 240 are stored if they came from SEG-Y, as `from_segyread` names it.
    # Blocks hold them in order.
    segyread: str = ""
    bias: float = 0.0  # the stored value that stands for zero
    auxiliary: bool = True  # whether the codes that mark auxiliary traces can be believed
    junk: tuple[str, ...] = ()  # the keys whose words hold nonsense, and are read as 0

    @property
    def length_unit(self) -> str:
        """m or ft, or "" if the file does not say."""
        code = words.get_binary(self.preamble, "length_unit", self.endian) if self.preamble else 0
        return {1: "m", 2: "ft"}.get(code, "")

    @property
    def record_size(self) -> int:
        """Bytes in one trace with its headers."""
        return self.header_size + self.samples * SAMPLE_BYTES[self.sample_format]

    @property
    def nyquist(self) -> float:
        """The highest frequency, in hertz."""
        return 0.5 / self.dt

    def headers_of(self, records: Array) -> Array:
        """A copy of the headers in raw (traces, bytes) records, as a block holds them."""
        headers = np.array(records[:, : self.header_size])
        if self.segyread:
            return np.ascontiguousarray(words.from_segyread(headers, self.endian, self.segyread))
        return headers

    def offset_of(self, trace: int) -> int:
        """The byte at which a trace, counted from 0, begins."""
        return len(self.preamble) + trace * self.record_size


@dataclass(frozen=True)
class Block:
    """Traces with their raw headers. `index` counts from 0 in the file; −1 marks a hole."""

    layout: Layout
    index: Array
    headers: Array
    data: Array

    def __len__(self) -> int:
        return len(self.index)

    def __getitem__(self, rows: slice | Array) -> Self:
        return replace(
            self, index=self.index[rows], headers=self.headers[rows], data=self.data[rows]
        )

    @classmethod
    def join(cls, blocks: list[Self]) -> Self:
        """Join several blocks into one."""
        if len(blocks) == 1:
            return blocks[0]
        parts = zip(*((block.index, block.headers, block.data) for block in blocks), strict=True)
        return cls(blocks[0].layout, *map(np.concatenate, parts))

    def _raw_word(self, word: Word, signed: bool = True) -> Array:
        return get_word(self.headers, word, self.layout.endian, signed)

    def _overruled(self, word: Word, values: Array) -> Array:
        if self.layout.header_size == TRACE_HEADER or word not in words.EXTENDED:
            return values
        extended = self._raw_word(words.EXTENDED[word])
        return np.where(extended != 0, extended, values) if extended.any() else values

    def word(self, word: Word, signed: bool = True) -> Array:
        """A header word of each trace."""
        return self._overruled(word, self._raw_word(word, signed))

    def key(self, name: str) -> Array:
        """The named header key of each trace, unscaled."""
        values = self.word(self.layout.keys[name])
        return np.zeros_like(values) if name in self.layout.junk else values

    def _scaled(self, word: Word, scalar: str) -> Array:
        values = self._raw_word(word)
        return self._overruled(
            word, values if word[1] == "double" else apply_scalar(values, self.key(scalar))
        )

    def elevation(self, name: str) -> Array:
        """A depth or elevation with its scalar applied, in the file's unit."""
        return self._scaled(self.layout.keys[name], "elevation_scalar")

    @property
    def source_depth(self) -> Array:
        """The source's depth below the surface, in the file's unit."""
        return self._scaled(words.SOURCE_DEPTH, "elevation_scalar")

    def time_scalars(self) -> tuple[Array, Array]:
        """The scalar that each delay takes, and which traces had a junk one that is ignored."""
        delay = self.key("delay")
        scalars = self.key("time_scalar") if self.layout.kind == "segy" else np.zeros_like(delay)
        plausible = np.abs(apply_scalar(delay, scalars)) <= 1000 * _MAX_DELAY
        valid = np.isin(scalars, VALID_SCALARS) & plausible
        return np.where(valid, scalars, 0), ~valid & (delay != 0)

    @property
    def delays(self) -> Array:
        """The time of each trace's first sample, in seconds."""
        delay = self.key("delay")
        return (apply_scalar(delay, self.time_scalars()[0]) if delay.any() else delay) / 1000

    @property
    def times(self) -> Array:
        """Record times of the samples: one row if all traces share it, else a row for each."""
        delays = self.delays
        rows = delays[:1] if (delays == delays[:1]).all() else delays
        return rows[:, None] + np.arange(self.layout.samples) * self.layout.dt

    @property
    def is_seismic(self) -> Array:
        """Which traces their headers mark as neither dead nor auxiliary."""
        return ~np.isin(
            self.word(words.TRACE_KIND), DEAD + AUXILIARY if self.layout.auxiliary else DEAD
        )

    @cached_property
    def live_data(self) -> Array:
        """The samples, with zeros in dead and auxiliary traces and in place of "undefined"
        fills."""
        data = self.data
        seismic = self.is_seismic
        suspects = _may_hold_fills(data)
        if seismic.all() and not suspects.size:
            return data
        live = np.where(seismic[:, None], data, np.float32(0))
        if suspects.size:
            live[suspects] = np.where(_fills(data[suspects]), np.float32(0), live[suspects])
        return live

    def with_signal(self, signal: Array) -> Self:
        """The block with `signal` in place of its live data. All else passes unchanged."""
        if self.live_data is not self.data:
            signal = np.where(self.live_data == self.data, signal, self.data)
        return replace(self, data=signal)

    def by_offset(self) -> Self:
        """The traces from the nearest offset to the farthest."""
        return self[np.argsort(np.abs(self.key("offset")), kind="stable")]

    def middle(self) -> Self:
        """The block of its middle trace alone."""
        return self[len(self) // 2 :][:1]

    def alive(self) -> Self:
        """The traces that are not dead; or all of them, if every one is."""
        live = np.flatnonzero(self.live_data.any(axis=1))
        return self[live] if live.size else self

    def location(self) -> dict[str, Array]:
        """The Q table's location columns, with NaN where the headers do not say."""
        inline = self.key("inline")
        crossline = self.key("crossline")
        cdp = self.key("cdp")
        numbered = np.maximum(np.abs(inline), np.abs(crossline)) < _MAX_LINE_NUMBER
        numbered &= (inline != 0) | (crossline != 0)

        def coordinate(word: Word) -> Array:
            return self._scaled(word, "coordinate_scalar")

        x = coordinate(self.layout.keys["x"])
        y = coordinate(self.layout.keys["y"])
        # SU keeps floats of its own in these bytes, unless the traces came from SEG-Y.
        holds_coordinates = self.layout.kind == "segy" or self.layout.keys["x"] != HEADER_KEYS["x"]
        stated = ((x != 0) | (y != 0)) & (numbered | holds_coordinates | bool(self.layout.segyread))
        x = np.where(stated, x, _midpoint(coordinate(words.SOURCE_X), coordinate(words.GROUP_X)))
        y = np.where(stated, y, _midpoint(coordinate(words.SOURCE_Y), coordinate(words.GROUP_Y)))
        placed = (x != 0) | (y != 0)
        return {
            "trace": self.index + 1.0,
            "cdp": cdp.astype(float),
            "inline": np.where(numbered, inline, np.nan),
            "crossline": np.where(numbered, crossline, np.nan),
            "x": np.where(placed, x, np.nan),
            "y": np.where(placed, y, np.nan),
        }


def _means_undefined(values: Array) -> Array:
    return (np.abs(values) >= _HUGE) | np.isin(values, _UNDEFINED)


def _may_hold_fills(data: Array) -> Array:
    """The traces that begin or end with an "undefined" value, or with one value at both ends."""
    if data.shape[1] < 3:
        return np.empty(0, int)
    first = data[:, 0]
    last = data[:, -1]
    level = (first == last) & (first != 0)
    return np.flatnonzero(_means_undefined(first) | _means_undefined(last) | level)


def _fills(data: Array) -> Array:
    """Which samples only fill a trace: a value that lasts three samples at an end, and that means
    "undefined" or is all that the trace holds."""
    fills = np.zeros(data.shape, bool)
    for end, near_end in ((0, slice(3)), (-1, slice(-3, None))):
        same = data == data[:, end, None]
        lasts = same[:, near_end].all(axis=1)
        is_fill = lasts & (_means_undefined(data[:, end]) | same.all(axis=1))
        fills |= same & is_fill[:, None]
    return fills


def _midpoint(source: Array, group: Array) -> Array:
    """Stacks often fill in only one of the two."""
    return np.where((source != 0) & (group != 0), (source + group) / 2, source + group)


def blank_headers(layout: Layout, index: Array, **keys: Array | float) -> Array:
    """Headers for new traces: numbered, marked live, with their sampling and the given keys."""
    headers = np.zeros((len(index), TRACE_HEADER), np.uint8)
    for word in ((1, 4), (5, 4), layout.keys["cdp"]):
        words.set_word(headers, word, layout.endian, index + 1)
    words.set_word(headers, words.TRACE_KIND, layout.endian, 1)
    set_sampling(headers, layout)
    for name, values in keys.items():
        words.set_word(headers, layout.keys[name], layout.endian, np.rint(values))
    return headers


def short_sampling(layout: Layout) -> tuple[int, int]:
    """The sample count and the interval in µs as two-byte words: 0 where one does not fit."""
    microseconds = round(layout.dt * 1e6)
    count = layout.samples if layout.samples < 2**16 else 0
    return count, microseconds if microseconds < 2**16 else 0


def set_sampling(headers: Array, layout: Layout) -> None:
    """Write the layout's sample count and interval into trace headers."""
    count, interval = short_sampling(layout)
    words.set_word(headers, words.SAMPLE_COUNT, layout.endian, count)
    words.set_word(headers, words.SAMPLE_INTERVAL, layout.endian, interval)
