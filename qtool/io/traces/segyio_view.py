"""segyio's view of a file on disk. Where it agrees with ours, segyio decodes the samples."""

import threading
import warnings
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import segyio

from qtool.io.traces.layout import Layout
from qtool.io.traces.samples import IBM, IEEE, decode, is_normalised
from qtool.numerics.arrays import Array

_MISREAD_FORMATS = (7, 15)  # three bytes a sample


@dataclass(frozen=True)
class SegyioView:
    """Each thread opens the file for itself, and so does each worker that is sent this."""

    path: str
    layout: Layout
    _handles: threading.local = field(default_factory=threading.local, compare=False)

    def __reduce__(self) -> tuple[type, tuple[str, Layout]]:
        return type(self), (self.path, self.layout)

    def _open(self) -> Any:
        opener = segyio.open if self.layout.kind == "segy" else segyio.su.open
        endian = "big" if self.layout.endian == ">" else "little"
        with warnings.catch_warnings():  # of a format that it replaces, which the caller sees
            warnings.simplefilter("ignore")
            return opener(self.path, ignore_geometry=True, endian=endian)

    def reads_rightly(self, count: int, first: Array) -> bool:
        """Whether it finds the `count` traces that we do. `first` is the first one's raw
        samples."""
        layout = self.layout
        if layout.sample_format in _MISREAD_FORMATS or layout.header_size != 240 or layout.trailer:
            return False
        try:
            with self._open() as file:
                stated = int(file.format) if layout.kind == "segy" else IEEE
                found = file.tracecount, len(file.samples), stated
                if found != (count, layout.samples, layout.sample_format):
                    return False
                with np.errstate(over="ignore"):
                    theirs = file.trace.raw[:1].astype(np.float32)
        except (OSError, RuntimeError, ValueError, IndexError):
            return False
        return np.array_equal(theirs, decode(first, layout.sample_format, layout.endian))

    @property
    def decodes_bytes(self) -> bool:
        """Whether segyio can decode bytes that are at hand, which spares a second read."""
        return self.layout.sample_format in (IBM, IEEE) and self.layout.endian == ">"

    def samples(self, start: int, raw: Array) -> Array | None:
        """Float32 samples of the traces from `start`, whose bytes are `raw`; or None for those
        that segyio would misread."""
        code = self.layout.sample_format
        endian = self.layout.endian
        if code == IBM and not is_normalised(raw, endian):
            return None
        if not hasattr(self._handles, "file"):  # segyio.tools.native fails until a file is open
            self._handles.file = self._open()
        if self.decodes_bytes:
            return segyio.tools.native(np.array(raw).view(np.float32), code, copy=False)
        with np.errstate(over="ignore"):
            theirs = self._handles.file.trace.raw[start : start + len(raw)]
            return theirs.astype(np.float32, copy=False)
