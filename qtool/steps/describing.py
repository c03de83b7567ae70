"""Gather the facts of an input in one pass."""

from dataclasses import dataclass, replace
from functools import partial, reduce
from typing import Any

import numpy as np

from qtool.engine.runner import Runner
from qtool.engine.traces import BLOCK_SAMPLES
from qtool.io.traces import headers as words
from qtool.io.traces import textual
from qtool.io.traces.layout import Block, Layout
from qtool.io.traces.sources import FileSource
from qtool.numerics import fftw
from qtool.numerics.arrays import Array, divide_up, fast_length, triangle_matrix
from qtool.numerics.sampling import thinned
from qtool.options.common import SAMPLE_FORMATS, Reading
from qtool.spectra.amplitudes import bias_over_rms, clipped_share
from qtool.steps.inputs.dataset import Dataset
from qtool.steps.inputs.domain import DOMAINS, domain_of

_SPECTRA_PER_BLOCK = 32
_NOTABLE_BIAS = 0.1  # of the rms


def tolerant(reading: Reading) -> Reading:
    """Reading options under which bad samples are counted rather than refused."""
    return replace(reading, zero_nonfinite=True)


@dataclass(frozen=True)
class _Tally:
    """`lows` and `highs` hold the amplitude, the delay, and then each header word."""

    lows: Array
    highs: Array
    energy: float
    power: Array
    dead: int
    nonfinite: int
    first_nonfinite: float
    junk_delays: int

    def __add__(self, other: "_Tally") -> "_Tally":
        return _Tally(
            np.minimum(self.lows, other.lows),
            np.maximum(self.highs, other.highs),
            self.energy + other.energy,
            self.power + other.power,
            self.dead + other.dead,
            self.nonfinite + other.nonfinite,
            min(self.first_nonfinite, other.first_nonfinite),
            self.junk_delays + other.junk_delays,
        )


def _tally(source: FileSource, traces: int, start: int) -> _Tally:
    layout = source.layout
    records = source.records(start, start + traces)
    headers = layout.headers_of(records)
    source.decoder.check_lengths(start, headers)
    data, finite = source.decoder.samples(start, records, source.view)
    bad = np.zeros((len(data), 1), bool) if finite is None else ~finite
    block = Block(
        layout, np.arange(start, start + len(data)), headers, np.where(bad, np.float32(0), data)
    )
    data = block.live_data
    unsigned = (words.SAMPLE_COUNT, words.SAMPLE_INTERVAL)
    values = [block.word(word, word not in unsigned) for word in words.trace_fields().values()]
    table = np.array([block.delays, *values])
    chosen = thinned(data, _SPECTRA_PER_BLOCK).astype(float)
    return _Tally(
        np.append(data.min(), table.min(axis=1)),
        np.append(data.max(), table.max(axis=1)),
        float(np.einsum("ij,ij->", data, data, dtype=float)),
        np.sum(np.abs(fftw.rfft(chosen, fast_length(layout.samples))) ** 2, axis=0),
        int(np.sum(~block.live_data.any(axis=1))),
        int(bad.sum()),
        start + int(bad.any(axis=1).argmax()) + 1 if bad.any() else np.inf,
        int(block.time_scalars()[1].sum()),
    )


def _keys_in_use(tally: _Tally, layout: Layout) -> dict[str, dict[str, int]]:
    """The byte and the range of each header word that is ever set."""
    has_segy_names = layout.kind == "segy" or layout.segyread
    ranges = zip(words.trace_fields().items(), tally.lows[2:], tally.highs[2:], strict=True)
    keys = {}
    for (name, (byte, _)), low, high in ranges:
        if low or high:
            label = name if has_segy_names or byte < 181 else f"SU word {byte}"
            keys[label] = {"byte": byte, "min": int(low), "max": int(high)}
    return keys


def describe(dataset: Dataset, runner: Runner, warnings: list[str]) -> dict[str, Any]:
    """Plain values for a report or for JSON. `warnings` are those from opening the input."""
    geometry = dataset.geometry
    source = dataset.source
    layout = dataset.layout
    assert isinstance(source, FileSource)
    traces = max(1, 4 * BLOCK_SAMPLES // layout.samples)
    parts = runner.map(partial(_tally, source, traces), range(0, source.count, traces), "Reading")
    tally = reduce(_Tally.__add__, parts)
    keys = _keys_in_use(tally, layout)
    text = layout.preamble[: words.TEXT_BLOCK]
    extended = layout.preamble[words.FILE_HEADER :]
    steady = len({keys.get("TRACE_SAMPLE_INTERVAL", {}).get(end) for end in ("min", "max")}) == 1
    sample = dataset.sample if steady else source.read(0, 1)
    domain = domain_of(sample)
    return {
        "file": source.name,
        "bytes": layout.offset_of(source.count) + len(layout.trailer),
        "format": layout.kind,
        "revision": words.revision(layout.preamble) if text else None,
        "endian": "big" if layout.endian == ">" else "little",
        "sample_format": next(k for k, v in SAMPLE_FORMATS.items() if v == layout.sample_format),
        "traces": source.count,
        "samples": layout.samples,
        "dt": layout.dt,
        "nyquist": layout.nyquist,
        "t_first": float(tally.lows[1]),
        "t_last": float(f"{tally.highs[1] + (layout.samples - 1) * layout.dt:.12g}"),
        "domain": domain or "time",
        "length_unit": layout.length_unit or None,
        "geometry": {
            "kind": geometry.kind,
            "description": geometry.description,
            "rows": geometry.shape[0],
            "columns": geometry.shape[1],
        },
        "dead_traces": tally.dead,
        "nonfinite_samples": tally.nonfinite,
        "amplitude": {
            "min": float(tally.lows[0]),
            "max": float(tally.highs[0]),
            "rms": float(np.sqrt(tally.energy / source.count / layout.samples)),
        },
        "spectrum": _spectrum(tally.power, layout.nyquist),
        "header_keys": keys,
        "warnings": warnings
        + [DOMAINS[flag] for flag in DOMAINS if flag == domain]
        + ([geometry.warning] if geometry.warning else [])
        + _sample_faults(sample.alive().live_data, domain)
        + _oddities(tally, keys, layout, source.count),
        "textual_header": textual.lines_of(text) if text else [],
        "extended_headers": [
            textual.free_lines(extended[at : at + words.TEXT_BLOCK])
            for at in range(0, len(extended), words.TEXT_BLOCK)
        ],
    }


def _spectrum(power: Array, nyquist: float) -> dict[str, float] | None:
    if not power.any() or len(power) < 3:
        return None
    freqs = np.linspace(0, nyquist, len(power))
    centroid = freqs @ power / power.sum()
    firsts = np.arange(0, len(power), divide_up(len(power), 250))
    lengths = np.diff(firsts, append=len(power))
    freqs, power = (np.add.reduceat(values, firsts) / lengths for values in (freqs, power))
    power = triangle_matrix(len(power), len(power) // 100) @ power
    strong = freqs[power > power.max() / 100]
    figures = freqs[power.argmax()], centroid, strong[0], strong[-1]
    return dict(zip(("peak", "centroid", "low", "high"), map(float, figures), strict=True))


def _sample_faults(data: Array, domain: str) -> list[str]:
    found = []
    bias = bias_over_rms(data)
    if abs(bias) > _NOTABLE_BIAS and domain != "envelope":
        found.append(
            f"the samples have a bias of {bias:.2g} times their rms. It is left out when Q is "
            "measured, and stays in the traces."
        )
    if share := clipped_share(data):
        found.append(
            f"about {100 * share:.2g} % of the samples are clipped. That adds noise to loud "
            "events, which a high gain will raise."
        )
    return found


def _oddities(tally: _Tally, keys: dict[str, Any], layout: Layout, count: int) -> list[str]:
    def span(name: str) -> tuple[int, int]:
        return (keys[name]["min"], keys[name]["max"]) if name in keys else (0, 0)

    blocks = (len(layout.preamble) - words.FILE_HEADER) // words.TEXT_BLOCK
    interval = span("TRACE_SAMPLE_INTERVAL")
    scalars = {*span("SourceGroupScalar"), *span("ElevationScalar")}
    stated = [words.get_binary(layout.preamble, "interval", layout.endian)] if blocks >= 0 else []
    found = []
    if tally.nonfinite:
        found.append(
            f"{tally.nonfinite:,} samples are NaN or infinite, the first on trace "
            f"{tally.first_nonfinite:.0f}. Other commands stop there without --zero-nonfinite."
        )
    if tally.dead == count:
        found.append("every trace is dead.")
    if tally.lows[1] != tally.highs[1]:
        found.append(
            f"the delay (byte 109) varies from {tally.lows[1]:g} to {tally.highs[1]:g} s; each "
            "trace's own is used. --key delay=BYTE reads another word."
        )
    if tally.junk_delays:
        found.append(f"{tally.junk_delays:,} junk time scalars are ignored; see --key time_scalar.")
    used = f"{1e6 * layout.dt:g} µs is used. --dt overrides it."
    if interval[0] != interval[1]:
        found.append(
            f"the traces' interval varies from {interval[0]} to {interval[1]} µs. Other commands "
            f"stop there, unless --dt gives one for all."
        )
    elif 0 in (*stated, interval[1]) and not layout.overridden:
        found.append(f"the sample interval is 0 in the binary or the trace headers; {used}")
    if blocks >= 0 and layout.endian == "<":
        found.append(
            "the SEG-Y is little-endian, which some programs cannot read. --endian overrides the "
            "detection, and --output-endian big converts it."
        )
    if blocks > 0:
        found.append(f"{blocks} extended textual headers follow the file header; they are kept.")
    if layout.header_size > words.TRACE_HEADER or layout.trailer:
        found.append("revision 2 trace headers or a trailer are present; only SEG-Y keeps them.")
    if not scalars <= set(words.VALID_SCALARS):
        found.append(
            "a coordinate or elevation scalar (byte 71 or 69) is no power of ten, and is applied "
            "as it stands. --key coordinate_scalar=BYTE reads another word."
        )
    if count > 1 and all(len(set(span(name))) == 1 for name in ("CDP", "offset", "CROSSLINE_3D")):
        found.append("the CDP (byte 21) is constant and locates nothing; see --key cdp=BYTE.")
    return found
