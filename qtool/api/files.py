"""Whole files, to and from memory."""

import os
from collections.abc import Mapping, Sequence
from typing import Any

from qtool.api.calling import (
    Number,
    Path,
    settings_of,
    with_hints,
)
from qtool.api.labelled import Labelled, is_labelled
from qtool.attenuation.operator import Operator
from qtool.attenuation.operator_file import operator_text, read_operator_file
from qtool.engine.runner import Runner
from qtool.engine.traces import blockwise, write_traces
from qtool.io.opening.reader import open_input
from qtool.io.outputs import Outputs
from qtool.io.tables.qtables import csv_text, read_q_table
from qtool.io.traces.section import Section, as_block, from_block
from qtool.io.traces.sources import ArraySource, Source
from qtool.io.traces.writer import Encoder
from qtool.model.qtable import QTable
from qtool.model.tie_table import TieTable
from qtool.options.common import Reading, Writing
from qtool.options.declare import parse_keywords
from qtool.reporting import Report


@with_hints
def read(
    path: Path,
    *,
    dt: Number | None = None,
    samples: int | None = None,
    endian: str | None = None,
    sample_format: int | str | None = None,
    key: str | Mapping[str, int | str] | Sequence[str] | None = None,
    geometry: str | None = None,
    salvage: bool | None = None,
    zero_nonfinite: bool | None = None,
) -> Section:
    """A whole SEG-Y (revision 0 to 2.1) or Seismic Unix file. The keywords are for files that lie.

    Args:
        path: The file, or - for stdin.
        dt (seconds): Sample interval, in place of the headers' (4ms or 0.004).
        samples: Samples in a trace, in place of the headers' count.
        endian: Byte order, if not as detected. One of big, little.
        sample_format: How the samples are really stored: a SEG-Y code, or ibm, int32, int16, ieee,
            float64, int24, int8, int64, uint32, uint16, uint64, uint24, uint8.
        key: Where header keys are, such as inline=9,crossline=21; BYTE:2 is a two-byte word, and
            BYTE:ieee, BYTE:ibm and BYTE:double are floats. Bytes past 240 are in the extra headers.
            Names: record, cdp, offset, depth, water_depth, elevation_scalar, coordinate_scalar,
            delay, x, y, inline, crossline, time_scalar.
        geometry: Which traces are neighbours, if not as detected. One of line, cube, gathers.
        salvage: Keep the whole traces of a truncated input.
        zero_nonfinite: Read NaN and infinite samples as zero.

    >>> import numpy as np
    >>> write("ones.sgy", Section(np.ones((3, 10)), 0.004))
    >>> read("ones.sgy").data.shape
    (3, 10)
    """
    reading = settings_of(Reading, locals())
    warnings: list[str] = []
    with open_input(os.fspath(path), reading, warnings, rewind=True) as source:
        assert isinstance(source, Source)
        block = source.read(0, source.count)
    for warning in warnings:
        Report().warn(f"{path}: {warning}")
    return from_block(block)


def write(
    path: Path,
    content: Section | QTable | TieTable | Operator,
    *,
    output_format: str | None = None,
    output_samples: str | None = None,
    output_endian: str | None = None,
    **other: Any,
) -> None:
    """Write a section as SEG-Y or Seismic Unix, by the suffix; a table as CSV; or an operator as
    JSON.

    Args:
        path: The file, or - for stdout.
        content: What to write.
        output_format: Format of the output, whatever its suffix. One of segy, su, csv, sgy.
        output_samples: Floating-point format of SEG-Y output. Default: ieee. One of ieee, ibm.
        output_endian: Byte order of the output. Default: the input's; from another format, big for
            SEG-Y and this machine's for SU. One of big, little.

    >>> import numpy as np
    >>> write("ones.su", Section(np.ones((3, 10)), 0.002))
    >>> read("ones.su").dt
    0.002
    """
    name = os.fspath(path)
    given = dict(locals())
    writing = settings_of(Writing, given | {"output": name}, parse_keywords(Writing, other))
    with Outputs() as outputs, Runner(jobs=1) as runner:
        if isinstance(content, QTable | TieTable):
            outputs.open(name, binary=False).write(csv_text(content.columns).encode())
            return
        if isinstance(content, Operator):
            outputs.open(name, binary=False).write(operator_text(content).encode())
            return
        source = ArraySource(
            as_block(Labelled.of(content).section(None) if is_labelled(content) else content)
        )
        encoder = Encoder.plan(source.layout, name, writing, "", source.count)
        job = blockwise("Writing", source, lambda block: [block])
        write_traces(job, [(outputs.open(name), encoder)], runner)


def read_q(path: Path) -> QTable:
    """A Q table from CSV: one that qtool wrote, or typed rows. Its times are in seconds.

    >>> with open("q.csv", "w") as file:
    ...     print("t_top,t_base,q", "0,2,80", sep="\\n", file=file)
    >>> read_q("q.csv").inv_q
    array([0.0125])
    """
    return read_q_table(os.fspath(path), Report())


def read_operator(path: Path) -> Operator:
    """The operator in a file that `write` or `--save-operator` made."""
    return read_operator_file(os.fspath(path))
