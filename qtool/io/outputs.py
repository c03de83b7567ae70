"""Output files: written beside their targets, and renamed together once all are whole."""

import errno
import fcntl
import os
import shutil
import signal
import stat
import sys
import threading
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from types import TracebackType
from typing import IO, BinaryIO, Self

from qtool.errors import DataError, UsageError
from qtool.text import display_name


def human_size(size: float) -> str:
    """A count of bytes for people.

    >>> human_size(3_337_896)
    '3.3 MB'
    """
    for unit in ("bytes", "kB", "MB", "GB", "TB"):
        if size < 1000 or unit == "TB":
            break
        size /= 1000
    return f"{size:,.0f} bytes" if unit == "bytes" else f"{size:,.1f} {unit}"


@contextmanager
def named_errors(name: str) -> Iterator[None]:
    """Report a failed write under the name that the user gave."""
    try:
        yield
    except OSError as error:
        error.filename, error.filename2 = name, None
        raise


def widen_pipe(file: IO[bytes]) -> None:
    """A larger buffer spares both ends of a pipe most of their waiting."""
    with suppress(AttributeError, OSError, ValueError):
        fcntl.fcntl(file, fcntl.F_SETPIPE_SZ, 1 << 20)


class Output:
    """One destination. `partial` is the file being written, or None for a pipe or device."""

    file: BinaryIO

    def __init__(self, path: str | None, keep_partial: bool) -> None:
        self.name = "stdout" if path in (None, "-") else display_name(path)
        self.partial: str | None = None
        self.resumable = False  # set once the partial file holds work that can be carried on
        self._inherited = False  # it holds an earlier run's work, which no failure may cost
        with named_errors(self.name):
            if path is None or path == "-":
                self.file = sys.stdout.buffer
                widen_pipe(self.file)
            elif os.path.exists(path) and not os.path.isfile(path):
                self.file = open(path, "wb")  # noqa: SIM115
            elif os.path.abspath(path).startswith(("/dev/stdout", "/dev/fd/")):
                self.file = open(path, "ab")  # noqa: SIM115
            else:
                self._stage(path, keep_partial)

    def _stage(self, path: str, keep_partial: bool) -> None:
        self.target = os.path.realpath(path)
        if path.endswith(os.sep):
            raise IsADirectoryError(errno.EISDIR, os.strerror(errno.EISDIR))
        if os.path.exists(self.target) and not os.access(self.target, os.W_OK):
            raise PermissionError(errno.EACCES, os.strerror(errno.EACCES))
        partial = self.target + ".qtool-partial"
        descriptor = os.open(partial, os.O_RDWR | os.O_CREAT | os.O_NOFOLLOW, 0o666)
        self.file = os.fdopen(descriptor, "r+b")
        try:
            fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            self.file.close()
            raise DataError(f"{path}: another qtool is writing this file.") from None
        except OSError:
            pass  # some network file systems have no locks
        self.partial = partial
        self.journal = self.target + ".qtool-journal"
        self._inherited = keep_partial and bool(os.fstat(descriptor).st_size)
        if not keep_partial and os.fstat(descriptor).st_size:
            self._forget()
            self.file.truncate(0)

    def _forget(self) -> None:
        with suppress(OSError):
            os.unlink(self.journal)

    def write(self, content: bytes | memoryview) -> None:
        """Append bytes."""
        with named_errors(self.name):
            view = memoryview(content).cast("B") if len(content) else memoryview(b"")
            while view:  # an unbuffered stdout may take only a part
                view = view[self.file.write(view) :]
            self.file.flush()

    def _publish(self) -> None:
        if self.partial:
            with suppress(FileNotFoundError):
                shutil.copymode(self.target, self.partial)
            self._forget()
            os.replace(self.partial, self.target)
            self.partial = None

    def _close(self, interrupted: bool) -> None:
        if self.partial and not self._inherited and not (interrupted and self.resumable):
            self._forget()
            with suppress(OSError):
                os.unlink(self.partial)
        if self.name != "stdout":
            with suppress(OSError):
                self.file.close()


class Outputs:
    """All that a job writes. Leaving the context without an error publishes every file."""

    def __init__(self, inputs: Iterable[str | None] = ()) -> None:
        self.inputs = [path or "-" for path in inputs]
        self.opened: list[Output] = []
        self._claimed: set[str] = set()

    def open(self, path: str | None, *, binary: bool = True, keep_partial: bool = False) -> Output:
        """Begin an output. `keep_partial` leaves what an interrupted run wrote in place."""
        standard = path in (None, "-")
        name = "stdout" if standard else str(path)
        if standard and binary and sys.stdout.isatty():
            raise UsageError("traces are not written to a terminal; give -o FILE, or pipe them on.")
        identity = _identity(path or "-", sys.stdout)
        if identity and identity in (_identity(item, sys.stdin) for item in self.inputs):
            raise UsageError(f"{name} is an input of this job too; write to another file.")
        claim = name if standard else os.path.realpath(name)
        if claim in self._claimed and claim != os.devnull:
            raise UsageError(f"two outputs would both go to {name}; give each its own file.")
        self._claimed.add(claim)
        output = Output(path, keep_partial)
        self.opened.append(output)
        if binary and output.file.isatty():
            raise UsageError(f"{name} is a terminal; traces go to a file or a pipe.")
        return output

    def unfinished(self, path: str) -> str | None:
        """Where what was written to `path` lies until it is published."""
        wanted = os.path.realpath(path)
        return next(
            (out.partial for out in self.opened if out.partial and out.target == wanted), None
        )

    def __enter__(self) -> Self:
        return self

    def __exit__(
        self, kind: type | None, error: BaseException | None, traceback: TracebackType | None
    ) -> None:
        with _uninterrupted():
            try:
                if error is None:
                    for output in self.opened:
                        with named_errors(output.name):
                            output._publish()
            finally:
                for output in self.opened:
                    output._close(interrupted=not isinstance(error, Exception | None))


def require_room(needs: Iterable[tuple[Output, int]]) -> None:
    """Refuse at once if the disks cannot hold these outputs at these sizes."""
    wanted: dict[int, int] = {}
    for output, size in needs:
        if output.partial:
            status = os.stat(output.partial)
            wanted[status.st_dev] = wanted.get(status.st_dev, 0) + size - status.st_blocks * 512
            free = shutil.disk_usage(os.path.dirname(output.partial)).free
            if wanted[status.st_dev] > free:
                raise DataError(
                    f"{output.name}: not enough disk space: the output needs at least "
                    f"{human_size(wanted[status.st_dev])} and {human_size(free)} is free."
                )


def _identity(path: str, standard: object) -> tuple[int, int] | None:
    """What tells regular files apart, whatever links lead to them."""
    try:
        status = os.fstat(standard.fileno()) if path == "-" else os.stat(path)  # type: ignore[attr-defined]
    except (OSError, ValueError):
        return None
    return (status.st_dev, status.st_ino) if stat.S_ISREG(status.st_mode) else None


@contextmanager
def _uninterrupted() -> Iterator[None]:
    """Hold back Ctrl-C and SIGTERM, so that a job's outputs appear all together or not at all."""
    if threading.current_thread() is not threading.main_thread():
        yield
        return
    numbers = (signal.SIGINT, signal.SIGTERM)
    before = [signal.signal(number, lambda *_: None) for number in numbers]
    try:
        yield
    finally:
        for number, handler in zip(numbers, before, strict=True):
            signal.signal(number, handler)
