"""Keep a few traces of an output as a job writes it."""

from dataclasses import dataclass, field

import numpy as np

from qtool.io.traces.layout import Layout
from qtool.io.traces.samples import decode
from qtool.io.traces.sources import scattered_records
from qtool.numerics.arrays import Array


@dataclass
class Kept:
    """`index` rises, and names the traces; `data` are their samples once the job is done."""

    index: Array
    data: Array = field(init=False)
    _records: list[Array] = field(default_factory=list)
    _passed: int = 0

    def watch(self, records: Array) -> None:
        """Look at the next raw traces on their way into a pipe."""
        low, high = np.searchsorted(self.index, [self._passed, self._passed + len(records)])
        self._records.append(records[self.index[low:high] - self._passed])
        self._passed += len(records)

    def finish(self, layout: Layout, path: str | None) -> None:
        """What went into the file at `path` is read back, whichever worker or run wrote it."""
        raw = scattered_records(path, layout, self.index) if path else np.concatenate(self._records)
        self.data = decode(raw[:, layout.header_size :], layout.sample_format, layout.endian)
