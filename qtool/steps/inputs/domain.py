"""Tell a time section from data that only look like one."""

import re

import numpy as np

from qtool.io.traces import headers as words
from qtool.io.traces import textual
from qtool.io.traces.layout import Block

# Flag: what it means.
DOMAINS = {
    "depth-data": "the vertical axis is depth, not time, so no Q from it holds.",
    "envelope": "no sample is negative, as in an envelope. Q needs the waveform.",
    "transformed": "the trace code is that of one of SU's transforms, not of a time series.",
}
_SAYS_DEPTH = re.compile(
    r"DOMAIN\W{1,12}DEPTH\b|\bDEPTH[ -]DOMAIN"
    r"|SAMPLE (INTERVAL|RATE)\W{0,12}[\d.]+ ?(M|FT|METERS|METRES|FEET)\b(?!\W?S)"
)
_SAYS_TIME = re.compile(r"DOMAIN\W{1,12}TIME|TIME[ -]DOMAIN|TO TIME|\bTWT\b")
_PETREL_DEPTH = re.compile(r"^(C ?\d*)?[ \t]*DEPTH\s+MIN\s*:.*\bMAX\s*:", re.MULTILINE)
_DEPTH_CODES = {"segy": 25, "su": 130}


def domain_of(sample: Block) -> str:
    """One of DOMAINS, or "" for a time section."""
    sample = sample.alive()
    layout = sample.layout
    kinds = sample.word(words.TRACE_KIND)
    data = sample.live_data
    lines = textual.lines_of(layout.preamble[: words.TEXT_BLOCK]) if layout.preamble else []
    if (kinds == _DEPTH_CODES[layout.kind]).all() or _says_depth("\n".join(lines).upper()):
        return "depth-data"
    if layout.kind == "su" and ((kinds > 100) & (kinds < 150)).all():
        return "transformed"
    return "envelope" if data.min() >= 0 and np.mean(data > 0) > 0.3 else ""


def _says_depth(text: str) -> bool:
    if _PETREL_DEPTH.search(text):
        return "TIME MIN" not in text
    text = text.replace("\n", " ")
    return bool(_SAYS_DEPTH.search(text) and not _SAYS_TIME.search(text))
