"""What a look at some traces shows of how a file departs from the standard."""

from dataclasses import replace

import numpy as np

from qtool.io.traces import headers as words
from qtool.io.traces.layout import AUXILIARY, Block, Layout
from qtool.io.traces.samples import IBM, SAMPLE_BYTES, UNSIGNED, decode
from qtool.numerics.arrays import Array
from qtool.options.common import HEADER_KEYS, SAMPLE_FORMATS

# Past these, an integer is no place on earth, no depth, and no line number.
_LARGEST = {
    ("x", "y"): 4e7,
    ("depth",): 1e6,
    ("water_depth",): 1e6,
    ("offset",): 1e7,
    ("inline", "crossline"): 2**24,
}
_OTHER_SIGN = {2: 10, 3: 11, 7: 15, 8: 16, 10: 2, 11: 3, 15: 7, 16: 8}  # by format code
_SMOOTHER = 3.0  # times; samples that wrap round jump by their whole range at every zero crossing
_LARGEST_LINE_NUMBER = 100_000
_SCALARS = {
    "x": "coordinate_scalar",
    "depth": "elevation_scalar",
    "water_depth": "elevation_scalar",
}


def with_quirks(layout: Layout, records: Array, format_given: bool, warnings: list[str]) -> Layout:
    """The layout, with what these raw records show. What was assumed is added to `warnings`."""
    if not len(records):
        return layout
    block = Block(layout, np.arange(len(records)), records, np.empty((len(records), 0), np.float32))
    # If every trace claims to be auxiliary, the code is junk.
    layout = replace(layout, auxiliary=not np.isin(block.word(words.TRACE_KIND), AUXILIARY).all())
    if layout.kind == "su":
        layout = replace(layout, segyread=_segyread_tail(records, layout.endian))
    if not format_given:
        layout = _with_true_sign(layout, records, warnings)
    if layout.sample_format in UNSIGNED:
        data = decode(records[:, layout.header_size :], layout.sample_format, layout.endian)
        middle = 2.0 ** (8 * SAMPLE_BYTES[layout.sample_format] - 1)
        if data.any() and abs(np.median(data[data != 0]) / middle - 1) < 0.1:
            layout = replace(layout, bias=middle)
            warnings.append(
                f"its unsigned samples centre on {middle:.0f}, which was taken as zero."
            )
    for names, largest in _LARGEST.items():
        holds_keys = layout.kind == "segy" or HEADER_KEYS[names[0]][0] < 181
        if holds_keys and all(layout.keys[name] == HEADER_KEYS[name] for name in names):
            layout = _with_floats(replace(block, layout=layout), names, largest, warnings)
    if layout.kind == "segy":
        layout = _with_true_coordinates(replace(block, layout=layout), warnings)
    return _without_junk_offsets(replace(block, layout=layout), warnings)


def _segyread_tail(records: Array, endian: str) -> str:
    """How bytes 181 to 240 of SU are stored, as `Layout.segyread` names it."""
    tail = "segy" if endian == "<" else "xdr"
    if _is_from_segyread(records, endian, tail):
        return tail
    # In a big-endian stream SEG-Y's order is the stream's own, and only the words' widths differ.
    return "segy" if endian == ">" and not _holds_su_floats(records, endian) else ""


def _holds_su_floats(records: Array, endian: str) -> bool:
    """Whether the six words from byte 181 are SU's own: d1, f1, d2, f2 and two scales."""
    floats = np.abs(np.array(records[0, 180:204]).view(f"{endian}f4"))
    return bool(floats.any() and ((floats == 0) | ((floats > 1e-7) & (floats < 1e7))).all())


def _is_from_segyread(records: Array, endian: str, tail: str) -> bool:
    """Whether bytes 181 to 240 are as segyread leaves them. They are taken to be, unless they make
    better sense in the stream's own order: as SU's floats, or as qtool 0.2 wrote them.

    In their true order, numbers change in small steps; or, if they do not change, they are small.
    """
    headers = np.array(records[:, : words.TRACE_HEADER])
    restored = np.ascontiguousarray(words.from_segyread(headers, endian, tail))
    as_stored, as_segy = (
        np.array([words.get_word(reading, (byte, 4), endian) for byte in range(181, 241, 4)])
        for reading in (headers, restored)
    )
    if np.diff(as_stored[:4]).any() or (np.diff(as_stored).any() and not as_stored[:4].any()):
        return _digits(np.diff(as_stored)) >= 0.7 * _digits(np.diff(as_segy))
    line_numbers = as_segy[2:4, 0]
    if ((line_numbers > 0) & (line_numbers < 2**16)).all():
        return _digits(as_segy[2:4]) <= _digits(as_stored[2:4])
    return not _holds_su_floats(records, endian) and _digits(as_stored) >= 0.9 * _digits(as_segy)


def _digits(values: Array) -> float:
    return float(np.log1p(np.abs(values)).sum())


def _with_true_sign(layout: Layout, records: Array, warnings: list[str]) -> Layout:
    """Unsigned integers that are labelled signed wrap round, and so do the reverse."""
    if layout.sample_format not in _OTHER_SIGN or layout.samples < 2:
        return layout
    codes = layout.sample_format, _OTHER_SIGN[layout.sample_format]
    raw = records[:, layout.header_size :]
    labelled, other = (np.abs(np.diff(decode(raw, code, layout.endian))).mean() for code in codes)
    if labelled <= _SMOOTHER * other:
        return layout
    names = {code: name for name, code in SAMPLE_FORMATS.items()}
    warnings.append(
        f"the samples are labelled {names[codes[0]]}, but wrap round as such, and were read as "
        f"{names[codes[1]]}. --sample-format overrides this."
    )
    return replace(layout, sample_format=codes[1])


def _with_floats(
    block: Block, names: tuple[str, ...], largest: float, warnings: list[str]
) -> Layout:
    """The layout with these keys read as floats, if they make no sense as integers."""
    layout = block.layout
    places = [HEADER_KEYS[name][0] for name in names]
    scalars = block.key(_SCALARS[names[0]]) if names[0] in _SCALARS else np.zeros(1)
    whole = np.array([words.apply_scalar(block.word((byte, 4)), scalars) for byte in places])
    given = whole != 0
    if not given.any(axis=1).all() or (np.abs(whole[given]) <= largest).any():
        return layout
    kind = _kind_of_floats(block, places, given, largest)
    if kind is None:
        return layout
    moved = {name: (byte, kind) for name, byte in zip(names, places, strict=True)}
    first = block.word(moved[names[0]])[given[0].argmax()]
    other_kind = "ibm" if kind == "ieee" else "ieee"
    other = ",".join(f"{name}={byte}:{other_kind}" for name, (byte, _) in moved.items())
    warnings.append(
        f"the values of {' and '.join(names)} make no sense as integers, and were read as "
        f"{kind.upper()} floats; the first is {first:.10g}. --key {other} reads the other kind."
    )
    return replace(layout, keys=layout.keys | moved)


def _kind_of_floats(block: Block, places: list[int], given: Array, largest: float) -> str | None:
    """`ieee` or `ibm`, whichever makes sense of the words at some bytes. If both do, it is the one
    that gives whole numbers, or else that of the samples."""
    integers = np.array([block.word((byte, 4)) for byte in places])
    may_be_ibm = (integers[given] & 0xF00000).all()  # whose first hex digit is never 0
    of_samples = "ibm" if block.layout.sample_format == IBM else "ieee"
    doubts = {}
    for kind in ("ieee", "ibm"):
        values = np.array([block.word((byte, kind)) for byte in places])
        in_range = (np.abs(values[given]) >= 1).all() and np.abs(values).max() <= largest
        if in_range and (kind == "ieee" or may_be_ibm):
            has_fractions = bool((values % 1).any())
            doubts[kind] = (has_fractions, kind != of_samples)
    return min(doubts, key=doubts.__getitem__, default=None)


def _with_true_coordinates(block: Block, warnings: list[str]) -> Layout:
    """Some stacks have line numbers in bytes 181 and 185, and the coordinates in the source's."""
    layout = block.layout
    if any(layout.keys[name] != HEADER_KEYS[name] for name in ("x", "y")):
        return layout
    stated = np.array([block.key("x"), block.key("y")])
    source = np.array([block.word(words.SOURCE_X), block.word(words.SOURCE_Y)])
    lines = np.array([block.key("inline"), block.key("crossline")])
    repeats_lines = np.array_equal(stated, lines) or np.array_equal(stated, lines[::-1])
    is_tiny = 10 * np.abs(stated).max() < min(np.abs(source).max(), 10 * _LARGEST_LINE_NUMBER)
    is_stack = np.ptp(block.key("offset")) == 0
    if not (stated.any() and source.any() and is_stack and (repeats_lines or is_tiny)):
        return layout
    if np.array_equal(stated, source):
        return layout
    warnings.append(
        "bytes 181 and 185 hold line numbers or the like, so the coordinates were read from bytes "
        "73 and 77. --key x=BYTE,y=BYTE names others."
    )
    return replace(layout, keys=layout.keys | {"x": words.SOURCE_X, "y": words.SOURCE_Y})


def _without_junk_offsets(block: Block, warnings: list[str]) -> Layout:
    """An offset longer than the earth is wide would make a stack pass for gathers."""
    offsets = block.key("offset")
    is_junk = np.abs(offsets) > _LARGEST[("offset",)]
    if not is_junk.any():
        return block.layout
    byte = block.layout.keys["offset"][0]
    found = f"the offset word (byte {byte}) holds junk, such as {offsets[is_junk][0]:.0f}"
    if 2 * is_junk.sum() < np.count_nonzero(offsets):
        warnings.append(f"{found}, in some traces.")
        return block.layout
    warnings.append(f"{found}, and was not used. --key offset=BYTE names another.")
    return replace(block.layout, junk=("offset",))
