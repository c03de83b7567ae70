"""Read checkshots: depth against one-way or two-way time."""

import re
from dataclasses import dataclass

import numpy as np

from qtool.errors import DataError
from qtool.io.tables.reading import TableFile
from qtool.io.tables.table import Schema
from qtool.io.tables.units import is_null
from qtool.model.units import METRES, counted
from qtool.model.well import LEAST_VERTICAL
from qtool.numerics.arrays import Array
from qtool.text import display_name, read_text

MAX_BYTES = 10_000_000
_DEPTHS = ("md", "depth", "tvd", "tvdss", "z")  # in order of likeness to a log's depth
VERTICAL_FIRST = ("tvdss", "z", "tvd", "depth", "md")
_TIMES = ("twt", "owt", "time")
_BELOW_SEA_LEVEL = ("tvdss", "z")
_SCHEMA = Schema(
    names={
        "md": ("measured_depth", "mdkb", "md_kb", "mdrt"),
        "depth": ("dept", "receiver_depth"),
        "tvd": ("true_vertical_depth", "vertical_depth", "tvdkb"),
        "tvdss": ("tvd_ss", "tvdmsl", "tvd_msl", "subsea_depth"),
        "z": (),
        "twt": ("two_way_time", "twtt", "twt_picked", "time_twt", "twt_time"),
        "owt": ("one_way_time", "owtt", "owt_picked", "time_owt", "owt_time"),
        "time": ("t",),
    },
    needs=tuple((depth, time) for depth in ("depth", *_DEPTHS) for time in _TIMES),
    bare={2: ("depth", "time")},
    times=_TIMES,
)
_COMMENTED_ROW = re.compile(r"#[\s\d.,;+-]*\d[\s,;]+[-+]?\d[\s\d.,;+-]*")


@dataclass(frozen=True)
class Checkshots:
    """Pairs of depth and time, with what the file says of their units.

    `metres` is the size of the depths' unit, `seconds` that of the times', and `ways` is 1 for
    one-way times and 2 for two-way. Each is None if the file does not say.
    """

    name: str
    depths: Array
    times: Array
    metres: float | None = None
    seconds: float | None = None
    ways: int | None = None
    below_sea_level: bool = False
    deviated: bool = False


def read_checkshots(path: str, notes: list[str], order: tuple[str, ...] = _DEPTHS) -> Checkshots:
    """The checkshots of a file, from the top down."""
    name = display_name(path)
    text = _one_shot_a_row(_with_tabs(_uncommented(read_text(path, MAX_BYTES))))
    table = TableFile.of_text(name, text, _SCHEMA, notes).table(_SCHEMA)
    depth = next(key for key in order if key in table.columns)
    time = next(key for key in _TIMES if key in table.columns)
    known = np.flatnonzero(~is_null(table.get(depth)) & ~is_null(table.get(time)))
    if not known.size:
        raise DataError(f"{name}: no row has both a depth and a time.")
    if blank := len(table.get(depth)) - known.size:
        notes.append(f"{name}: left out {counted(blank, 'row')} with no depth or no time.")
    depths = _downward(table.get(depth)[known])
    unit = table.units.get(depth)
    if unit and unit not in METRES:
        raise DataError(f"{name}: its {depth} is headed {unit}, which is no unit of length.")
    vertical = np.abs(table.get("tvd" if "tvd" in table.columns else "tvdss")[known])
    vertical = np.where(is_null(vertical), np.nan, vertical)
    rows = np.argsort(depths, kind="stable")
    return Checkshots(
        name=name,
        depths=depths[rows],
        times=_downward(table.get(time)[known])[rows],
        metres=METRES[unit] if unit else None,
        seconds=1.0 if time in table.units else None,
        ways={"owt": 1, "twt": 2}.get(time),
        below_sea_level=depth in _BELOW_SEA_LEVEL,
        deviated=bool(np.ptp(vertical) < LEAST_VERTICAL * np.ptp(depths)),
    )


def _downward(values: Array) -> Array:
    """Some programs count depth and time upward, so that all are negative."""
    return -values if np.median(values) < 0 else values


def _uncommented(text: str) -> str:
    """The text without its comment marks, if every line is a comment."""
    lines = [line for line in text.split("\n") if line.strip()]
    if not all(line.lstrip().startswith("#") for line in lines):
        return text
    is_row = [bool(_COMMENTED_ROW.fullmatch(line.strip()[:500])) for line in text.split("\n")]
    heading = is_row.index(True) - 1 if any(is_row) else -1
    return "\n".join(
        line.lstrip().lstrip("# \t") if is_row[at] or at == heading else line
        for at, line in enumerate(text.split("\n"))
    )


def _with_tabs(text: str) -> str:
    """Columns that are lined up with blanks, under headings that hold blanks themselves."""
    heading = text.lstrip().partition("\n")[0].strip()
    if re.search(r"[,;\t#]", heading) or "  " not in heading:
        return text
    last_row = text.strip().rpartition("\n")[2]
    if len(re.split(" {2,}", heading)) != len(last_row.split()):
        return text
    heading_line, _, rows = text.lstrip().partition("\n")
    lines = ["\t".join(line.split()) for line in rows.split("\n")]
    return "\n".join([re.sub(" {2,}", "\t", heading_line.strip()), *lines])


def _one_shot_a_row(text: str) -> str:
    """Reports save paper by printing two shots side by side, under the same headings twice."""
    lines = text.split("\n")
    for at, line in enumerate(lines[:50]):
        for separator in "\t;,":
            titles = line.strip().split(separator)
            width = len(titles) // 2
            if width >= 2 and titles[:width] == titles[width:] and re.search("[A-Za-z]{2}", line):
                rows = [row.strip().split(separator) for row in lines[at + 1 :]]
                shots = [shot for row in rows for shot in (row[:width], row[width:])]
                return "\n".join(separator.join(cells) for cells in [titles[:width], *shots]) + "\n"
    return text
