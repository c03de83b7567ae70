"""Traces in memory, with the headers that they came with."""

from dataclasses import dataclass, field, replace

import numpy as np
from numpy.typing import ArrayLike

from qtool.errors import DataError, UsageError, nearest_hint
from qtool.io.traces.headers import trace_fields
from qtool.io.traces.layout import Block, Layout, blank_headers
from qtool.numerics.arrays import Array
from qtool.options.common import Word
from qtool.options.kinds import SAMPLE_INTERVAL


@dataclass
class Section:
    """`data` is (traces, samples) or (inlines, crosslines, samples), and `dt` is in seconds.
    `headers` holds each trace's raw bytes.

    `Section(data, dt)` makes headers of its own.
    """

    data: Array
    dt: float
    headers: Array | None = field(default=None, repr=False)
    _layout: Layout | None = field(default=None, repr=False)

    def header(self, name: str) -> Array:
        """A header word of every trace, by qtool's name (`cdp`, `offset`) or by segyio's."""
        block = as_block(self)
        words: dict[str, Word] = {**trace_fields(), **block.layout.keys}
        if name not in words:
            raise UsageError(f"unknown header word {name!r}. {nearest_hint(name, words)}")
        return block.word(words[name])

    @property
    def delays(self) -> Array:
        """The time of each trace's first sample."""
        return as_block(self).delays


def from_block(block: Block) -> Section:
    """The section of a block."""
    return Section(block.data, block.layout.dt, block.headers, block.layout)


def _line_numbers(shape: tuple[int, ...]) -> dict[str, Array]:
    if len(shape) < 3:
        return {}
    return dict(zip(("inline", "crossline"), np.indices(shape[:2]).reshape(2, -1) + 1, strict=True))


def as_block(section: Section) -> Block:
    """A section's traces, checked, as the jobs take them."""
    whole = checked_traces(section.data)
    data = whole.reshape(-1, whole.shape[-1])
    dt = checked_interval(section.dt)
    layout = section._layout or Layout(data.shape[1], dt)
    index = np.arange(len(data))
    if (layout.samples, layout.dt) != (data.shape[1], dt):
        layout = replace(layout, samples=data.shape[1], dt=dt, overridden=True)
    if section.headers is None:
        layout = replace(layout, header_size=240)
        return Block(
            layout, index, blank_headers(layout, index, **_line_numbers(whole.shape)), data
        )
    if np.shape(section.headers) != (len(data), layout.header_size):
        raise DataError(f"{len(data)} traces need as many headers, of {layout.header_size} bytes.")
    return Block(layout, index, np.ascontiguousarray(section.headers, np.uint8), data)


def checked_traces(data: ArrayLike) -> Array:
    """An array of traces as finite float32 values, with two or three axes."""
    if np.iscomplexobj(data):
        raise DataError("data must be real.")
    with np.errstate(over="ignore"):
        whole = np.atleast_2d(np.asarray(data, np.float32))
    if whole.ndim > 3 or not whole.size:
        raise DataError(
            "data must be shaped (traces, samples) or (inlines, crosslines, samples), not "
            f"{np.shape(data)}."
        )
    finite = np.isfinite(whole).reshape(-1, whole.shape[-1])
    if not finite.all():
        trace, sample = np.argwhere(~finite)[0] + 1
        raise DataError(f"trace {trace}, sample {sample} is NaN or infinite.")
    return whole


def checked_interval(dt: float) -> float:
    """A sample interval in seconds, if it is one."""
    try:
        return SAMPLE_INTERVAL.parse(str(dt))
    except ValueError as reason:
        raise UsageError(f"dt, in seconds, is {dt}: {reason}.") from None
