"""What the user reads on stderr: the summary, warnings, progress and errors."""

import errno
import os
import re
import signal
import sys
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager, suppress
from typing import NoReturn

from qtool.errors import QtoolError
from qtool.reporting import Report

_HEADING_WIDTH = 9
_CURES = {
    errno.ENOENT: "Check the name and its folder.",
    errno.ENOSPC: "Free some space, or write elsewhere.",
    errno.EDQUOT: "Free some space, or write elsewhere.",
    errno.EFBIG: "Raise the limit on file size, or write elsewhere.",
    errno.EACCES: "Check the permissions of the file and its folder.",
    errno.EROFS: "Write to another folder.",
    errno.EISDIR: "Name a file.",
}


def _printable(message: str) -> str:
    """Control characters from a file must not reach the terminal."""
    return re.sub(r"[\x00-\x09\x0b-\x1f\x7f-\x9f]", "?", message)


def say(message: str) -> None:
    """Print to stderr."""
    with suppress(OSError):
        print(_printable(message), file=sys.stderr, flush=True)


def die_by(number: int) -> NoReturn:
    """End by the signal itself, so that a calling shell or script sees what happened."""
    signal.signal(number, signal.SIG_DFL)
    os.kill(os.getpid(), number)
    os._exit(128 + number)


def _labelled(label: str, message: str) -> str:
    return f"{label}: " + message.replace("\n", "\n" + " " * (len(label) + 2))


def describe_failure(error: Exception) -> tuple[str, int]:
    """The one message for an error, and the exit status."""
    if isinstance(error, QtoolError):
        return _labelled("error", str(error)), error.exit_status
    if isinstance(error, OSError):
        where = f"{error.filename}: " if error.filename else ""
        cure = _CURES.get(error.errno or 0, "")
        return f"error: {where}{error.strerror or error}. {cure}".rstrip(), 1
    if isinstance(error, MemoryError):
        return "error: out of memory; try fewer --jobs or a smaller --radius.", 1
    if hasattr(error, "format_message"):  # the argument parser's own errors
        message = error.format_message()
        return (message if message.startswith("Usage:") else f"error: {message}"), 2
    return f"error: unexpected {type(error).__name__}: {error}. --debug shows where.", 1


class Console(Report):
    """Reports on stderr. On a terminal it also shows progress, and draws the summary in a box.

    It keeps what it was told, even when quiet.
    """

    def __init__(self, quiet: bool, verbose: bool = False) -> None:
        self.quiet = quiet
        self.verbose = verbose
        self.subject = ""  # the input at hand, which every warning names
        self._is_detail = False
        self.notes: list[str] = []
        self.warnings: list[str] = []

    def note(self, message: str) -> None:
        self.notes.append(message)
        if not self.quiet and (self.verbose or not self._is_detail):
            say(message)

    @contextmanager
    def in_detail(self, is_detail: bool = True) -> Iterator[None]:
        before = self._is_detail
        self._is_detail = is_detail
        try:
            yield
        finally:
            self._is_detail = before

    def warn(self, message: str) -> None:
        if self.subject and not message.startswith((f"{self.subject}:", f"{self.subject} ")):
            message = f"{self.subject}: {message}"
        self.warnings.append(message)
        say(_labelled("warning", message))

    def summary(self, rows: Mapping[str, list[str]]) -> None:
        """End a job with a few headings, each with its lines."""
        plain = [
            f"{heading if at == 0 else '':{_HEADING_WIDTH}}{line}"
            for heading, lines in rows.items()
            for at, line in enumerate(lines)
        ]
        if self.quiet:
            return
        if not sys.stderr.isatty():
            say("\n".join(["", *plain]))
            return
        from qtool.cli.terminal import draw_summary  # rich takes a tenth of a small job to load

        draw_summary({heading: _printable("\n".join(lines)) for heading, lines in rows.items()})

    @contextmanager
    def progress(self, label: str, total: int | None) -> Iterator[Callable[[], None]]:
        if self.quiet or not sys.stderr.isatty():
            yield lambda: None
            return
        from qtool.cli.terminal import progress_bar

        with progress_bar(label, total) as advance:
            yield advance
