"""Gathers of frequencies, and the complex file that can be inverted. See docs/transforms.md.

A complex file describes itself in its traces, so that it survives SU, pipes and a full textual
header: each input trace becomes a descriptor trace, with the untouched header, followed by a real
and an imaginary trace for each frequency.
"""

from dataclasses import dataclass, replace

import numpy as np

from qtool.errors import DataError
from qtool.io.traces.headers import set_word
from qtool.io.traces.layout import Block
from qtool.numerics.arrays import Array
from qtool.options.stransform import KINDS

_MAGIC = (81, 84, 70)  # "QTF"
VERSION = 1
DESCRIPTOR_SAMPLES = 8


@dataclass(frozen=True)
class Descriptor:
    """What the inverse needs. `kind` is None for a transform that cannot be inverted."""

    kind: str | None
    freqs: int
    voices: int
    width: float

    @property
    def traces(self) -> int:
        """Traces written for each input trace."""
        return 1 + 2 * self.freqs

    def values(self) -> list[float]:
        """The first samples of a descriptor trace."""
        code = KINDS.index(self.kind) + 1 if self.kind else 0
        return [*_MAGIC, VERSION, code, self.freqs, self.voices, self.width]

    @classmethod
    def read(cls, trace: Array, name: str) -> "Descriptor":
        """The descriptor in the first trace of a file."""
        if len(trace) < DESCRIPTOR_SAMPLES or tuple(trace[:3]) != _MAGIC:
            raise DataError(
                f"{name}: this is not a time-frequency file, so it has no inverse.\n"
                "--inverse reads what `qtool stransform --attribute complex` wrote."
            )
        version, code, freqs, voices, width = trace[3:DESCRIPTOR_SAMPLES].tolist()
        if version > VERSION:
            raise DataError(f"{name}: format version {version:g} needs a newer qtool.")
        if code == 0:
            raise DataError(
                f"{name}: it holds only some frequencies, or was made with --ends zero, so the "
                "traces cannot be restored from it."
            )
        sane = 1 <= freqs <= 2**25 / len(trace) and 1 <= voices <= 256 and 0.1 <= width <= 10
        if not sane or code not in range(1, len(KINDS) + 1):
            raise DataError(f"{name}: its descriptor trace is damaged.")
        return cls(KINDS[int(code) - 1], int(freqs), int(voices), width)


def frequency_gathers(block: Block, values: Array, freqs: Array, byte: int) -> Block:
    """(traces, freqs, samples) values as traces, with each frequency in mHz at `byte`."""
    size = len(freqs)
    headers = block.headers.repeat(size, axis=0)
    set_word(headers, (byte, 4), block.layout.endian, np.tile(np.rint(1000 * freqs), len(block)))
    index = (block.index[:, None] * size + np.arange(size)).ravel()
    return Block(block.layout, index, headers, values.reshape(len(index), -1))


def pack(block: Block, spectrum: Array, freqs: Array, descriptor: Descriptor, byte: int) -> Block:
    """The traces of a complex file."""
    values = np.empty((len(block), descriptor.traces, block.layout.samples), np.float32)
    values[:, 0] = 0
    values[:, 0, :DESCRIPTOR_SAMPLES] = descriptor.values()
    values[:, 1::2], values[:, 2::2] = spectrum.real, spectrum.imag
    packed = frequency_gathers(block, values, np.append(0, freqs.repeat(2)), byte)
    packed.headers[:: descriptor.traces] = block.headers
    return packed


def unpack(block: Block, descriptor: Descriptor, name: str) -> tuple[Block, Array]:
    """The original headers, as a block, and the (traces, freqs, samples) coefficients."""
    size = descriptor.traces
    heads = block[::size]
    intact = np.isclose(heads.data[:, :DESCRIPTOR_SAMPLES], descriptor.values()).all(axis=1)
    if len(block) % size or not np.all(intact):
        trace = heads.index[-1 if np.all(intact) else np.argmin(intact)] + 1
        raise DataError(
            f"{name}: the gather at trace {trace} is not {size} traces led by a descriptor; the "
            "file was cut, sorted or processed."
        )
    values = block.data.reshape(len(heads), size, -1)
    spectrum = np.empty(values[:, 1::2].shape, np.complex64)
    spectrum.real = values[:, 1::2]
    spectrum.imag = values[:, 2::2]
    return replace(heads, index=heads.index // size), spectrum
