"""Where a command speaks: its notes, warnings and progress."""

import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

from qtool.errors import QtoolWarning


class Report:
    """Where a job speaks. This one suits a library: it keeps notes quiet and warns in Python."""

    def note(self, message: str) -> None:
        """A line of the summary."""

    @contextmanager
    def in_detail(self, is_detail: bool = True) -> Iterator[None]:
        """Within this, notes are details, which only --verbose prints; or else are none."""
        yield

    def warn(self, message: str) -> None:
        """Something that the user should see even when quiet."""
        warnings.warn(message, QtoolWarning, stacklevel=2)

    @contextmanager
    def progress(self, label: str, total: int | None) -> Iterator[Callable[[], None]]:
        """A function to call after each of `total` steps."""
        yield lambda: None


class Silent(Report):
    """A report that says nothing, for work whose caller says all that there is to say."""

    def warn(self, message: str) -> None:
        pass


class Passing(Report):
    """Passes what it is told on to another report."""

    def __init__(self, report: Report) -> None:
        self.report = report

    def note(self, message: str) -> None:
        self.report.note(message)

    def warn(self, message: str) -> None:
        self.report.warn(message)

    def in_detail(self, is_detail: bool = True) -> Any:
        return self.report.in_detail(is_detail)

    def progress(self, label: str, total: int | None) -> Any:
        return self.report.progress(label, total)


class WarningsOnly(Passing):
    """For a part of a job whose summary would only repeat."""

    def note(self, message: str) -> None:
        pass


class WarningsAsNotes(Passing):
    """For checks of a user's file, where they are run on a result of our own."""

    def warn(self, message: str) -> None:
        self.note(message)


class WithoutRepeats(Passing):
    """For work that is done several times: each message is passed on once."""

    def __init__(self, report: Report) -> None:
        super().__init__(report)
        self.said: set[str] = set()

    def _is_new(self, message: str) -> bool:
        is_new = message not in self.said
        self.said.add(message)
        return is_new

    def note(self, message: str) -> None:
        if self._is_new(message):
            self.report.note(message)

    def warn(self, message: str) -> None:
        if self._is_new(message):
            self.report.warn(message)
