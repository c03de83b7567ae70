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
from qtool.show.report.payload import payload
from qtool.show.views import MOST_SAMPLES

_ASSETS = Path(__file__).parent / "assets"
_STYLES = ("uplot/uPlot.min.css", "report.css")
_SCRIPTS = (
    "uplot/uPlot.iife.min.js",
    "charts.js",
    "traces.js",
    "viewer.js",
    "spectra.js",
    "attenuation.js",
    "maps.js",
    "main.js",
)
_MOST_TEXT = 60_000  # characters of each part, so that the page's size has a bound


@dataclass(frozen=True)
class RunLog:
    """What was asked for, and what was said on the way."""

    task: str
    command: str
    yaml: str
    notes: Sequence[str]
    warnings: Sequence[str]


def _text(text: str) -> str:
    shown = "".join(c if c.isprintable() or c == "\n" else "?" for c in text[:_MOST_TEXT])
    return escape(f"{shown}\n[cut short]" if len(text) > _MOST_TEXT else shown)


def _asset(name: str) -> str:
    return (_ASSETS / name).read_text("utf-8")


def _warnings(warnings: Sequence[str]) -> str:
    if not warnings:
        return '<p class="calm">No warnings.</p>'
    items = _text("\n".join(warning.replace("\n", " ") for warning in warnings)).split("\n")
    return f'<ul class="warnings">{"".join(f"<li>{item}</li>" for item in items)}</ul>'


def _figures(findings: Findings, layers: list[str]) -> str:
    rows = figure_rows(findings)
    judged = any(row.good for row in rows)
    heads = ["", *layers, "A good result"] if judged else ["", *layers]
    lines = ["".join(f"<th>{_text(head)}</th>" for head in heads)]
    for row in rows:
        cells = [f"<td{'' if fine else ' class=odd'}>{text}</td>" for text, fine in row.cells]
        if judged:
            cells.append(f"<td>{row.good}</td>")
        lines.append("".join([f"<th>{row.name}</th>", *cells]))
    return "".join(f"<tr>{line}</tr>" for line in lines)


def _tie_card(findings: Findings) -> str:
    from qtool.show.plots.style import render  # matplotlib takes a second to load
    from qtool.show.plots.tie import checks_figure

    picture = base64.b64encode(render(lambda: checks_figure(findings.well_checks), "png")).decode()
    return (
        '<section id="tie-card" class="card whole"><h2>The tie to the well</h2>'
        f'<img alt="Traces at the well beside its synthetic" src="data:image/png;base64,{picture}">'
        "</section>"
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
        "title": _text(f"{name}: {log.task}".removeprefix(": ")),
        "version": qtool.__version__,
        "warnings": _warnings(log.warnings),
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
