"""Work out a file's layout from its content, or say exactly why that cannot be done."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from itertools import product

import numpy as np

from qtool.errors import DataError
from qtool.io.opening.damage import wrapped_count
from qtool.io.opening.probing import Probe, header_at, next_header, resembles, stated_word
from qtool.io.traces import headers as words
from qtool.io.traces import textual
from qtool.io.traces.headers import FILE_HEADER, TEXT_BLOCK, TRACE_HEADER, get_binary
from qtool.io.traces.layout import Layout
from qtool.io.traces.samples import IEEE, SAMPLE_BYTES, likely_format
from qtool.options.common import HEADER_KEYS, MAX_SAMPLES, SAMPLE_FORMATS, Reading, header_word

MAX_TEXT_BLOCKS = 1000
MAX_EXTRA_HEADERS = 100
_SIZE_DIVIDES = 0.9  # it counts for a little less than headers that repeat, which score 1
_ORDERS = {"big": ">", "little": "<"}


@dataclass(frozen=True)
class Detection:
    """A layout, with what was odd about the file."""

    layout: Layout
    warnings: list[str] = field(default_factory=list)


@dataclass(frozen=True)
class _Fit:
    """One way to cut a SEG-Y file into traces, and how well the file bears it out."""

    score: float
    start: int
    header_size: int
    samples: int
    trailer_size: int


def detect(probe: Probe, reading: Reading) -> Detection:
    """The layout of a SEG-Y or SU input."""
    head = probe.peek(0, FILE_HEADER)
    if not head:
        raise DataError(f"{probe.name}: the input is empty.")
    orders = [_ORDERS[reading.endian]] if reading.endian else [">", "<"]
    as_su = _su_candidates(probe, reading, orders)
    coded = [
        order
        for order in orders
        if len(head) == FILE_HEADER and 1 <= get_binary(head, "format", order) <= 16
    ]
    texty = len(head) == FILE_HEADER and textual.is_text(head[:TEXT_BLOCK])
    if passcal := _detect_passcal(probe, reading):
        found = passcal
    elif coded and (texty or not as_su):
        found = _detect_segy(probe, reading, head, coded[0])
    elif as_su:
        found = _detect_su(probe, reading, as_su)
    elif len(head) == FILE_HEADER and reading.sample_format:
        interval_order = min(orders, key=lambda order: get_binary(head, "interval", order) % 25)
        found = _detect_segy(probe, reading, head, interval_order)
    else:
        raise DataError(f"{probe.name}: {_why_not_seismic(head, texty, orders[0])}")
    keys = dict(HEADER_KEYS)
    for item in reading.key or ():
        name, word = item.split("=")
        keys[name] = header_word(word)
        blank = np.zeros((1, found.layout.header_size), np.uint8)
        words.get_word(blank, keys[name], ">")  # this refuses a word past the end of the headers
    overridden = bool(reading.dt or reading.samples)
    return replace(found, layout=replace(found.layout, keys=keys, overridden=overridden))


def _why_not_seismic(head: bytes, texty: bool, order: str) -> str:
    if head.startswith((b"\x1f\x8b", b"PK\x03\x04", b"BZh", b"\xfd7zXZ")):
        return "this is a compressed file, not SEG-Y or SU. Unpack it, or pipe it in from zcat."
    if texty and b"\0" in head[TEXT_BLOCK:]:
        return (
            f"the sample format code at byte 3225 is {get_binary(head, 'format', order)}, which "
            "SEG-Y does not define.\nGive the true one with --sample-format, or check --endian."
        )
    if len(head) < FILE_HEADER:
        return f"not SEG-Y or SU, or truncated: it ends after only {len(head):,} bytes."
    return "not SEG-Y or SU: neither a binary file header nor a run of trace headers was found."


def _support(probe: Probe, start: int, record: int, trailer: int = 0) -> tuple[float, bool]:
    """How well traces of `record` bytes fit: do the headers repeat, and does the size divide?

    The first figure is 1 where later headers resemble the first, 0 where they do not, and ½
    where there is no second header.
    """
    first = header_at(probe, start)
    alike = []
    for trace in (1, 2, 3):
        other = header_at(probe, start + trace * record)
        inside = probe.size is None or start + trace * record < probe.size - trailer
        if first is not None and other is not None and inside:
            alike.append(resembles(other, first))
    body = None if probe.size is None else probe.size - start - trailer
    divides = body is not None and body > 0 and body % record == 0
    return float(np.mean(alike)) if alike else 0.5, divides


def _su_candidates(probe: Probe, reading: Reading, orders: list[str]) -> dict[str, int]:
    """The sample count in each byte order that reads the input as SU, best supported only."""
    first = header_at(probe, 0)
    if first is None or np.count_nonzero(first == 0) < 24:
        return {}
    scores = {}
    for order in orders:
        stated = stated_word(first, words.SAMPLE_COUNT, order)
        if samples := reading.samples or stated:
            record = TRACE_HEADER + 4 * samples
            repeats, divides = _support(probe, 0, record)
            lone = repeats == 0.5 and probe.size is not None and probe.size < 2 * record
            interval = stated_word(first, words.SAMPLE_INTERVAL, order)
            second = header_at(probe, record)
            follows = second is not None and np.mean(first == second) > 0.8
            if repeats > 0.5 or divides or follows or (lone and interval and interval % 125 == 0):
                scores[order] = (repeats + divides + follows, samples)
    best = max((score for score, _ in scores.values()), default=0)
    if best < 2 and not reading.samples:
        for order in orders:
            stated = stated_word(first, words.SAMPLE_COUNT, order)
            if stated and wrapped_count(probe, Layout(stated, 1.0, "su", order)):
                return {order: stated}  # it is refused later, with the true count
    return {order: samples for order, (score, samples) in scores.items() if score == best}


def _detect_su(probe: Probe, reading: Reading, candidates: dict[str, int]) -> Detection:
    first = header_at(probe, 0)
    assert first is not None
    order = next(iter(candidates))
    if len(candidates) == 2:
        order = _su_order_from_values(probe, first, min(candidates.values()))
    dt = reading.dt or stated_word(first, words.SAMPLE_INTERVAL, order) / 1e6
    if not dt:
        raise DataError(
            f"{probe.name}: the sample interval (trace header byte 117) is 0.\n"
            "Give it with --dt, such as --dt 4ms."
        )
    code = SAMPLE_FORMATS[reading.sample_format or "ieee"]
    if SAMPLE_BYTES[code] != SAMPLE_BYTES[IEEE]:
        raise DataError(f"{probe.name}: SU samples take four bytes; drop --sample-format.")
    return Detection(Layout(candidates[order], dt, "su", order, code))


def _su_order_from_values(probe: Probe, first: np.ndarray, samples: int) -> str:
    """The byte order, where the count reads alike both ways. Wrongly ordered floats have wild
    exponents."""
    record = TRACE_HEADER + 4 * samples
    raw = b"".join(probe.peek(trace * record + TRACE_HEADER, 4 * samples) for trace in range(8))
    spread = {}
    size = {}
    for order in "><":
        values = np.frombuffer(raw, order + "u4", len(raw) // 4)
        exponents = (values[values != 0] >> 23 & 255).astype(float)
        spread[order] = float(np.abs(exponents - 127).mean()) if exponents.size else 0.0
        spread[order] += 2 * float(np.abs(np.diff(exponents)).mean()) if exponents.size > 1 else 0
        fields = [word for word in words.trace_fields().values() if word[0] < 181]
        stated = [abs(int(words.get_word(first, word, order)[0])) for word in fields]
        size[order] = sum(map(math.log1p, stated))
    for scores, margin in ((spread, 20), (size, 3)):
        if abs(scores[">"] - scores["<"]) > margin:
            return min(scores, key=scores.__getitem__)
    raise DataError(f"{probe.name}: this SU data reads alike in both byte orders; give --endian.")


def _detect_segy(probe: Probe, reading: Reading, head: bytes, order: str) -> Detection:
    code = SAMPLE_FORMATS.get(reading.sample_format or "", get_binary(head, "format", order))
    if code not in SAMPLE_BYTES:
        what = "4 (fixed point with gain) is obsolete" if code == 4 else f"{code} is undefined"
        raise DataError(
            f"{probe.name}: sample format {what} and is not read.\n"
            "If the label is wrong, give the true format with --sample-format."
        )
    best = max(_fits(probe, reading, head, order, code), key=lambda fit: fit.score, default=None)
    if best is None:
        raise DataError(f"{probe.name}: {_why_no_traces(probe, head, order)}")
    start = best.start
    samples = best.samples
    if best.score < 1 and not reading.samples:
        samples = _samples_that_fit(probe, start, best.header_size, samples, code, order)

    warnings = []
    declared = get_binary(head, "text_blocks", order)
    blocks = (start - FILE_HEADER) // TEXT_BLOCK
    if declared not in (blocks, -1):
        warnings.append(
            f"byte 3505 declares {declared} extended textual headers, but {blocks} stand before "
            f"the first trace, at byte {start + 1:,}."
        )
    counts = _stated_counts(probe, head, start, order)
    wrong = [f"{where} says {count}" for where, count in counts.items() if count != samples]
    if wrong and not reading.samples and samples < 2**16:
        warnings.append(
            f"{' and '.join(wrong)} samples, but traces of {samples} fit the data, and those "
            "were read. --samples overrides this."
        )

    dt = reading.dt or _segy_interval(probe, head, start, order)
    trailer = b""
    if best.trailer_size and probe.size:
        trailer = probe.peek(probe.size - best.trailer_size, best.trailer_size)
    preamble = probe.peek(0, start)
    layout = Layout(samples, dt, "segy", order, code, best.header_size, preamble, trailer)
    return Detection(layout, warnings)


def _stated_counts(probe: Probe, head: bytes, start: int, order: str) -> dict[str, int]:
    """The sample count as each header gives it. Only the binary header has to give one."""
    counts = {}
    long_count = get_binary(head, "long_samples", order)
    if long_count and words.revision(head) == 2:
        counts["byte 3269"] = long_count
    counts["the binary header"] = get_binary(head, "samples", order)
    first = header_at(probe, start)
    assert first is not None
    if count := stated_word(first, words.SAMPLE_COUNT, order):
        counts["the first trace header"] = count
    return counts


def _fits(probe: Probe, reading: Reading, head: bytes, order: str, code: int) -> Iterator[_Fit]:
    """Every layout that the headers allow, the likeliest first."""
    trailer_sizes = dict.fromkeys([_trailer_size(probe, head, order), 0])
    header_sizes = [TRACE_HEADER * (1 + extra) for extra in _extra_header_counts(head, order)]
    for start in _starts(probe, head, order):
        if header_at(probe, start) is None:
            continue
        stated = dict.fromkeys(_stated_counts(probe, head, start, order).values())
        counts = [count for count in stated if 0 < count <= MAX_SAMPLES]
        if reading.samples:
            counts = [reading.samples]
        for samples, header_size, trailer_size in product(counts, header_sizes, trailer_sizes):
            record = header_size + samples * SAMPLE_BYTES[code]
            repeats, divides = _support(probe, start, record, trailer_size)
            score = repeats + _SIZE_DIVIDES if divides else repeats
            yield _Fit(score, start, header_size, samples, trailer_size)


def _samples_that_fit(
    probe: Probe, start: int, size: int, samples: int, code: int, order: str
) -> int:
    """The sample count at which the headers repeat, for a file whose stated counts do not fit."""
    found = (next_header(probe, start) or 0) - size
    if found <= 0:
        return samples
    width = found / samples
    if width != SAMPLE_BYTES[code] and width in (1, 2, 4, 8):
        raw = np.frombuffer(probe.peek(start + size, found), np.uint8)[None]
        likely = likely_format(raw, int(width), order)
        cure = f"Give --sample-format {likely}."
        if found % SAMPLE_BYTES[code] == 0:
            cure += f" If the count is what is wrong, give --samples {found // SAMPLE_BYTES[code]}."
        raise DataError(
            f"{probe.name}: its traces hold {width:g} bytes for each of their {samples} samples, "
            f"which sample format {code} does not.\n{cure}"
        )
    return samples if found % SAMPLE_BYTES[code] else found // SAMPLE_BYTES[code]


def _detect_passcal(probe: Probe, reading: Reading) -> Detection | None:
    """PASSCAL's files hold one trace of integers, with its count at byte 229 and no file header."""
    first = header_at(probe, 0)
    if first is None or reading.sample_format:
        return None
    for order in "><":
        samples = stated_word(first, (229, 4), order)
        short = stated_word(first, words.SAMPLE_COUNT, order)
        code = {0: SAMPLE_FORMATS["int16"], 1: SAMPLE_FORMATS["int32"]}.get(
            stated_word(first, (205, 2), order)
        )
        interval = stated_word(first, words.SAMPLE_INTERVAL, order)
        interval = interval if interval > 1 else stated_word(first, (201, 4), order)
        whole = code and probe.size == TRACE_HEADER + samples * SAMPLE_BYTES[code]
        if code and whole and interval and 0 < samples <= MAX_SAMPLES and short in (samples, 32767):
            layout = Layout(samples, reading.dt or interval / 1e6, "su", order, code)
            return Detection(
                layout, ["this is a PASSCAL trace; its samples were read as integers."]
            )
    return None


def _why_no_traces(probe: Probe, head: bytes, order: str) -> str:
    if all(header_at(probe, start) is None for start in _starts(probe, head, order)[:1]):
        return "it holds file headers but no traces; it looks truncated."
    long_count = get_binary(head, "long_samples", order)
    if words.revision(head) == 2 and long_count > MAX_SAMPLES:
        return f"traces of {long_count:,} samples are past the limit of {MAX_SAMPLES:,}."
    return "the sample count is 0 in the binary and the trace header. Give it with --samples."


def _starts(probe: Probe, head: bytes, order: str) -> list[int]:
    """Where the first trace may begin, likeliest first."""
    declared = get_binary(head, "text_blocks", order)
    seen = 0
    while True:
        block = probe.peek(FILE_HEADER + seen * TEXT_BLOCK, TEXT_BLOCK)
        if not textual.is_text(block):
            break
        seen += 1
        if seen > MAX_TEXT_BLOCKS:
            raise DataError(
                f"{probe.name}: past the limit of {MAX_TEXT_BLOCKS:,} extended textual headers."
            )
        if textual.ends_text(block):
            break
    # Declared blocks may hold binary data, but a trace never begins in a block of text.
    counts = [declared, seen] if seen <= declared <= MAX_TEXT_BLOCKS else [seen]
    first = header_at(probe, FILE_HEADER + seen * TEXT_BLOCK)
    if declared > seen and first is not None:
        count = stated_word(first, words.SAMPLE_COUNT, order)
        if count and count == get_binary(head, "samples", order):
            counts.reverse()
    starts = [FILE_HEADER + count * TEXT_BLOCK for count in counts]
    stated = get_binary(head, "first_trace", order)
    if words.revision(head) == 2 and min(starts) < stated <= MAX_TEXT_BLOCKS * TEXT_BLOCK:
        starts.insert(0, stated)
    present = [start for start in starts if header_at(probe, start) is not None]
    return list(dict.fromkeys(present)) or starts[-1:]


def _extra_header_counts(head: bytes, order: str) -> list[int]:
    """Revision 2.0 gives this field four bytes and 2.1 two."""
    stated = [get_binary(head, name, order) for name in ("extra_headers", "short_extra_headers")]
    usable = [count for count in stated if 0 < count <= MAX_EXTRA_HEADERS]
    return list(dict.fromkeys([*usable, 0])) if words.revision(head) == 2 else [0]


def declares_trailer(head: bytes) -> bool:
    """Whether text may follow the traces, which only the size of the whole input can confirm."""
    return len(head) == FILE_HEADER and words.revision(head) == 2 and any(head[3528:3532])


def _trailer_size(probe: Probe, head: bytes, order: str) -> int:
    if not declares_trailer(head) or probe.size is None:
        return 0
    room = min(MAX_TEXT_BLOCKS, (probe.size - FILE_HEADER) // TEXT_BLOCK)
    blocks = get_binary(head, "trailer_blocks", order)
    if blocks == -1:
        blocks = 0
        while blocks < room and textual.is_text(
            probe.peek(probe.size - (blocks + 1) * TEXT_BLOCK, TEXT_BLOCK)
        ):
            blocks += 1
    return blocks * TEXT_BLOCK if 0 < blocks <= room else 0


def _segy_interval(probe: Probe, head: bytes, start: int, order: str) -> float:
    first = header_at(probe, start)
    assert first is not None
    binary = get_binary(head, "interval", order)
    trace = stated_word(first, words.SAMPLE_INTERVAL, order)
    exact = get_binary(head, "long_interval", order) if words.revision(head) == 2 else 0.0
    stated = {binary, trace} - {0}
    if 1e-6 <= exact <= 1e7:
        if exact >= 2**16 or all(abs(exact - short) < 1 for short in stated):
            return float(exact / 1e6)
        stated.add(exact)
    if len(stated) != 1:
        extended = f", {exact:g} µs at byte 3273" if exact in stated else ""
        raise DataError(
            f"{probe.name}: the sample interval is {binary} µs in the binary header{extended} and "
            f"{trace} µs in the first trace header.\nGive the true one with --dt, such as --dt 4ms."
        )
    return float(stated.pop() / 1e6)


def looks_binary(path: str) -> bool:
    """Whether a file may hold traces rather than text; even UTF-32 has no run of eight zeros."""
    with open(path, "rb") as file:
        head = file.read(FILE_HEADER)
    is_zipped = head.startswith(b"PK")  # as a spreadsheet is
    return bytes(8) in head and not is_zipped
