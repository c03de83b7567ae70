"""From a file to a table: decode its text, rewrite a known export, and parse it."""

from qtool.io.tables.delimited import Schema, Table, parse_table
from qtool.io.tables.exports import plain_table
from qtool.text import display_name, read_text

MAX_BYTES = 256_000_000


def table_text(path: str, notes: list[str]) -> str:
    """The text of a file, or of stdin for `-`, as a plain table."""
    return plain_table(read_text(path, MAX_BYTES), display_name(path), notes)


def read_table(path: str, schema: Schema, notes: list[str] | None = None) -> Table:
    """The table in it."""
    return parse_table(table_text(path, [] if notes is None else notes), display_name(path), schema)
