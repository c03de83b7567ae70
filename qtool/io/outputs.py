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

from qtool.errors import ClusterError, DataError, UsageError
from qtool.io.staging import Staged, flush_folder, flush_to_disk, forget_cached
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
        error.filename = name
        error.filename2 = None
        raise


def widen_pipe(file: IO[bytes]) -> None:
    """A larger buffer spares both ends of a pipe most of their waiting."""
    with suppress(AttributeError, OSError, ValueError):
        fcntl.fcntl(file, fcntl.F_SETPIPE_SZ, 1 << 20)


class Output:
    """One place that a result is written to. `staged` is the file being written, or None for a pipe
    or device."""

    def __init__(self, path: str | None, keep_partial: bool) -> None:
        self.name = "stdout" if path in (None, "-") else display_name(path)
        self.staged: Staged | None = None
        self.resumable = False  # set once the partial file holds work that can be carried on
        with named_errors(self.name):
            if path is None or path == "-":
                self._stream = sys.stdout.buffer
                widen_pipe(self._stream)
            elif os.path.exists(path) and not os.path.isfile(path):
                self._stream = open(path, "wb")  # noqa: SIM115
            elif os.path.abspath(path).startswith(("/dev/stdout", "/dev/fd/")):
                self._stream = open(path, "ab")  # noqa: SIM115
            elif path.endswith(os.sep):
                raise IsADirectoryError(errno.EISDIR, os.strerror(errno.EISDIR))
            elif os.path.exists(path) and not os.access(path, os.W_OK):
                raise PermissionError(errno.EACCES, os.strerror(errno.EACCES))
            else:
                self.staged = Staged(os.path.realpath(path), self.name, inherit=keep_partial)

    @property
    def file(self) -> BinaryIO:
        """The open file that takes the bytes."""
        return self.staged.file if self.staged else self._stream

    def write(self, content: bytes | memoryview) -> None:
        """Append bytes to the output."""
        with named_errors(self.name):
            view = memoryview(content).cast("B") if len(content) else memoryview(b"")
            while view:  # an unbuffered stdout may take only a part
                view = view[self.file.write(view) :]
            self.file.flush()

    def flush(self) -> None:
        """Put all that was written to a file on the disk."""
        if self.staged:
            with named_errors(self.name):
                flush_to_disk(self.file.fileno())
            forget_cached(self.file.fileno())
            self.staged.check()

    def _close(self, interrupted: bool) -> None:
        if self.staged:  # no failure may cost an earlier run's work
            self.staged.close(keep=self.staged.inherited or (interrupted and self.resumable))
        elif self.name != "stdout":
            with suppress(OSError):
                self.file.close()


def is_interruption(error: BaseException | None) -> bool:
    """Whether a job stopped for a reason that lies outside it, so that it is worth resuming."""
    return isinstance(error, ClusterError) or not isinstance(error, Exception | None)


class Outputs:
    """All that a job writes. Leaving the context without an error publishes every file."""

    published = 0  # files, by this whole process; for the message when a signal stops it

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
        files = (output.staged for output in self.opened)
        return next((file.path for file in files if file and file.target == wanted), None)

    def __enter__(self) -> Self:
        return self

    def __exit__(
        self, kind: type | None, error: BaseException | None, traceback: TracebackType | None
    ) -> None:
        try:
            if error is None:
                self._publish()
        except BaseException as late:
            error = late
            raise
        finally:
            with _uninterrupted():
                for output in self.opened:
                    output._close(is_interruption(error))

    def _publish(self) -> None:
        for output in self.opened:
            output.flush()
        files = [output.staged for output in self.opened if output.staged]
        with _uninterrupted():
            for file in files:
                with named_errors(file.name):
                    file.publish()
                Outputs.published += 1
            for folder in {os.path.dirname(file.target) for file in files}:
                flush_folder(folder)


def require_room(needs: Iterable[tuple[Output, int]]) -> None:
    """Refuse at once if the disks cannot hold these outputs at these sizes."""
    wanted: dict[int, int] = {}
    for output, size in needs:
        if output.staged:
            status = os.fstat(output.file.fileno())
            wanted[status.st_dev] = wanted.get(status.st_dev, 0) + size - status.st_blocks * 512
            free = shutil.disk_usage(os.path.dirname(output.staged.path)).free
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
    """Hold signals back until the end, so that a job's outputs appear together or not at all."""
    if threading.current_thread() is not threading.main_thread():
        yield
        return
    held: list[int] = []
    before = {
        number: signal.signal(number, lambda number, _: held.append(number))
        for number in (signal.SIGINT, signal.SIGTERM, signal.SIGHUP)
    }
    try:
        yield
    finally:
        for number, handler in before.items():
            signal.signal(number, handler)
        for received in held:
            signal.raise_signal(received)
