"""Work out from the headers whether traces make a line, a cube or a series of gathers."""

import bisect
import re
from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from qtool.errors import DataError
from qtool.io.traces import textual
from qtool.io.traces.cubes import cube_runs
from qtool.io.traces.geometry import Geometry
from qtool.io.traces.headers import CHANNEL, TEXT_BLOCK
from qtool.io.traces.layout import Block
from qtool.io.traces.sources import Source
from qtool.numerics.arrays import Array
from qtool.options.common import HEADER_KEYS, Word

Share = Callable[[Callable[[int], Array], Iterable[int]], Iterable[Array]]
# Where interpretation packages and contractors put inline and crossline numbers.
_OTHER_LINE_BYTES = [
    (9, 21),
    (221, 21),
    (5, 21),
    (17, 21),
    (17, 13),
    (17, 25),
    (9, 13),
    (181, 185),
    (233, 237),
]
_LINE_NOTE = r"{}\D{{0,30}}?BYTES?\D{{0,12}}(\d{{1,3}})"
_MOST_UNSORTED_CELLS = 3  # for each trace
_SAMPLED_RUN = 512
_SCAN_BYTES = 32 << 20


@dataclass(frozen=True)
class HeaderScan:
    """Reads every header of a source, a piece at a time."""

    source: Source
    share: Share = map

    def changes(self, words: list[Word], steady: bool) -> Array:
        """(trace, *values) at both ends of each run in which the words are constant or, if
        `steady`, change by a constant step. Memory follows the number of runs, not of traces."""
        step = max(64, _SCAN_BYTES // self.source.layout.record_size)
        work = partial(_changes_in_piece, self.source, words, steady, step)
        return np.concatenate(list(self.share(work, range(0, self.source.count, step))))


def _changes_in_piece(
    source: Source, words: list[Word], steady: bool, length: int, start: int
) -> Array:
    block = source.read_headers(max(start - 1, 0), start + length + 1)
    values = np.rint([block.word(word) for word in words]).astype(np.int64).T
    moves = np.diff(values, axis=0)
    ends = np.ones(len(block), bool)
    if steady:
        ends[1:-1] = (np.diff(moves, axis=0) != 0).any(axis=1)
    else:
        ends[1:-1] = moves[:-1].any(axis=1) | moves[1:].any(axis=1)
    inner = (block.index >= start) & (block.index < start + length)
    return np.column_stack([block.index, values])[ends & inner]


def survey(source: Source, wanted: str | None = None, share: Share = map) -> Geometry:
    """The geometry of `source`. If a cube's line numbers are found in other bytes than the
    standard ones, the source's keys are changed to those. `share` is like `map`, and may spread
    the reading of the headers over threads or workers."""
    samples = _samples(source)
    scan = HeaderScan(source, share)
    gather_key = _gather_key(samples, wanted == "gathers")
    if wanted == "gathers" or (gather_key and not wanted):
        found = gathers(scan, gather_key or "cdp")
        return _by_cable(scan, found) if gather_key == "record" else found
    cube = None if wanted == "line" else _any_cube(scan, samples)
    if cube:
        return cube
    if wanted == "cube":
        keys = source.layout.keys
        raise DataError(
            f"{source.name}: bytes {keys['inline'][0]} and {keys['crossline'][0]} do not number a "
            "grid with one trace in each cell.\nName the right ones with --key "
            "inline=BYTE,crossline=BYTE."
        )
    warning = _disorder(samples)
    return replace(_lines(scan, samples), warning=warning, is_sorted=not warning)


def _any_cube(scan: HeaderScan, samples: list[Block]) -> Geometry | None:
    """The cube by the stated line numbers or, unless the user named those, by other usual words."""
    source = scan.source
    keys = source.layout.keys
    stated = (keys["inline"], keys["crossline"])
    pairs = [stated]
    if stated == (HEADER_KEYS["inline"], HEADER_KEYS["crossline"]):
        others = [*_documented_bytes(source.layout.preamble), *_OTHER_LINE_BYTES]
        pairs += [((inline, 4), (crossline, 4)) for inline, crossline in others]
    for pair in pairs:
        if not _may_be_cube(samples, pair):
            continue
        if cube := _cube(scan, pair, standard=pair == stated):
            moved = keys | {"inline": pair[0], "crossline": pair[1]}
            source.use_keys(replace(source.layout, keys=moved))
            return cube
    return _unsorted_cube(scan, samples, stated)


def holds_gathers(traces: Source | Block) -> bool:
    """Whether places have several offsets, in any order of the traces, judging by a few runs."""
    samples = [traces] if isinstance(traces, Block) else _samples(traces)
    changing = _changing(samples, samples[0].layout.keys["offset"])
    if changing > 0.5 and _gather_key(samples, forced=False) is not None:
        return True
    if not any(block.key("offset").any() for block in samples):
        return False
    if isinstance(traces, Source):
        samples.append(_second_offset(traces))
    headers = Block.join(samples)
    keys = np.column_stack([headers.key(name) for name in ("cdp", "inline", "crossline", "offset")])
    rows = set(map(tuple, keys[keys[:, :3].any(axis=1)].tolist()))
    places = {row[:3] for row in rows}
    return len(places) > 1 and len(rows) > 1.02 * len(places) + 1


def _second_offset(source: Source) -> Block:
    """Headers from where the offset first changes, were the traces sorted by it."""

    def offset(trace: int) -> int:
        return int(source.read_headers(trace, trace + 1).key("offset")[0])

    first = offset(0)
    start = bisect.bisect_left(range(source.count - 1), True, key=lambda at: offset(at) != first)
    return source.read_headers(start, start + _SAMPLED_RUN)


def _samples(source: Source) -> list[Block]:
    """Headers of a few runs of traces, spread through the input."""
    last = max(source.count - _SAMPLED_RUN, 0)
    starts = sorted(set(np.linspace(0, last, 5).astype(int).tolist()))
    return [source.read_headers(start, start + _SAMPLED_RUN) for start in starts]


def _changing(samples: list[Block], word: Word) -> float:
    """The share of steps from one trace to the next in which a word changes."""
    steps = np.concatenate([np.diff(block.word(word)) for block in samples])
    return float(np.mean(steps != 0)) if steps.size else 0.0


def _gather_key(samples: list[Block], forced: bool) -> str | None:
    keys = samples[0].layout.keys
    prestack = _changing(samples, keys["offset"]) > 0.5
    placed = max(_changing(samples, keys[name]) for name in ("inline", "crossline")) > 0.6
    if placed and not forced and _changing(samples, keys["cdp"]) > 0.6 and not prestack:
        return None
    varied = {
        name: np.ptp(np.concatenate([block.key(name) for block in samples])) > 0
        for name in ("cdp", "crossline", "record")
    }
    for name in varied:
        share = _changing(samples, keys[name])
        if varied[name] and share <= 0.5 and (forced or (prestack and not placed)):
            return name
        if name == "cdp" and varied[name] and share <= 0.25 and not placed:
            stacked = _changing(samples, keys["record"]) > 0.6
            return None if stacked else name
    single = prestack and not varied["cdp"] and not varied["crossline"]
    return "cdp" if single else None


def gathers(scan: HeaderScan, key: str) -> Geometry:
    """Rows that end wherever the key, or the inline number, changes."""
    keys = scan.source.layout.keys
    words = [keys[key], keys["inline"]] if key == "crossline" else [keys[key]]
    corners = scan.changes(words, steady=False)
    new = np.append(True, np.diff(corners[:, 1:], axis=0).any(axis=1))
    count = f"{new.sum():,} gathers" if new.sum() > 1 else "one gather"
    text = f"{count} by {key} (byte {keys[key][0]})"
    return Geometry.of_rows("gathers", text, corners[new, 0], scan.source.count)


def _by_cable(scan: HeaderScan, shots: Geometry) -> Geometry:
    """Shots, parted wherever the channel number starts again."""
    trace, channel = scan.changes([CHANNEL], steady=True).T
    steps = np.diff(channel)
    usual = np.sign(steps[np.diff(trace).argmax()]) if steps.size else 0
    starts = np.union1d(shots.runs[:, 3], trace[1:][(steps * usual < 0) & (np.diff(trace) == 1)])
    if not len(shots.runs) < len(starts) <= scan.source.count / 4:
        return shots
    text = f"{shots.description}, in {len(starts):,} cables by channel (byte {CHANNEL[0]})"
    return Geometry.of_rows("gathers", text, starts, scan.source.count)


def _documented_bytes(preamble: bytes) -> list[tuple[int, int]]:
    """Where the textual header says that the line numbers are."""
    text = " ".join(textual.lines_of(preamble[:TEXT_BLOCK])).upper() if preamble else ""
    inline, crossline = (
        re.search(_LINE_NOTE.format(name), text)
        for name in (r"\bIN?[- ]?LINE", r"\b(?:X|CROSS)[- ]?LINE")
    )
    found = [(int(inline[1]), int(crossline[1]))] if inline and crossline else []
    return [pair for pair in found if min(pair) > 0 and max(pair) <= 237]


def _lines(scan: HeaderScan, samples: list[Block]) -> Geometry:
    """One line, or several where the CDP starts again or the line number changes."""
    keys = scan.source.layout.keys
    starts = np.array([0])
    located = "trace number"
    if _changing(samples, keys["cdp"]) > 0.9:
        trace, cdp = scan.changes([keys["cdp"]], steady=True).T
        slope = np.diff(cdp) / np.diff(trace)
        usual = slope[np.argmax(np.diff(trace))]
        breaks = (slope * usual < 0) | (np.abs(slope) > 50 * abs(usual))
        breaks &= np.diff(trace) == 1
        if usual and breaks.sum() <= scan.source.count / 8:
            starts = np.append(0, trace[1:][breaks])
            restarts = (slope * usual < 0).any()
            located = located if restarts else f"cdp (byte {keys['cdp'][0]})"
    if 0 < _changing(samples, keys["inline"]) < 0.1 or len(set(_firsts(samples, "inline"))) > 1:
        trace, line = scan.changes([keys["inline"]], steady=False).T
        if len(trace) <= scan.source.count / 8:
            starts = np.union1d(starts, trace[1:][np.diff(line) != 0])
    count = f"{len(starts):,} 2-D lines" if len(starts) > 1 else "a 2-D line"
    return Geometry.of_rows("line", f"{count}, located by {located}", starts, scan.source.count)


def _firsts(samples: list[Block], key: str) -> list[int]:
    return [int(block.key(key)[0]) for block in samples]


def _may_be_cube(samples: list[Block], pair: tuple[Word, Word]) -> bool:
    values = [np.concatenate([block.word(word) for block in samples]) for word in pair]
    varied = all(np.ptp(numbers) > 0 and np.abs(numbers).max() < 2**24 for numbers in values)
    numbered = np.any(values, axis=0)
    shares = (
        sorted(np.mean(np.diff(line_numbers[numbered]) != 0) for line_numbers in values)
        if numbered.sum() > 1
        else [1, 1]
    )
    return varied and shares[0] <= 0.5 < shares[1]


def _unsorted_cube(
    scan: HeaderScan, samples: list[Block], pair: tuple[Word, Word]
) -> Geometry | None:
    """Both numbers also change along a slanting line, but that fills little of its grid."""
    numbers = [np.concatenate([block.word(word) for block in samples]) for word in pair]
    if min(_changing(samples, word) for word in pair) <= 0.5 or np.abs(numbers).max() >= 2**24:
        return None
    cube = _cube(scan, pair, standard=True)
    if not cube or cube.shape[0] * cube.shape[1] > _MOST_UNSORTED_CELLS * scan.source.count:
        return None
    description = re.sub(r"sorted by \w+", "in no order", cube.description)
    return replace(cube, description=description, is_sorted=False)


def _disorder(samples: list[Block]) -> str:
    """A warning, if the CDP of a line jumps back and forth."""
    steps = np.concatenate([np.diff(block.key("cdp")) for block in samples])
    turns = steps[1:] * steps[:-1] < 0
    if len(turns) < 8 or np.mean(turns) < 0.5 or np.median(np.abs(steps)) <= 1:
        return ""
    return (
        "its traces are not sorted by CDP, so those that follow one another are no neighbours. "
        "Sort it first, or name the right word with --key cdp=BYTE."
    )


def _cube(scan: HeaderScan, pair: tuple[Word, Word], standard: bool) -> Geometry | None:
    grid = cube_runs(scan.changes(list(pair), steady=True), scan.source.count, standard)
    if grid is None:
        return None
    spans = [
        f"{name}s {grid.low[axis]} to {grid.high[axis]} (byte {pair[axis][0]})"
        for axis, name in enumerate(("inline", "crossline"))
    ]
    text = f"a cube sorted by {('inline', 'crossline')[grid.slow]}: {', '.join(spans)}"
    if grid.holes:
        text += f", {grid.holes:,} empty cells"
    if grid.unnumbered:
        text += f", {grid.unnumbered:,} traces with no line numbers"
    return Geometry("cube", text, grid.runs, grid.shape)
