"""What a look at some traces shows of how a file departs from the standard."""

from dataclasses import replace

import numpy as np

from qtool.io.traces import headers as words
from qtool.io.traces.layout import AUXILIARY, Block, Layout
from qtool.io.traces.samples import SAMPLE_BYTES, UNSIGNED, decode
from qtool.numerics.arrays import Array
from qtool.options.common import HEADER_KEYS

# Past these, an integer is no place on earth, no depth, and no line number.
_LARGEST = {("x", "y"): 4e7, ("depth",): 1e6, ("water_depth",): 1e6, ("offset",): 1e7}
_LARGEST[("inline", "crossline")] = 2**24
_SCALARS = {
    "x": "coordinate_scalar",
    "depth": "elevation_scalar",
    "water_depth": "elevation_scalar",
}


def with_quirks(layout: Layout, records: Array, warnings: list[str]) -> Layout:
    """The layout, with what these raw records show. What was assumed is added to `warnings`."""
    if not len(records):
        return layout
    block = Block(layout, np.arange(len(records)), records, np.empty((len(records), 0), np.float32))
    # If every trace claims to be auxiliary, the code is junk.
    layout = replace(layout, auxiliary=not np.isin(block.word(words.TRACE_KIND), AUXILIARY).all())
    if layout.kind == "su" and layout.endian == "<" and _kept_segy_order(records):
        layout = replace(layout, tail_endian=">")
    if layout.sample_format in UNSIGNED:
        data = decode(records[:, layout.header_size :], layout.sample_format, layout.endian)
        middle = 2.0 ** (8 * SAMPLE_BYTES[layout.sample_format] - 1)
        if data.any() and abs(np.median(data[data != 0]) / middle - 1) < 0.1:
            layout = replace(layout, bias=middle)
            warnings.append(
                f"its unsigned samples centre on {middle:.0f}, which was taken as zero."
            )
    for names, largest in _LARGEST.items():
        own = layout.kind == "segy" or HEADER_KEYS[names[0]][0] < 181
        if own and all(layout.keys[name] == HEADER_KEYS[name] for name in names):
            layout = _with_floats(replace(block, layout=layout), names, largest, warnings)
    return layout


def _kept_segy_order(records: Array) -> bool:
    """SU's segyread leaves bytes 181 to 240 big-endian. Read so, they change in small steps."""
    steps = [
        sum(
            np.log1p(np.abs(np.diff(words.get_word(records, (byte, 4), order)))).sum()
            for byte in (181, 185, 189, 193)
        )
        for order in "><"
    ]
    return bool(steps[0] < 0.7 * steps[1])


def _with_floats(
    block: Block, names: tuple[str, ...], largest: float, warnings: list[str]
) -> Layout:
    layout, places = block.layout, [HEADER_KEYS[name][0] for name in names]
    scalars = block.key(_SCALARS[names[0]]) if names[0] in _SCALARS else np.zeros(1)
    whole = np.array([words.apply_scalar(block.word((byte, 4)), scalars) for byte in places])
    if not (given := whole != 0).any(axis=1).all() or (np.abs(whole[given]) <= largest).any():
        return layout
    roughness = {}
    for kind in ("ieee", "ibm"):
        values = np.array([block.word((byte, kind)) for byte in places])
        normalised = all(
            (block.word((byte, 4))[own] & 0xF00000).all()
            for byte, own in zip(places, given, strict=True)
        )
        if (
            (np.abs(values[given]) >= 1).all()
            and np.abs(values).max() <= largest
            and (normalised or kind == "ieee")
        ):
            roughness[kind] = (
                bool((values % 1).any()),
                kind != ("ibm" if layout.sample_format == 1 else "ieee"),
            )
    if not roughness:
        return layout
    kind = min(roughness, key=roughness.__getitem__)
    moved = {name: (byte, kind) for name, byte in zip(names, places, strict=True)}
    layout = replace(layout, keys=layout.keys | moved)
    other = ",".join(
        f"{name}={byte}:{'ibm' if kind == 'ieee' else 'ieee'}" for name, (byte, _) in moved.items()
    )
    warnings.append(
        f"the values of {' and '.join(names)} make no sense as integers, and were read as "
        f"{kind.upper()} floats; "
        f"the first is {block.word(moved[names[0]])[given[0].argmax()]:.10g}. --key {other} reads "
        f"the other kind."
    )
    return layout
