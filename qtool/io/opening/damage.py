"""Files whose traces do not all lie where a fixed length would put them."""

from typing import IO

import numpy as np

from qtool.io.opening.probing import Probe, header_at, resembles, stated_word
from qtool.io.traces import headers as words
from qtool.io.traces.layout import Layout
from qtool.io.traces.samples import SAMPLE_BYTES
from qtool.options.common import MAX_SAMPLES

_PROBES = 64


def first_misplaced(probe: Probe, layout: Layout, count: int) -> int | None:
    """The first of `count` traces whose header is not where it should be, if one is found."""
    first = header_at(probe, layout.offset_of(0))

    def is_placed(trace: int) -> bool:
        header = header_at(probe, layout.offset_of(trace))
        return first is None or header is None or _is_header(header, first, layout)

    spread = np.linspace(0, max(count - 1, 0), _PROBES).astype(int).tolist()
    good = 0
    for bad in sorted({*range(min(count, _PROBES)), *spread}):
        if not is_placed(bad):
            while bad - good > 1:  # once bytes are lost, every later trace is out of place
                middle = (good + bad) // 2
                if is_placed(middle):
                    good = middle
                else:
                    bad = middle
            return bad
        good = bad
    return None


def _is_header(header: np.ndarray, first: np.ndarray, layout: Layout) -> bool:
    sampling = (words.SAMPLE_COUNT, words.SAMPLE_INTERVAL)
    ours, theirs = (
        [stated_word(h, word, layout.endian) for word in sampling] for h in (first, header)
    )
    if any(our_word and our_word == other for our_word, other in zip(ours, theirs, strict=True)):
        return True
    # Some programs write a dead trace's header as zeros.
    return not any(theirs) and (np.mean(header == 0) > 0.75 or resembles(header, first))


def wrapped_count(probe: Probe, layout: Layout) -> int | None:
    """The true sample count, if the stated one has lost its multiples of 65,536."""
    start = len(layout.preamble)
    first = header_at(probe, start)
    second = header_at(probe, layout.offset_of(1))
    if first is None or second is None or resembles(second, first):
        return None
    for samples in range(layout.samples + 2**16, MAX_SAMPLES, 2**16):
        end = start + layout.header_size + samples * SAMPLE_BYTES[layout.sample_format]
        second = header_at(probe, end)
        if second is None:
            return samples if probe.size == end + len(layout.trailer) else None
        if resembles(second, first) and (second[0, 114:118] == first[0, 114:118]).all():
            return samples
    return None


def varying_lengths(probe: Probe, layout: Layout) -> list[int] | None:
    """Each trace's sample count, if following the counts leads exactly to the end of the input."""
    assert probe.size is not None
    at = len(layout.preamble)
    end = probe.size - len(layout.trailer)
    counts = []
    first = header_at(probe, at)
    while at < end:
        header = header_at(probe, at)
        if first is None or header is None:
            return None
        count = stated_word(header, words.SAMPLE_COUNT, layout.endian)
        interval = stated_word(header, words.SAMPLE_INTERVAL, layout.endian)
        if not count or not (resembles(header, first) or interval == round(layout.dt * 1e6)):
            return None
        counts.append(count)
        at += layout.header_size + count * SAMPLE_BYTES[layout.sample_format]
    return counts if at == end and len(set(counts)) > 1 else None


def write_padded(probe: Probe, layout: Layout, counts: list[int], copy: IO[bytes]) -> None:
    """Copy the input with zeros after each trace, up to the longest one's length."""
    at = len(layout.preamble)
    size = SAMPLE_BYTES[layout.sample_format]
    longest = max(counts)
    copy.write(layout.preamble)
    for count in counts:
        record = probe.peek(at, layout.header_size + count * size)
        padded = np.frombuffer(record + bytes((longest - count) * size), np.uint8).copy()
        words.set_word(padded[None], words.SAMPLE_COUNT, layout.endian, longest)
        copy.write(padded.data)
        at += len(record)
    copy.write(layout.trailer)
    copy.flush()
