"""Find the separator, the headings and the rows of a plain text table."""

import csv
import re
from collections.abc import Iterator
from functools import partial
from itertools import islice

from qtool.errors import DataError
from qtool.io.sheets.numbers import looks_numeric
from qtool.io.sheets.sheet import Row, Sheet, column_of
from qtool.io.sheets.table import Schema

MAX_LINE = 20_000
Line = tuple[int, str]  # its number, and its text
_MAX_PREAMBLE = 500
_COMMENT_MARKS = ("#", "!", "%", "//", "*", "```", "@")
_COMMENT = (*_COMMENT_MARKS, "EOD")
_SUMMARY = re.compile(
    r"[\s,;|\"]*((grand )?total|sum|mean|average)\s*:?\"?\s*([,;|\t ]|$)", re.IGNORECASE
)
_FAILED_CELL = re.compile(r"#(DIV/0!|N/A|REF!|VALUE!|NUM!|NAME\?)")
_UNIT_CELL = re.compile(r"[(\[]?(ms|msec|us|ns|s|sec|m/s|ft/s|km/s|m|ft|hz|deg|-|)[)\]]?")
_BETWEEN_BLANKS = re.compile(r'"[^"]*"|[-+]?\d[\d.,]* (?:ms|m|ft|m/s|ft/s|s)(?!\S)|\S+')
_SEPARATORS = ("\t", ";", ",", "|", " ")  # in order of preference


def plain_sheet(text: str, name: str, schema: Schema) -> Sheet:
    """The table in `text`, whatever its separator, title lines, comments and column order."""
    head = list(islice(_lines(text, name), _MAX_PREAMBLE))
    if not head:
        raise DataError(f"{name}: the table is empty.")
    separator = _separator(head, schema)
    first = _first_row(head, separator)
    header = _header(head, first, separator, schema)
    if header is None:
        titles = _titles_if_unnamed(head, first, separator, schema)
        header_text = ""
    else:
        header_text = head[header][1]
        first = header + 1
        titles = _titles(header_text, separator)
        next_line = head[first][1] if first < len(head) else None
        units = _units(next_line, separator, len(titles)) if next_line else []
        if units:
            titles = [f"{title} {unit}" for title, unit in zip(titles, units, strict=True)]
            first += 1
    unfinished = 0 if text.endswith("\n") else text.count("\n") + 1
    rows = partial(_rows, text, name, first, separator, header_text)
    return Sheet(titles, rows, separator, unfinished)


def _separator(head: list[Line], schema: Schema) -> str:
    """The separator under which a line names the columns, and a usual row holds most numbers."""
    usual = _usual_row(head)

    def merit(separator: str) -> tuple[bool, int, float]:
        named = any(_names_columns(line, separator, schema) for _, line in head if _is_worded(line))
        numeric = _pattern(usual, separator)
        return named, sum(numeric), sum(numeric) / max(len(numeric), 1)

    return max(_SEPARATORS, key=merit)


def _usual_row(head: list[Line]) -> str:
    """A line far enough down to be below the titles, and above any remarks at the end."""
    rows = [line for _, line in head if _may_be_data(line)]
    return rows[len(rows) * 2 // 3] if rows else ""


def _first_row(head: list[Line], separator: str) -> int:
    """The index of the first line that holds numbers as the usual row does."""
    usual = _pattern(_usual_row(head), separator)
    for index, (_, line) in enumerate(head):
        numeric = _pattern(line, separator) if _may_be_data(line) else []
        if sum(numeric) >= 2 and len(numeric) == len(usual):
            return index
    return len(head)


def _header(head: list[Line], first: int, separator: str, schema: Schema) -> int | None:
    """The index of the line that names the columns: the last above the rows, if there are two."""
    found = None
    for index, (_, line) in enumerate(head):
        if found is not None and _may_be_data(line) and _is_numbers(line, separator):
            break
        if not (_is_worded(line) and _names_columns(line, separator, schema)):
            continue
        titles = _titles(line, separator)
        if _is_comment(line):  # it may be a remark, so it counts only if it fits the rows
            fits = first == len(head) or len(titles) == len(_split(head[first][1], separator))
            if not fits or (found is not None and not _is_comment(head[found][1])):
                continue
        if found is None or separator != " " or all(column_of(t, schema)[0] for t in titles):
            found = index
    return found


def _titles_if_unnamed(head: list[Line], first: int, separator: str, schema: Schema) -> list[str]:
    """Headings that were not understood; or the schema's usual ones; or else empty ones."""
    if first == len(head):
        return [""]
    numeric = _pattern(head[first][1], separator)
    usual = list(schema.bare.get(len(numeric), [""] * len(numeric)))
    above = next((line for _, line in head[:first][::-1] if _is_worded(line)), "#")
    titles = _titles(above, separator)
    if len(titles) != len(numeric):
        return usual
    known = [column_of(title, schema)[0] for title in titles]
    in_usual_order = all(seen in ("", name) for seen, name in zip(known, usual, strict=True))
    if any(usual) and (_is_comment(above) or (separator == " " and in_usual_order)):
        return usual
    is_header = any(known) or (separator != " " and not _is_comment(above))
    return titles if is_header else usual


def _names_columns(line: str, separator: str, schema: Schema) -> bool:
    columns = [column_of(title, schema)[0] for title in _titles(line, separator)]
    wanted = [column for column in columns if column]
    # A sentence may use a word twice; a header that does so is refused later.
    is_prose = len(set(wanted)) < len(wanted) and (separator == " " or _is_comment(line))
    return schema.is_met_by(wanted) and not is_prose


def _titles(line: str, separator: str) -> list[str]:
    plain = line.lstrip(" " + "".join(_COMMENT_MARKS)).replace(" (", "(").replace(" [", "[")
    return [title.strip() for title in _split(plain, separator)]


def _units(line: str, separator: str, count: int) -> list[str]:
    """The units in a row that holds nothing else."""
    cells = [cell.strip().lower() for cell in _split(line, separator)]
    return cells if len(cells) == count and all(map(_UNIT_CELL.fullmatch, cells)) else []


def _pattern(line: str, separator: str) -> list[bool]:
    """Which of a line's cells are numbers."""
    cells = _split(line.split(" #")[0].rstrip(f" \t{separator}"), separator)
    return [looks_numeric(cell) for cell in cells]


def _is_numbers(line: str, separator: str) -> bool:
    return sum(_pattern(line, separator)) >= 2


def _is_worded(line: str) -> bool:
    return bool(re.search(r"(?<![\d.])[A-Za-z]", line))


def _may_be_data(line: str) -> bool:
    return not _is_comment(line) and not _SUMMARY.match(line) and bool(re.search(r"\d", line))


def _is_comment(line: str) -> bool:
    """A spreadsheet's error value begins as a comment does, but its row must not vanish."""
    return line.lstrip().startswith(_COMMENT) and not _FAILED_CELL.match(line.lstrip())


def _lines(text: str, name: str) -> Iterator[Line]:
    """Numbered lines that hold something. A quoted cell may run over several."""
    held = ""
    began = 0
    for number, match in enumerate(re.finditer(r"[^\n]*\n|[^\n]+", text), 1):
        line = held + match[0].rstrip("\n")
        began = began if held else number
        if len(line) > MAX_LINE:
            raise DataError(f"{name}, line {began}: past the limit of {MAX_LINE:,} characters.")
        opened = line.count('"') % 2 and re.search(r'(^|[,;\t])"[^"]*(""[^"]*)*$', line)
        held = line + " " if opened and not _is_comment(line) else ""
        if not held and line.strip(' \t,;|"'):
            yield began, line
    if held:
        raise DataError(f"{name}, line {began}: a quotation mark is never closed.")


def _split(line: str, separator: str) -> list[str]:
    if separator == " ":
        return [cell.strip('"') for cell in _BETWEEN_BLANKS.findall(line)]
    if '"' in line:
        return next(csv.reader([line], delimiter=separator, skipinitialspace=True))
    return line.split(separator)


def _rows(text: str, name: str, first: int, separator: str, header: str) -> Iterator[Row]:
    for number, line in islice(_lines(text, name), first, None):
        if _is_comment(line) or line == header or _SUMMARY.match(line):
            continue
        if "#" in line and '"' not in line:
            line = re.sub(r"\s#(\s.*)?$", "", line)
        yield number, _split(line, separator)
