"""How a command went, for a script: its outcome, its warnings and its figures, as JSON."""

import json
import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from qtool.model.qtable import Measurement, QTable
from qtool.model.tie_table import TieTable

FORMAT_VERSION = 1
_WORST_FIRST = ("failed", "unchanged", "doubtful", "ok")
_MOST_ROWS = 500
Q_COLUMNS = ("t_top", "t_base", "q", "inv_q", "inv_q_sd", "tstar", "tstar_sd", "flag")


@dataclass(frozen=True)
class Result:
    """What one command found on one input. `glance` is its summary in words, by heading."""

    command: str
    input: str
    warnings: Sequence[str] = ()
    figures: Mapping[str, Any] = field(default_factory=dict)
    glance: Mapping[str, list[str]] = field(default_factory=dict)
    is_unchanged: bool = False
    has_failed: bool = False

    @property
    def outcome(self) -> str:
        """A result is doubtful if anything was warned of."""
        if self.has_failed:
            return "failed"
        if self.is_unchanged:
            return "unchanged"
        return "doubtful" if self.warnings else "ok"

    def record(self) -> dict[str, Any]:
        """The result as JSON takes it."""
        head = {"format_version": FORMAT_VERSION, "command": self.command, "input": self.input}
        return head | {"outcome": self.outcome, "warnings": list(self.warnings), **self.figures}


def of_workflow(name: str, steps: Sequence[Result], warnings: Sequence[str]) -> Result:
    """The steps of a workflow as one result, which has the latest of each of their figures."""
    figures = {key: value for step in steps for key, value in step.figures.items()}
    glance = {key: lines for step in steps for key, lines in step.glance.items()}
    figures["steps"] = [step.record() for step in steps]
    return Result("run", name, warnings, figures, glance, any(step.is_unchanged for step in steps))


def of_batch(results: Sequence[Result]) -> dict[str, Any]:
    """The record of several inputs, whose outcome is their worst."""
    return {
        "format_version": FORMAT_VERSION,
        "command": "run",
        "input": [result.input for result in results],
        "outcome": min((result.outcome for result in results), key=_WORST_FIRST.index),
        "warnings": [warning for result in results for warning in result.warnings],
        "results": [result.record() for result in results],
    }


def batch_table(results: Sequence[Result]) -> list[str]:
    """A line for each input, under a line of headings."""
    rows = [["Input", "Outcome", "Q", "Octaves gained", "Warnings"]]
    for result in results:
        q = result.figures.get("q")
        gained = result.figures.get("deep", {}).get("octaves_gained")
        rows.append([
            result.input,
            result.outcome,
            f"{q:.0f}" if q and 0 < q < math.inf else "",
            "" if gained is None else f"{gained:+z.2f}",
            str(len(result.warnings)),
        ])  # fmt: skip
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    return ["  ".join(map(str.ljust, row, widths)).rstrip() for row in rows]


def rows_of(table: QTable | TieTable, columns: Sequence[str]) -> list[dict[str, Any]]:
    """Some columns of a table's first rows."""
    cells = zip(*(table[name][:_MOST_ROWS].tolist() for name in columns), strict=True)
    return [dict(zip(columns, row, strict=True)) for row in cells]


def q_figures(overall: QTable | None, whole: Measurement | None) -> dict[str, Any]:
    """One Q function, and its mean with the error of that."""
    figures: dict[str, Any] = {"intervals": rows_of(overall, Q_COLUMNS)} if overall else {}
    if whole:
        inv_q = whole.inv_q.item()
        q = 1 / inv_q if inv_q > 0 else None
        figures = {"q": q, "inv_q": inv_q, "inv_q_sd": whole.inv_q_sd.item()} | figures
    return figures


def json_text(record: Mapping[str, Any]) -> str:
    """The text of a record. A number that is missing or infinite is null."""
    return json.dumps(_plain(record), indent=2, allow_nan=False) + "\n"


def _plain(value: Any) -> Any:
    if isinstance(value, np.ndarray | np.generic):
        return _plain(value.tolist())
    if isinstance(value, Mapping):
        return {key: _plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    if isinstance(value, float):
        return float(f"{value:.7g}") if math.isfinite(value) else None
    return value
