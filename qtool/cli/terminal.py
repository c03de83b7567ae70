"""What only a terminal is shown, drawn with rich."""

from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager

from rich.console import Console
from rich.panel import Panel
from rich.progress import Progress
from rich.table import Table
from rich.text import Text

_GRADE_COLOURS = {"Good": "bold green", "Fair": "bold yellow", "Poor": "bold red"}


@contextmanager
def progress_bar(label: str, total: int | None) -> Iterator[Callable[[], None]]:
    """A bar on stderr, and a function to call after each of `total` steps."""
    with Progress(console=Console(stderr=True), transient=True, redirect_stdout=False) as bar:
        task = bar.add_task(label, total=total)
        yield lambda: bar.advance(task)


def draw_summary(rows: Mapping[str, str]) -> None:
    """Headings beside their text, in a box on stderr."""
    table = Table.grid(padding=(0, 2))
    table.add_column(style="bold cyan", no_wrap=True)
    table.add_column()
    for heading, words in rows.items():
        text = Text(words)  # as plain text, so that a [ in a file's name is no markup
        for grade, style in _GRADE_COLOURS.items():
            text.highlight_regex(f"^{grade}(?=:)", style)
        table.add_row(heading, text)
    Console(stderr=True).print(Panel.fit(table, title="At a glance", title_align="left"))
