"""The file that an output is while it is being written, and how it stays one run's alone.

A run that starts afresh makes a new file, and never empties an old one. Its threads write through
its descriptor, and its cluster workers through a link with a random name that no other run has. So
a task that outlives its run finds no file, or an orphan. Only a resumed run takes over a file, and
any late write there is of the bytes that belong there.
"""

import errno
import fcntl
import glob
import os
import shutil
from contextlib import suppress
from typing import BinaryIO

from qtool.errors import DataError

_WORTH_CACHING = 100_000_000  # bytes
_NOT_OFFERED = (errno.EINVAL, errno.ENOTSUP, errno.ENOSYS)


def flush_to_disk(descriptor: int) -> None:
    """Wait until a power cut would lose nothing of a file, where its file system offers that."""
    try:
        os.fsync(descriptor)
    except OSError as error:
        if error.errno not in _NOT_OFFERED:
            raise


def forget_cached(descriptor: int) -> None:
    """Let the system reuse the memory that holds a large file's flushed pages. Finding fresh pages
    for every write takes longer than the write itself, and evicts the input."""
    if hasattr(os, "posix_fadvise") and os.fstat(descriptor).st_size > _WORTH_CACHING:
        with suppress(OSError):
            os.posix_fadvise(descriptor, 0, 0, os.POSIX_FADV_DONTNEED)


def flush_folder(folder: str) -> None:
    """Wait until a power cut would lose none of the names in a folder, if it may be read."""
    with suppress(PermissionError):
        descriptor = os.open(folder, os.O_RDONLY)
        try:
            flush_to_disk(descriptor)
        finally:
            os.close(descriptor)


def _is_named(file: BinaryIO, path: str) -> bool:
    try:
        return os.path.samestat(os.fstat(file.fileno()), os.lstat(path))
    except OSError:
        return False


def _open_or_make(path: str) -> tuple[BinaryIO, bool]:
    """The file at `path`, and whether it had to be made. A link there is not followed."""
    while True:
        with suppress(FileExistsError):
            return os.fdopen(os.open(path, os.O_RDWR | os.O_CREAT | os.O_EXCL, 0o666), "r+b"), True
        with suppress(FileNotFoundError):
            return os.fdopen(os.open(path, os.O_RDWR | os.O_NOFOLLOW), "r+b"), False


def claim(path: str, name: str) -> BinaryIO:
    """An empty file at `path`, locked against other runs.

    It holds no data, because on SMB a lock shuts out every other reader, even our own.
    """
    while True:
        file, _ = _open_or_make(path)
        try:
            fcntl.flock(file.fileno(), fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            file.close()
            raise DataError(f"{name}: another qtool is writing this file.") from None
        except OSError:
            pass  # some network file systems have no locks
        if _is_named(file, path):  # or its holder has just finished
            return file
        file.close()


def open_shared(path: str) -> BinaryIO:
    """A file that other machines write to as well.

    NFS widens an ordinary write to whole pages, with stale bytes where a neighbour has written
    since. A synchronous write is sent as it is, and is on the disk once it returns.
    """
    return os.fdopen(os.open(path, os.O_WRONLY | os.O_DSYNC), "wb", buffering=0)


class Staged:
    """The partial file of `target`. It is `inherited` if it holds what an earlier run wrote."""

    def __init__(self, target: str, name: str, inherit: bool) -> None:
        self.target = target
        self.name = name
        self.path = target + ".qtool-partial"
        self.journal = target + ".qtool-journal"
        self._link: str | None = None
        self._lock_path = target + ".qtool-lock"
        self._lock = claim(self._lock_path, name)
        try:
            self.file, made = _open_or_make(self.path)
            self.inherited = not made
            if made:
                self._drop_journal()
            elif inherit:
                self._drop_links()
            else:
                self.renew()
        except BaseException:
            self._unlock()
            raise

    def renew(self) -> None:
        """Give up what was inherited, for a new and empty file."""
        while self.inherited:
            self._drop_journal()
            self._drop_links()
            os.unlink(self.path)
            self.file.close()
            self.file, made = _open_or_make(self.path)
            self.inherited = not made

    def check(self) -> None:
        """Where there are no locks, a later run takes the name, and this one must give way."""
        if not _is_named(self.file, self.path):
            raise DataError(
                f"{self.name}: its partial file was removed, or another qtool is writing it."
            )

    def shared_path(self) -> str:
        """A name of the file that only this run's workers know."""
        self._drop_links()
        self._link = f"{self.path}-{os.urandom(12).hex()}"
        try:
            os.link(self.path, self._link)
        except OSError as error:
            raise DataError(
                f"{self.name}: workers write through a hard link, and none could be made here "
                f"({error.strerror}). Write elsewhere, or drop --scheduler."
            ) from None
        self.check()
        return self._link

    def _drop_links(self) -> None:
        for link in glob.glob(glob.escape(self.path) + "-" + "[0-9a-f]" * 24):
            with suppress(FileNotFoundError):
                os.unlink(link)

    def _drop_own_link(self) -> None:
        if self._link:
            with suppress(OSError):
                os.unlink(self._link)

    def _drop_journal(self) -> None:
        with suppress(FileNotFoundError):
            os.unlink(self.journal)
            # It must not come back after a power cut, to speak for another file.
            flush_folder(os.path.dirname(self.journal))

    def publish(self) -> None:
        """Put the file in its target's place. It must be on the disk already."""
        with suppress(OSError):  # there may be no earlier file; SMB and FAT refuse chmod
            shutil.copymode(self.target, self.path)
        self._drop_own_link()
        with suppress(OSError):
            os.unlink(self.journal)
        os.replace(self.path, self.target)

    def close(self, keep: bool) -> None:
        """Let go of the file. Unless it is published, or to be kept, it is removed."""
        self._drop_own_link()
        if not keep and _is_named(self.file, self.path):
            for path in (self.journal, self.path):
                with suppress(OSError):
                    os.unlink(path)
        with suppress(OSError):
            self.file.close()
        self._unlock()

    def _unlock(self) -> None:
        if _is_named(self._lock, self._lock_path):
            with suppress(OSError):
                os.unlink(self._lock_path)
        self._lock.close()
