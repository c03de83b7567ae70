"""Note how far a file-to-file job has come, so that it can be resumed."""

import hashlib
import json
import os
import time
from collections.abc import Iterable, Sequence
from contextlib import suppress

from qtool.errors import UsageError
from qtool.io.outputs import Output, named_errors

_EVERY_SECONDS = 0.1
_PROBES, _PROBE_BYTES = 16, 1 << 16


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
    """Lies beside the first output's partial file. `done` counts the tasks that are written."""

    def __init__(
        self, outputs: Sequence[Output], inputs: str, parameters: str, resume: bool
    ) -> None:
        self.outputs, self.path = outputs, outputs[0].journal
        self.identity = {"inputs": inputs, "parameters": parameters}
        self.done = self._recall() if resume else 0
        if not self.done:
            for output in outputs:
                if os.fstat(output.file.fileno()).st_size:
                    output.file.truncate(0)
        self.save()

    def _recall(self) -> int:
        try:
            with open(self.path, "rb") as file:
                stored = json.loads(file.read(1 << 22))
            done, sizes = int(stored["done"]), [int(size) for size in stored["sizes"]]
        except (OSError, ValueError, KeyError, TypeError):
            return 0
        for key, what in (("inputs", "an input has"), ("parameters", "the parameters have")):
            if stored.get(key) != self.identity[key]:
                raise UsageError(
                    f"--resume: {what} changed since the job for {self.outputs[0].name} was "
                    "interrupted.\nRun it without --resume to start again."
                )
        return done * all(now >= then for now, then in zip(self._sizes(), sizes, strict=False))

    def _sizes(self) -> list[int]:
        return [os.fstat(output.file.fileno()).st_size for output in self.outputs]

    def save(self) -> None:
        """Write it down. One small write in place is whole even if the process is killed."""
        text = json.dumps(self.identity | {"done": self.done, "sizes": self._sizes()})
        with named_errors(self.outputs[0].name):
            descriptor = os.open(self.path, os.O_WRONLY | os.O_CREAT | os.O_NOFOLLOW, 0o666)
            try:
                os.write(descriptor, text.encode().ljust(os.fstat(descriptor).st_size))
            finally:
                os.close(descriptor)
        self._saved = time.monotonic()
        for output in self.outputs:
            output.resumable = self.done > 0

    def advance(self) -> None:
        """One more task is written."""
        self.done += 1
        if time.monotonic() - self._saved > _EVERY_SECONDS:
            with suppress(OSError):  # an older note is still true
                self.save()
