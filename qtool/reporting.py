"""Where a command speaks: its notes, warnings and progress."""

import copy
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import cache

from qtool.errors import QtoolWarning


class Report:
    """Where a job speaks. This one suits a library: it keeps notes quiet and warns in Python."""

    def note(self, message: str) -> None:
        """A line of the summary."""

    def warn(self, message: str) -> None:
        """Something that the user should see even when quiet."""
        warnings.warn(message, QtoolWarning, stacklevel=2)

    def without_notes(self) -> "Report":
        """A report that only warns, for a part of a job whose summary would only repeat."""
        quiet = copy.copy(self)
        quiet.note = lambda message: None  # type: ignore[method-assign]
        return quiet

    def without_repeats(self) -> "Report":
        """A report for work that is done several times: each message is passed on once."""
        once = copy.copy(self)
        once.note = cache(self.note)  # type: ignore[method-assign]
        once.warn = cache(self.warn)  # type: ignore[method-assign]
        return once

    @contextmanager
    def progress(self, label: str, total: int | None) -> Iterator[Callable[[], None]]:
        """A function to call after each of `total` steps."""
        yield lambda: None


class Silent(Report):
    """A report that says nothing, for work whose caller says all that there is to say."""

    def warn(self, message: str) -> None:
        pass
