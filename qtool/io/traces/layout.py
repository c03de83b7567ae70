"""How traces are laid out in a file, and a block of them in memory."""

from dataclasses import dataclass, field, replace
from typing import Self

import numpy as np

from qtool.io.traces import headers as words
from qtool.io.traces.headers import TRACE_HEADER, VALID_SCALARS, apply_scalar, get_word
from qtool.io.traces.samples import IEEE, SAMPLE_BYTES
from qtool.numerics.arrays import Array
from qtool.options.common import HEADER_KEYS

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
    keys: dict[str, tuple[int, int]] = field(default_factory=lambda: dict(HEADER_KEYS))
    # Whether the user overrode the sampling, so that outputs must correct the trace headers.
    overridden: bool = False

    @property
    def record_size(self) -> int:
        """Bytes in one trace with its headers."""
        return self.header_size + self.samples * SAMPLE_BYTES[self.sample_format]

    @property
    def nyquist(self) -> float:
        """The highest frequency, in hertz."""
        return 0.5 / self.dt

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
        """Several blocks as one."""
        if len(blocks) == 1:
            return blocks[0]
        parts = zip(*((block.index, block.headers, block.data) for block in blocks), strict=True)
        return cls(blocks[0].layout, *map(np.concatenate, parts))

    def word(self, word: tuple[int, int], signed: bool = True) -> Array:
        """The header word at (byte, width) of each trace."""
        return get_word(self.headers, word, self.layout.endian, signed)

    def key(self, name: str) -> Array:
        """The named header key of each trace, unscaled."""
        return self.word(self.layout.keys[name])

    def elevation(self, name: str) -> Array:
        """A depth or elevation with its scalar applied."""
        return apply_scalar(self.key(name), self.key("elevation_scalar"))

    def time_scalars(self) -> tuple[Array, Array]:
        """The scalar that each delay takes, and which traces had a junk one that is ignored."""
        delay = self.key("delay")
        scalars = self.key("time_scalar") * (self.layout.kind == "segy")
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
    def live_data(self) -> Array:
        """The samples, with zeros in traces that their headers mark as dead or dummy."""
        killed = np.isin(self.word(words.TRACE_KIND), (2, 3))
        return np.where(killed[:, None], np.float32(0), self.data) if killed.any() else self.data

    def alive(self) -> Self:
        """The traces that are not dead; or all of them, if every one is."""
        live = np.flatnonzero(self.live_data.any(axis=1))
        return self[live] if live.size else self

    def location(self) -> dict[str, Array]:
        """The Q table's location columns, with NaN where the headers do not say."""
        inline, crossline, cdp = self.key("inline"), self.key("crossline"), self.key("cdp")
        numbered = np.maximum(np.abs(inline), np.abs(crossline)) < _MAX_LINE_NUMBER
        numbered &= (inline != 0) | (crossline != 0)
        x, y = self.key("x"), self.key("y")
        # SU keeps floats of its own in these bytes, unless the traces came from a SEG-Y volume.
        own = self.layout.kind == "segy" or self.layout.keys["x"] != HEADER_KEYS["x"]
        stated = ((x != 0) | (y != 0)) & (numbered | own)
        middle_x = _midpoint(self.word(words.SOURCE_X), self.word(words.GROUP_X))
        middle_y = _midpoint(self.word(words.SOURCE_Y), self.word(words.GROUP_Y))
        x, y = np.where(stated, x, middle_x), np.where(stated, y, middle_y)
        placed, scalars = (x != 0) | (y != 0), self.key("coordinate_scalar")
        return {
            "trace": self.index + 1.0,
            "cdp": cdp.astype(float),
            "inline": np.where(numbered, inline, np.nan),
            "crossline": np.where(numbered, crossline, np.nan),
            "x": np.where(placed, apply_scalar(x, scalars), np.nan),
            "y": np.where(placed, apply_scalar(y, scalars), np.nan),
        }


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
    return layout.samples * (layout.samples < 2**16), microseconds * (microseconds < 2**16)


def set_sampling(headers: Array, layout: Layout) -> None:
    """Write the layout's sample count and interval into trace headers."""
    count, interval = short_sampling(layout)
    words.set_word(headers, words.SAMPLE_COUNT, layout.endian, count)
    words.set_word(headers, words.SAMPLE_INTERVAL, layout.endian, interval)
