"""Put the page together. Whatever came from a user or a file is escaped here."""

import base64
import json
import os
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from html import escape
from pathlib import Path
from string import Template

import qtool
from qtool.io.traces import textual
from qtool.io.traces.headers import TEXT_BLOCK
from qtool.model.qtable import FLAGS
from qtool.show.figures import figure_rows
from qtool.show.findings import Findings
from qtool.show.outcome import Result
from qtool.show.report.payload import payload
from qtool.show.views import MOST_SAMPLES

_ASSETS = Path(__file__).parent / "assets"
_STYLES = ("uplot/uPlot.min.css", "report.css")
_SCRIPTS = (
    "uplot/uPlot.iife.min.js",
    "charts.js",
    "traces.js",
    "marks.js",
    "viewer.js",
    "controls.js",
    "spectra.js",
    "attenuation.js",
    "maps.js",
    "main.js",
)
_OUTCOMES = {
    "ok": "No warnings",
    "doubtful": "In doubt: read the warnings",
    "unchanged": "The traces are unchanged",
}
_HEADINGS = ("Q", "Trust", "Changed", "Well", "Pocket", "Removed", "Leakage")
_MOST_TEXT = 60_000  # characters of each part, so that the page's size has a bound


@dataclass(frozen=True)
class RunLog:
    """What was asked for, and what was said on the way."""

    result: Result
    command: str
    yaml: str
    notes: Sequence[str]


def _text(text: str) -> str:
    shown = "".join(c if c.isprintable() or c == "\n" else "?" for c in text[:_MOST_TEXT])
    return escape(f"{shown}\n[cut short]" if len(text) > _MOST_TEXT else shown)


def _asset(name: str) -> str:
    return (_ASSETS / name).read_text("utf-8")


def _verdict(result: Result) -> str:
    """The outcome, the warnings and the summary."""
    parts = [f'<p class="outcome {result.outcome}">{_OUTCOMES[result.outcome]}</p>']
    if result.warnings:
        lines = "\n".join(warning.replace("\n", " ") for warning in result.warnings)
        items = "".join(f"<li>{item}</li>" for item in _text(lines).split("\n"))
        parts.append(f'<ul class="warnings">{items}</ul>')
    answers = []
    # The page is the next step itself, and where the loss starts is the least of its answers.
    for heading in sorted(result.glance.keys() - {"Next"}, key=_place_in_verdict):
        lines = "".join(f"<dd>{_text(line)}</dd>" for line in result.glance[heading])
        answers.append(f"<div><dt>{_text(heading)}</dt>{lines}</div>")
    return "".join([*parts, "<dl>", *answers, "</dl>"])


def _place_in_verdict(heading: str) -> tuple[int, str]:
    return _HEADINGS.index(heading) if heading in _HEADINGS else len(_HEADINGS), heading


def _figures(findings: Findings, layers: list[str]) -> str:
    """What a good result is stands under each figure's name, where it has room on any screen."""
    lines = ["".join(f"<th>{_text(head)}</th>" for head in ["", *layers])]
    for row in figure_rows(findings):
        good = f"<small>Good: {row.good[:1].lower()}{row.good[1:]}</small>" if row.good else ""
        cells = [f"<td{'' if fine else ' class=odd'}>{text}</td>" for text, fine in row.cells]
        lines.append("".join([f"<th>{row.name}{good}</th>", *cells]))
    return "".join(f"<tr>{line}</tr>" for line in lines)


def _tie_card(findings: Findings) -> str:
    from qtool.show.plots.style import render  # matplotlib takes a second to load
    from qtool.show.plots.tie import checks_figure

    picture = base64.b64encode(render(lambda: checks_figure(findings.well_checks), "png")).decode()
    return (
        '<section id="tie-card" class="card whole"><h2>The tie to the well</h2>'
        '<div class="scrolls" tabindex="0"><img alt="Traces at the well beside its synthetic" '
        f'src="data:image/png;base64,{picture}"></div></section>'
    )


def page_parts(findings: Findings | None, log: RunLog) -> Iterator[bytes]:
    """The page, a piece at a time."""
    described, samples = payload(findings) if findings else ({}, [])
    name = ""
    header = ""
    notes = list(log.notes)
    if findings:
        name = os.path.basename(findings.name)
        layout = findings.before.layout
        header = "\n".join(
            textual.lines_of(layout.preamble[:TEXT_BLOCK]) if layout.preamble else []
        )
        if layout.samples > MOST_SAMPLES:
            notes.append(f"This page shows the first {MOST_SAMPLES:,} samples of each trace.")
    values = {
        "title": _text(f"{name}: {log.result.command}".removeprefix(": ")),
        "version": qtool.__version__,
        "verdict": _verdict(log.result),
        "figures": _figures(findings, described["layers"]) if findings else "",
        "tie": _tie_card(findings) if findings and findings.well_checks else "",
        "notes": _text("\n".join(notes)),
        "command": _text(log.command),
        "yaml": _text(log.yaml),
        "header": _text(header) or "The input has none.",
        "licence": _text(_asset("uplot/LICENSE")),
        "style": "\n".join(map(_asset, _STYLES)),
        "script": "\n".join(map(_asset, _SCRIPTS)),
        "data": json.dumps(described | {"flags": FLAGS}, separators=(",", ":")).replace(
            "<", "\\u003c"
        ),
    }
    head, tail = (Template(part) for part in _asset("page.html").split("$samples"))
    yield head.substitute(values).encode()
    for text in samples:
        yield from (b'<script type="application/octet-stream" class="samples">', text, b"</script>")
    yield tail.substitute(values).encode()
