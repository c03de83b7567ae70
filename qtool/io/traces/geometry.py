"""Which traces are neighbours: a line, a cube or a series of gathers, laid on one grid."""

import bisect
import re
from dataclasses import dataclass, replace

import numpy as np

from qtool.errors import DataError
from qtool.io.traces import textual
from qtool.io.traces.cubes import cube_runs
from qtool.io.traces.headers import CHANNEL, TEXT_BLOCK
from qtool.io.traces.layout import Block
from qtool.io.traces.sources import Source
from qtool.numerics.arrays import Array
from qtool.options.common import HEADER_KEYS, Word

Tile = tuple[range, range]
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
_SCAN_BYTES = 16 << 20


@dataclass(frozen=True)
class Geometry:
    """A grid of rows (lines or gathers) and columns, stored as runs of consecutive traces.

    `runs` has the columns row, first column, step (±1), first trace and length, sorted by row.
    Only in a cube are neighbouring rows neighbours on the ground.
    """

    kind: str
    description: str
    runs: Array
    shape: tuple[int, int]
    warning: str = ""

    @classmethod
    def of_rows(cls, kind: str, description: str, starts: Array, count: int) -> "Geometry":
        """Rows that begin at the traces `starts`."""
        lengths, rows = np.diff(starts, append=count), np.arange(len(starts))
        runs = np.column_stack([rows, 0 * rows, 0 * rows + 1, starts, lengths])
        return cls(kind, description, runs, (len(starts), int(lengths.max())))

    def indices(self, rows: range, cols: range) -> Array:
        """The trace at each cell of a tile, or −1. The tile may overhang the grid."""
        grid = np.full((len(rows), len(cols)), -1)
        low, high = np.searchsorted(self.runs[:, 0], [rows.start, rows.stop])
        for row, col, step, first, length in self.runs[low:high].tolist():
            along = (np.arange(cols.start, cols.stop) - col) * step
            inside = (along >= 0) & (along < length)
            grid[row - rows.start, inside] = first + along[inside]
        return grid

    def row(self, row: int) -> Array:
        """The traces of a row, in the order of its columns."""
        index = self.indices(range(row, row + 1), range(self.shape[1]))[0]
        return index[index >= 0]

    @property
    def traces(self) -> range:
        """From the first trace on the grid to the last."""
        return range(int(self.runs[:, 3].min()), int(self.runs[:, 3:].sum(axis=1).max()))

    def length(self, row: int) -> int:
        """The traces in a row."""
        low, high = np.searchsorted(self.runs[:, 0], [row, row + 1])
        return int(self.runs[low:high, 4].sum())

    def cell_of(self, trace: int) -> tuple[int, int]:
        """The row and column of a trace."""
        inside = (self.runs[:, 3] <= trace) & (trace < self.runs[:, 3] + self.runs[:, 4])
        row, col, step, first, _ = self.runs[inside.argmax()].tolist()
        return row, col + step * (trace - first)

    def spread(self, most: int) -> tuple[Array, Array]:
        """The rows and indices of at most `most` traces, evenly spread in the grid's order."""
        rows = np.unique(self.runs[:, 0])
        count = min(len(rows), max(1, round(np.sqrt(most * len(rows) / self.shape[1]))), most // 2)
        lines, index = [], []
        for row in rows[np.linspace(0, len(rows) - 1, max(count, 1)).round().astype(int)].tolist():
            _, col, step, first, length = self.runs[self.runs[:, 0] == row].T
            ends = np.cumsum(length)
            along = np.linspace(0, ends[-1] - 1, min(ends[-1], most // count)).round().astype(int)
            run = np.searchsorted(ends, along, "right")
            along -= (ends - length)[run]
            index.append((first[run] + along)[np.argsort(col[run] + step[run] * along)])
            lines.append(np.full(len(along), row))
        return np.concatenate(lines), np.concatenate(index)

    def thinned(self, most: int, length: int = 128) -> "Geometry":
        """About `most` traces in evenly spread runs of up to `length`, each as a line of its
        own."""
        pieces = [
            (first + at, min(length, size - at))
            for first, size in self.runs[:, 3:].tolist()
            for at in range(0, size, length)
        ]
        count = max(1, most * len(pieces) // int(self.runs[:, 4].sum()))
        chosen = np.array(pieces)[np.unique(np.linspace(0, len(pieces) - 1, count).astype(int))]
        rows = np.arange(len(chosen))
        runs = np.column_stack([rows, 0 * rows, 0 * rows + 1, chosen])
        return Geometry("line", self.description, runs, (len(rows), int(chosen[:, 1].max())))

    def nearest(self, row: float, col: float) -> int:
        """The trace nearest to a point of the grid."""
        rows, first_col, step, first, length = self.runs.T
        along = np.clip(np.rint((col - first_col) * step), 0, length - 1)
        run = np.hypot(rows - row, first_col + step * along - col).argmin()
        return int(first[run] + along[run])

    def tiles(self, height: int, width: int) -> list[Tile]:
        """Tiles that cover every trace, in rows."""
        tiles = []
        for top in range(0, self.shape[0], height):
            low, high = np.searchsorted(self.runs[:, 0], [top, top + height])
            _, col, step, _, length = self.runs[low:high].T
            ends = np.concatenate([col, col + step * (length - 1)])
            rows = range(top, min(top + height, self.shape[0]))
            for left in (
                range(ends.min() // width * width, ends.max() + 1, width) if high > low else ()
            ):
                tiles.append((rows, range(left, min(left + width, self.shape[1]))))
        return tiles

    def strips(self, traces: int, multiple: int = 1) -> list[Tile]:
        """Tiles of about `traces` traces: pieces of a long row, or several short rows whole."""
        width = max(multiple, traces // multiple * multiple)
        return self.tiles(max(1, traces // self.shape[1]), width)


def widened(span: range, margin: int, size: int) -> tuple[range, slice]:
    """A range with margins inside the grid, and the part of it that is the range itself."""
    wide = range(max(span.start - margin, 0), min(span.stop + margin, size))
    return wide, slice(span.start - wide.start, span.stop - wide.start)


def survey(source: Source, wanted: str | None = None) -> Geometry:
    """The geometry of `source`. If a cube's line numbers are found in other bytes than the
    standard ones, the source's keys are changed to those."""
    keys = source.layout.keys
    samples = _samples(source)
    pairs = [(keys["inline"], keys["crossline"])]
    gather_key = _gather_key(samples, wanted == "gathers")
    if wanted == "gathers" or (gather_key and not wanted):
        found = gathers(source, gather_key or "cdp")
        return _by_cable(source, found) if gather_key == "record" else found
    if pairs[0] == (HEADER_KEYS["inline"], HEADER_KEYS["crossline"]):
        others = [*_documented_bytes(source.layout.preamble), *_OTHER_LINE_BYTES]
        pairs += [((inline, 4), (crossline, 4)) for inline, crossline in others]
    for pair in pairs if wanted != "line" else ():
        if _may_be_cube(samples, pair) and (cube := _cube(source, pair, pair == pairs[0])):
            source.use_keys(
                replace(source.layout, keys=keys | {"inline": pair[0], "crossline": pair[1]})
            )
            return cube
    if wanted != "line" and (cube := _unsorted_cube(source, samples, pairs[0])):
        return cube
    if wanted == "cube":
        raise DataError(
            f"{source.name}: bytes {pairs[0][0][0]} and {pairs[0][1][0]} do not number a grid with "
            "one trace in each cell.\nName the right ones with --key inline=BYTE,crossline=BYTE."
        )
    return replace(_lines(source, samples), warning=_disorder(samples))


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


def _changes(source: Source, words: list[Word], steady: bool) -> Array:
    """(trace, *values) at both ends of each run in which the words are constant or, if `steady`,
    change by a constant step. Memory follows the number of runs, not of traces."""
    step, kept = max(64, _SCAN_BYTES // source.layout.record_size), []
    for start in range(0, source.count, step):
        block = source.read_headers(max(start - 1, 0), start + step + 1)
        values = np.rint([block.word(word) for word in words]).astype(np.int64).T
        moves = np.diff(values, axis=0)
        if steady:
            turns = (np.diff(moves, axis=0) != 0).any(axis=1)
        else:
            turns = moves[:-1].any(axis=1) | moves[1:].any(axis=1)
        ends = np.ones(len(block), bool)
        ends[1:-1] = turns
        inner = (block.index >= start) & (block.index < start + step)
        kept.append(np.column_stack([block.index, values])[ends & inner])
    return np.concatenate(kept)


def gathers(source: Source, key: str) -> Geometry:
    """Rows that end wherever the key, or the inline number, changes."""
    keys = source.layout.keys
    words = [keys[key], keys["inline"]] if key == "crossline" else [keys[key]]
    corners = _changes(source, words, steady=False)
    new = np.append(True, np.diff(corners[:, 1:], axis=0).any(axis=1))
    count = f"{new.sum():,} gathers" if new.sum() > 1 else "one gather"
    text = f"{count} by {key} (byte {keys[key][0]})"
    return Geometry.of_rows("gathers", text, corners[new, 0], source.count)


def _by_cable(source: Source, shots: Geometry) -> Geometry:
    """Shots, parted wherever the channel number starts again."""
    trace, channel = _changes(source, [CHANNEL], steady=True).T
    steps = np.diff(channel)
    usual = np.sign(steps[np.diff(trace).argmax()]) if steps.size else 0
    starts = np.union1d(shots.runs[:, 3], trace[1:][(steps * usual < 0) & (np.diff(trace) == 1)])
    if not len(shots.runs) < len(starts) <= source.count / 4:
        return shots
    text = f"{shots.description}, in {len(starts):,} cables by channel (byte {CHANNEL[0]})"
    return Geometry.of_rows("gathers", text, starts, source.count)


def _documented_bytes(preamble: bytes) -> list[tuple[int, int]]:
    """Where the textual header says that the line numbers are."""
    text = " ".join(textual.lines_of(preamble[:TEXT_BLOCK])).upper() if preamble else ""
    inline, crossline = (
        re.search(_LINE_NOTE.format(name), text)
        for name in (r"\bIN?[- ]?LINE", r"\b(?:X|CROSS)[- ]?LINE")
    )
    found = [(int(inline[1]), int(crossline[1]))] if inline and crossline else []
    return [pair for pair in found if min(pair) > 0 and max(pair) <= 237]


def _lines(source: Source, samples: list[Block]) -> Geometry:
    """One line, or several where the CDP starts again or the line number changes."""
    keys, starts, located = source.layout.keys, np.array([0]), "trace number"
    if _changing(samples, keys["cdp"]) > 0.9:
        trace, cdp = _changes(source, [keys["cdp"]], steady=True).T
        slope = np.diff(cdp) / np.diff(trace)
        usual = slope[np.argmax(np.diff(trace))]
        breaks = (slope * usual < 0) | (np.abs(slope) > 50 * abs(usual))
        breaks &= np.diff(trace) == 1
        if usual and breaks.sum() <= source.count / 8:
            starts = np.append(0, trace[1:][breaks])
            restarts = (slope * usual < 0).any()
            located = located if restarts else f"cdp (byte {keys['cdp'][0]})"
    if 0 < _changing(samples, keys["inline"]) < 0.1 or len(set(_firsts(samples, "inline"))) > 1:
        trace, line = _changes(source, [keys["inline"]], steady=False).T
        if len(trace) <= source.count / 8:
            starts = np.union1d(starts, trace[1:][np.diff(line) != 0])
    count = f"{len(starts):,} 2-D lines" if len(starts) > 1 else "a 2-D line"
    return Geometry.of_rows("line", f"{count}, located by {located}", starts, source.count)


def _firsts(samples: list[Block], key: str) -> list[int]:
    return [int(block.key(key)[0]) for block in samples]


def _may_be_cube(samples: list[Block], pair: tuple[Word, Word]) -> bool:
    values = [np.concatenate([block.word(word) for block in samples]) for word in pair]
    varied = all(np.ptp(numbers) > 0 and np.abs(numbers).max() < 2**24 for numbers in values)
    numbered = np.any(values, axis=0)
    shares = (
        sorted(np.mean(np.diff(own[numbered]) != 0) for own in values)
        if numbered.sum() > 1
        else [1, 1]
    )
    return varied and shares[0] <= 0.5 < shares[1]


def _unsorted_cube(
    source: Source, samples: list[Block], pair: tuple[Word, Word]
) -> Geometry | None:
    """Both numbers also change along a slanting line, but that fills little of its grid."""
    numbers = [np.concatenate([block.word(word) for block in samples]) for word in pair]
    if min(_changing(samples, word) for word in pair) <= 0.5 or np.abs(numbers).max() >= 2**24:
        return None
    cube = _cube(source, pair, standard=True)
    if not cube or cube.shape[0] * cube.shape[1] > _MOST_UNSORTED_CELLS * source.count:
        return None
    return replace(cube, description=re.sub(r"sorted by \w+", "in no order", cube.description))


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


def _cube(source: Source, pair: tuple[Word, Word], standard: bool) -> Geometry | None:
    grid = cube_runs(_changes(source, list(pair), steady=True), source.count, standard)
    if grid is None:
        return None
    spans = [
        f"{name}s {grid.low[axis]} to {grid.high[axis]} (byte {pair[axis][0]})"
        for axis, name in enumerate(("inline", "crossline"))
    ]
    text = f"a cube sorted by {('inline', 'crossline')[grid.slow]}: {', '.join(spans)}"
    text += f", {grid.holes:,} empty cells" * (grid.holes > 0)
    text += f", {grid.unnumbered:,} traces with no line numbers" * (grid.unnumbered > 0)
    return Geometry("cube", text, grid.runs, grid.shape)
