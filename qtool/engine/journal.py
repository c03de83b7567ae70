"""Note how far a file-to-file job has come on the disk, so that it can be resumed."""

import hashlib
import json
import os
import threading
from collections.abc import Iterable, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any, Self

from qtool.errors import QtoolError, UsageError
from qtool.io.outputs import Output, is_interruption, named_errors
from qtool.io.staging import flush_to_disk

_EVERY_SECONDS = 0.1
_PROBES = 16
_PROBE_BYTES = 1 << 16


def fingerprint(paths: Iterable[str]) -> str:
    """Changes when any of these files does: their sizes, times, and a spread of their bytes."""
    digest = hashlib.sha256()
    for path in paths:
        with open(path, "rb") as file:
            status = os.fstat(file.fileno())
            digest.update(f"{status.st_size} {status.st_mtime_ns}".encode())
            for probe in range(_PROBES):
                file.seek(status.st_size * probe // _PROBES)
                digest.update(file.read(_PROBE_BYTES))
    return digest.hexdigest()


class Journal:
    """A note beside each partial file says whose work it holds, and the first says how much of it
    is on the disk. `done` counts the tasks that an earlier run wrote."""

    def __init__(self, outputs: Sequence[Output], inputs: str, parameters: str) -> None:
        self.outputs = outputs
        self.files = [output.staged for output in outputs if output.staged]
        self.identity = {"inputs": inputs, "parameters": parameters}
        self.done = self._recall()
        self._marked = self.done > 0
        if not self.done:
            for file in self.files:
                with named_errors(file.name):
                    file.renew()

    def _recall(self) -> int:
        notes = [_read_note(file.journal) for file in self.files]
        for key, what in (("inputs", "an input has"), ("parameters", "the parameters have")):
            if notes[0] and notes[0].get(key) != self.identity[key]:
                raise UsageError(
                    f"--resume: {what} changed since the job for {self.outputs[0].name} was "
                    "interrupted.\nRun it without --resume to start again."
                )
        if any(
            note.get(key) != expected for note in notes for key, expected in self.identity.items()
        ):
            return 0
        sizes = zip(sizes_of(self.outputs), notes[0]["sizes"], strict=False)
        return notes[0]["done"] if all(now >= then for now, then in sizes) else 0

    def record(self, flushed: int, sizes: list[int]) -> None:
        """Note that so many more tasks than `done` are on the disk, in files of these sizes."""
        text = json.dumps(self.identity | {"done": self.done + flushed, "sizes": sizes}).encode()
        # Only the first file's note counts tasks. The others are written once, and before it.
        files = self.files[:1] if self._marked else self.files
        for file in reversed(files):
            # One small write in place is whole if the process is killed, and unreadable if torn.
            descriptor = os.open(file.journal, os.O_WRONLY | os.O_CREAT | os.O_NOFOLLOW, 0o666)
            try:
                os.write(descriptor, text.ljust(os.fstat(descriptor).st_size))
                flush_to_disk(descriptor)
            finally:
                os.close(descriptor)
        self._marked = True
        for output in self.outputs:
            output.resumable = True


def _read_note(path: str) -> dict[str, Any]:
    """The note at a path, which is empty if it is absent or damaged."""
    try:
        note = json.loads(Path(path).read_bytes())
        return note | {"done": int(note["done"]), "sizes": [int(size) for size in note["sizes"]]}
    except (OSError, ValueError, KeyError, TypeError):
        return {}


def sizes_of(outputs: Iterable[Output]) -> list[int]:
    """The size of each output so far, in bytes."""
    return [os.fstat(output.file.fileno()).st_size for output in outputs]


class Flusher:
    """Puts a job's files on the disk while it runs, so that little is left to wait for at its end,
    and only then tells the journal."""

    def __init__(self, outputs: Iterable[Output], journal: Journal | None) -> None:
        self.outputs = [output for output in outputs if output.staged]
        self.journal = journal
        self._written = self._flushed = 0
        self._failure: Exception | None = None
        self._stop = threading.Event()
        self._thread = threading.Thread(target=self._keep_flushing, daemon=True)

    def advance(self) -> None:
        """One more task is written."""
        self._written += 1
        if self._failure:
            raise self._failure

    def _keep_flushing(self) -> None:
        while not self._stop.wait(_EVERY_SECONDS):
            self._flush()

    def _flush(self) -> None:
        written = self._written
        if written == self._flushed or self._failure:
            return
        try:
            sizes = sizes_of(self.outputs)
            for output in self.outputs:
                output.flush()
        except (OSError, QtoolError) as error:  # a second try would succeed, with the data lost
            self._failure = error
            return
        self._flushed = written
        if self.journal:
            with suppress(OSError):  # an older note is still true
                self.journal.record(written, sizes)

    def __enter__(self) -> Self:
        self._thread.start()
        return self

    def __exit__(self, kind: type | None, error: BaseException | None, _: object) -> None:
        self._stop.set()
        self._thread.join()
        if self.journal and (error is None or is_interruption(error)):
            self._flush()
        if self._failure and error is None:
            raise self._failure
