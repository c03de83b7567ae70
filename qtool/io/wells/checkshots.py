"""Read checkshots: depth against one-way or two-way time."""

import re
from dataclasses import dataclass, replace

import numpy as np

from qtool.errors import DataError
from qtool.io.sheets.sheet import Sheet, column_of
from qtool.io.sheets.table import Schema, Table
from qtool.io.tables.reading import TableFile
from qtool.io.tables.units import is_null
from qtool.model.units import METRES, counted
from qtool.model.well import Checkshots
from qtool.numerics.arrays import Array
from qtool.text import display_name, read_text

MAX_BYTES = 10_000_000

_DEPTHS = ("md", "depth", "tvd", "tvdss", "z")
_TIMES = ("twt", "owt", "time")
_WAYS = {"twt": 2, "owt": 1}
_SAME_TIME = 0.002  # seconds, two-way
_SCHEMA = Schema(
    names={
        "md": ("measured_depth", "mdkb", "md_kb", "mdrt", "md_rkb", "depth_md"),
        "depth": ("dept", "receiver_depth"),
        "tvd": ("true_vertical_depth", "vertical_depth", "tvdkb", "tvd_kb", "tvd_rkb", "tvdrt"),
        "tvdss": ("tvd_ss", "tvdmsl", "tvd_msl", "subsea_depth", "sstvd", "depth_tvdss"),
        "z": ("elevation",),
        "twt": ("two_way_time", "twtt", "twt_picked", "time_twt", "twt_time"),
        "owt": ("one_way_time", "owtt", "owt_picked", "time_owt", "owt_time"),
        "time": ("t",),
        "well": ("well_name", "wellname", "wellbore", "uwi", "well_id"),
    },
    needs=tuple((depth, time) for depth in ("depth", *_DEPTHS) for time in _TIMES),
    bare={2: ("depth", "time")},
    times=_TIMES,
    texts=("well",),
)
_COMMENTED_ROW = re.compile(r"#[\s\d.,;+-]*\d[\s,;]+[-+]?\d[\s\d.,;+-]*")


@dataclass(frozen=True)
class _Column:
    """One of the file's columns, with NaN for its nulls. Times that have a unit are in seconds."""

    title: str
    kind: str
    unit: str | None
    values: Array


def read_checkshots(
    path: str, notes: list[str], doubts: list[str], well_names: tuple[str, ...] = ()
) -> Checkshots:
    """The checkshots of a file. If it has those of several wells, `well_names` must name one."""
    name = display_name(path)
    text = _one_shot_a_row(_with_tabs(_uncommented(read_text(path, MAX_BYTES))))
    columns = _columns(TableFile.of_text(name, text, _SCHEMA, notes))
    wells = next((one.values for one in columns if one.kind == "well"), None)
    if wells is not None:
        ours = wells == _our_well(name, list(wells), well_names, notes)
        columns = [replace(one, values=one.values[ours]) for one in columns if one.kind != "well"]

    times = _fullest([one for one in columns if one.kind in _TIMES], _TIMES)
    depths = _fullest([one for one in columns if one.kind in _DEPTHS], _DEPTHS)
    if not (times and depths and np.isfinite(times[0].values + depths[0].values).any()):
        raise DataError(f"{name}: no row has both a depth and a time.")
    time = times[0]
    known = np.isfinite(time.values + depths[0].values)
    if blank := int(np.sum(~known)):
        notes.append(f"{name}: left out {counted(blank, 'row')} with no depth or no time.")
    if other := next((one for one in times[1:] if _disagree(time, one)), None):
        doubts.append(
            f"{name}: its columns {time.title!r} and {other.title!r} disagree. The first was used."
        )

    downward = _positive(time.values[known])
    by_measure, metres = _depths(name, depths, known, downward)
    rows = np.argsort(next(iter(by_measure.values())), kind="stable")
    return Checkshots(
        name=name,
        depths={measure: values[rows] for measure, values in by_measure.items()},
        times=downward[rows],
        metres=metres,
        seconds=1.0 if time.unit else None,
        ways=_WAYS.get(time.kind),
    )


def _columns(file: TableFile) -> list[_Column]:
    """The columns that are understood. Exports often hold two that mean the same."""
    sheet = file.content
    headings = [column_of(title, _SCHEMA) for title in getattr(sheet, "titles", [])]
    if not isinstance(sheet, Sheet) or not _SCHEMA.is_met_by([kind for kind, _ in headings]):
        file.table(_SCHEMA)  # which says what is wrong
    assert isinstance(sheet, Sheet)
    kinds = [kind for kind, _ in headings]
    keys = [kind + "_again" * kinds[:at].count(kind) for at, kind in enumerate(kinds[:200])]
    known = {key: kind for key, kind in zip(keys, kinds, strict=False) if kind}
    schema = Schema(
        dict.fromkeys(known, ()),
        needs=((),),
        times=tuple(key for key, kind in known.items() if kind in _TIMES),
        texts=tuple(key for key, kind in known.items() if kind == "well"),
    )
    titles = [f"{key} {unit}" for key, (_, unit) in zip(keys, headings, strict=False)]
    titles += ["-"] * (len(kinds) - len(keys))
    table = replace(file, content=replace(sheet, titles=titles)).table(schema)
    return [
        _Column(title[:40], known[key], table.units.get(key), _values(table, key, known[key]))
        for key, title in zip(keys, sheet.titles, strict=False)
        if key in known
    ]


def _values(table: Table, key: str, kind: str) -> Array:
    values = table.get(key)
    return values if kind == "well" else np.where(is_null(values), np.nan, values)


def _our_well(name: str, wells: list[str], well_names: tuple[str, ...], notes: list[str]) -> str:
    """The well of the file that the log names, however its blanks and dashes are set."""
    distinct = list(dict.fromkeys(wells))
    if len(distinct) == 1:
        return distinct[0]

    def plain(well: str) -> list[str]:
        return [part.lstrip("0") for part in re.findall(r"\d+|[^\W\d_]+", well.lower())]

    ours = [well for well in distinct if plain(well) in map(plain, well_names)]
    if len(ours) != 1:
        listed = ", ".join(repr(well[:30]) for well in distinct[:6])
        wanted = f", and the log is of {well_names[0][:30]!r}" if well_names else ""
        raise DataError(
            f"{name}: it holds the shots of {len(distinct)} wells ({listed}){wanted}.\n"
            "Keep the rows of one well, or give its name as WELL in the LAS file."
        )
    notes.append(f"{name}: of its {len(distinct)} wells, read {ours[0].upper()[:30]}.")
    return ours[0]


def _fullest(columns: list[_Column], order: tuple[str, ...]) -> list[_Column]:
    """The columns that have values: the fullest first, and else in the order of their kinds."""
    filled = [one for one in columns if np.isfinite(one.values).any() and np.nansum(one.values)]
    return sorted(filled, key=lambda one: (np.isnan(one.values).sum(), order.index(one.kind)))


def _disagree(first: _Column, second: _Column) -> bool:
    if not all(one.unit and one.kind in _WAYS for one in (first, second)):
        return False
    two_way = [np.abs(one.values) * 2 / _WAYS[one.kind] for one in (first, second)]
    return bool((np.abs(two_way[0] - two_way[1]) > _SAME_TIME).any())


def _depths(
    name: str, columns: list[_Column], rows: Array, times: Array
) -> tuple[dict[str, Array], float | None]:
    """The depths of each measure that all `rows` have, counted downward and in one unit; and the
    metres in that, if a column states it."""
    for column in columns:
        if column.unit and column.unit not in METRES:
            raise DataError(
                f"{name}: its {column.kind} is headed {column.unit}, which is no unit of length."
            )
    metres = next((METRES[one.unit] for one in columns if one.unit), None)
    found: dict[str, Array] = {}
    for column in columns:
        values = column.values[rows]
        if column.unit and metres:
            values = values * METRES[column.unit] / metres
        if np.isnan(values).any():
            continue
        if column.kind in ("tvdss", "z"):
            found.setdefault("tvdss", _below_sea_level(values, times, column.kind))
        else:
            found.setdefault(column.kind, _positive(values))
    return found, metres


def _positive(values: Array) -> Array:
    """Some programs count depth and time upward, so that all are negative."""
    return -values if np.median(values) < 0 else values


def _below_sea_level(values: Array, times: Array, kind: str) -> Array:
    """On land these may be negative, so only the times show which way they are counted."""
    growth = values[times.argmax()] - values[times.argmin()]
    if not growth:
        return _positive(values) if kind == "z" else values
    may_be_heights = kind == "z" or values.min() < 0
    return -values if growth < 0 and may_be_heights else values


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
