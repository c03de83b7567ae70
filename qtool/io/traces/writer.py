"""Turn blocks into the bytes of a SEG-Y or SU output, keeping every header byte that can be."""

import os
import sys
from dataclasses import dataclass, replace

import numpy as np

from qtool.errors import DataError, UsageError
from qtool.io.traces import headers as words
from qtool.io.traces import textual
from qtool.io.traces.headers import FILE_HEADER, TEXT_BLOCK, TRACE_HEADER, get_binary, set_binary
from qtool.io.traces.layout import Block, Layout, set_sampling, short_sampling
from qtool.io.traces.samples import IBM, IEEE, INTEGERS, encode
from qtool.numerics.arrays import Array
from qtool.options.common import Writing

_SUFFIXES = {".sgy": "segy", ".segy": "segy", ".su": "su", ".csv": "csv"}


def output_kind(path: str | None, writing: Writing, default: str) -> str:
    """`segy`, `su` or `csv`: from --output-format, then the suffix, then `default`."""
    by_suffix = _SUFFIXES.get(os.path.splitext(path or "")[1].lower(), default)
    main = path == writing.output or os.path.splitext(path or "")[1].lower() not in _SUFFIXES
    stated = writing.output_format if main else None
    return _SUFFIXES.get(f".{stated}", by_suffix)


@dataclass(frozen=True)
class Encoder:
    """Writes blocks that were read with one layout in the layout of an output."""

    layout: Layout

    @classmethod
    def plan(
        cls,
        source: Layout,
        path: str | None,
        writing: Writing,
        record: str,
        count: int | None = None,
    ) -> "Encoder":
        """The encoder of `count` traces for `path`. `record` goes into free lines of a textual
        header."""
        kind = output_kind(path, writing, source.kind)
        if kind == "csv":
            raise UsageError(f"{path or 'stdout'}: traces go to SEG-Y or SU (.sgy, .segy, .su).")
        native = "<" if sys.byteorder == "little" else ">"
        usual = source.endian if kind == source.kind else {"segy": ">", "su": native}[kind]
        endian = {"big": ">", "little": "<", None: usual}[writing.output_endian]
        code = IBM if writing.output_samples == "ibm" else IEEE
        segyread = "segy" if kind == "su" and (source.kind == "segy" or source.segyread) else ""
        layout = replace(source, kind=kind, endian=endian, sample_format=code, segyread=segyread)
        if kind == "su":
            _check_su(layout)
            return cls(replace(layout, header_size=TRACE_HEADER, preamble=b"", trailer=b""))
        if endian != source.endian and source.header_size > 2 * TRACE_HEADER:
            raise UsageError(
                "a program's own trace headers cannot change byte order; drop --output-endian."
            )
        return cls(replace(layout, preamble=_preamble(source, layout, record, count)))

    def encode(self, block: Block) -> Array:
        """Raw records, a row for each trace."""
        layout = self.layout
        data = np.asarray(block.data, np.float32)
        finite = np.isfinite(data)
        if not finite.all():
            trace = block.index[np.argwhere(~finite)[0, 0]] + 1
            raise DataError(f"trace {trace}: the result is too large for a float; scale it down.")
        records = np.empty((len(block), layout.record_size), np.uint8)
        if layout.segyread:
            big = _headers(block, replace(layout, endian=">"))
            records[:, : layout.header_size] = words.for_segywrite(big, layout.endian)
        else:
            records[:, : layout.header_size] = _headers(block, layout)
        encode(data, layout.sample_format, layout.endian, records[:, layout.header_size :])
        return records


def _headers(block: Block, layout: Layout) -> Array:
    """The block's trace headers in the byte order of `layout`, with what that changes in them."""
    source = block.layout
    headers = block.headers[:, : layout.header_size]
    if layout.endian != source.endian:
        headers = words.swap_trace_headers(headers, _tail_kind(headers, source, layout))
    headers = np.array(headers, order="C")
    words.set_word(headers, words.SAMPLE_COUNT, layout.endian, short_sampling(layout)[0])
    if layout.kind == "su" or source.overridden:
        set_sampling(headers, layout)
    if source.sample_format in INTEGERS:  # the floats have had their weight applied
        words.set_word(headers, words.WEIGHT, layout.endian, 0)
    if layout.kind != source.kind:
        _carry_times(headers, layout, block)
    return headers


def _tail_kind(headers: Array, source: Layout, layout: Layout) -> str:
    """What bytes 181 to 240 hold, as `swap_trace_headers` names it."""
    if source.segyread:
        return "segy"
    if layout.kind == source.kind == "su":
        return "su"
    named = headers[:1, 232:235].tobytes() in (b"SEG", "SEG".encode("cp037"))
    return (
        "named" if named or (source.preamble and words.revision(source.preamble) == 2) else "segy"
    )


def _carry_times(headers: Array, layout: Layout, block: Block) -> None:
    """SU has no time scalar, so scaled statics, delays and mutes become plain milliseconds."""
    stated = block.key("time_scalar")
    times = {word: block.word(word) for word in (*words.SCALED_TIMES, layout.keys["delay"])}
    timed = (stated != 0) & np.any(list(times.values()), axis=0)
    if not timed.any():
        return
    for word, values in times.items():
        milliseconds = np.rint(words.apply_scalar(values, block.time_scalars()[0]))
        if np.abs(milliseconds).max() >= 2**15:
            raise DataError(
                f"the time at byte {word[0]} is past 32.767 s, which SU cannot hold; write SEG-Y."
            )
        words.set_word(headers, word, layout.endian, milliseconds)
    words.set_word(headers, layout.keys["time_scalar"], layout.endian, np.where(timed, 0, stated))


def _check_su(layout: Layout) -> None:
    count, interval = short_sampling(layout)
    if layout.sample_format == IBM:
        raise UsageError("SU holds IEEE floats only; drop --output-samples ibm, or write SEG-Y.")
    if not count or abs(interval - layout.dt * 1e6) > 1e-3:
        raise DataError(
            "SU holds up to 65,535 samples at a whole number of microseconds up to 65,535; "
            "these traces do not fit. Write SEG-Y."
        )


def _preamble(source: Layout, layout: Layout, record: str, traces: int | None) -> bytes:
    endian = layout.endian
    if not source.preamble:
        preamble = bytearray(textual.blank_header() + bytes(FILE_HEADER - TEXT_BLOCK))
        preamble[3500] = 1
        set_binary(preamble, "fixed_length", endian, 1)
    elif endian != source.endian:
        preamble = words.swap_binary_header(source.preamble)
    else:
        preamble = bytearray(source.preamble)
    preamble[:TEXT_BLOCK] = textual.stamp(bytes(preamble[:TEXT_BLOCK]), record)
    if any(preamble[3500:3502]) and not words.revision(bytes(preamble)):
        preamble[3500:3502] = b"\1\0"
    count, interval = short_sampling(layout)
    set_binary(preamble, "format", endian, layout.sample_format)
    set_binary(preamble, "samples", endian, count)
    set_binary(preamble, "interval", endian, interval)
    set_binary(preamble, "text_blocks", endian, (len(preamble) - FILE_HEADER) // TEXT_BLOCK)
    exact = layout.dt * 1e6
    needs_long = not count or abs(interval - exact) > 1e-6 * exact
    if needs_long and words.revision(bytes(preamble)) < 2:
        # Revision 2 gives these bytes a meaning, so whatever they held must go.
        preamble[3260:3300] = bytes(40)
        preamble[3506:3532] = bytes(26)
        preamble[3500:3502] = b"\2\0"
    if endian == "<" or (source.preamble and endian != source.endian):
        set_binary(preamble, "byte_order", endian, 0x01020304)
    if words.revision(bytes(preamble)) == 2:
        if get_binary(bytes(preamble), "traces", endian):
            set_binary(preamble, "traces", endian, traces or 0)
        for name, value in (("long_samples", layout.samples), ("long_interval", exact)):
            stated = get_binary(bytes(preamble), name, endian)
            if needs_long or (stated and not abs(stated - value) <= 1e-9 * value):
                set_binary(preamble, name, endian, value)
    return bytes(preamble)
