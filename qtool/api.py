"""The commands as functions. Keywords are the commands' long options, with `_` for `-`."""

import os
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from typing import Any

import numpy as np

from qtool.engine.runner import Report, Runner
from qtool.engine.traces import blockwise, collect, write_traces
from qtool.errors import UsageError
from qtool.io.outputs import Outputs
from qtool.io.tables.qtables import csv_text, read_q_table
from qtool.io.traces.layout import Block
from qtool.io.traces.reader import open_input
from qtool.io.traces.section import Section, as_block, from_block
from qtool.io.traces.sources import ArraySource, Source
from qtool.io.traces.writer import Encoder
from qtool.jobs import denoise as denoise_job
from qtool.jobs import synth as synth_job
from qtool.jobs.compensate import job as compensate_job
from qtool.jobs.dataset import Dataset
from qtool.jobs.estimate import job as estimate_job
from qtool.model.qtable import QTable, join_tables
from qtool.numerics.arrays import Array
from qtool.options.common import Reading, Writing
from qtool.options.compensate import CompensateSettings
from qtool.options.declare import Chosen, build, parse_keywords
from qtool.options.denoise import DenoiseSettings
from qtool.options.estimate import EstimateSettings
from qtool.options.presets import preset_values
from qtool.options.stransform import TransformSettings
from qtool.options.synth import Model

Path = str | os.PathLike[str]
Traces = Section | Array


def _settings(cls: type[Chosen], keywords: dict[str, Any]) -> Chosen:
    return build(cls, parse_keywords(cls, keywords))


def _dataset(data: Traces, dt: float | None, runner: Runner) -> Dataset:
    if not isinstance(data, Section):
        if dt is None:
            raise UsageError("an array needs dt, its sample interval in seconds.")
        data = Section(data, dt)
    return Dataset(ArraySource(as_block(replace(data, dt=dt or data.dt))), runner.report)


@contextmanager
def _working_on(
    data: Traces, dt: float | None, jobs: int | None
) -> Iterator[tuple[Dataset, Runner]]:
    with Runner(jobs=jobs) as runner:
        yield _dataset(data, dt, runner), runner


def _like(data: Traces, block: Block) -> Any:
    """A section for a section, and an array of the same shape for an array."""
    return from_block(block) if isinstance(data, Section) else block.data.reshape(np.shape(data))


def read(path: Path, **overrides: Any) -> Section:
    """A whole SEG-Y or SU file. `overrides` are `dt`, `endian`, `key` and so on."""
    warnings: list[str] = []
    with open_input(
        os.fspath(path), _settings(Reading, overrides), warnings, rewind=True
    ) as source:
        assert isinstance(source, Source)
        block = source.read(0, source.count)
    for warning in warnings:
        Report().warn(f"{path}: {warning}")
    return from_block(block)


def write(path: Path, content: Section | QTable, **options: Any) -> None:
    """Write a section as SEG-Y or SU, or a Q table as CSV.

    `options` are `output_format`, `output_samples` and `output_endian`.
    """
    name = os.fspath(path)
    with Outputs() as outputs, Runner(jobs=1) as runner:
        if isinstance(content, QTable):
            outputs.open(name, binary=False).write(csv_text(content.columns).encode())
            return
        source = ArraySource(as_block(content))
        encoder = Encoder.plan(
            source.layout, name, _settings(Writing, options | {"output": name}), ""
        )
        job = blockwise("Writing", source, lambda block: [block])
        write_traces(job, [(outputs.open(name), encoder)], runner)


def read_q(path: Path) -> QTable:
    """A Q table from CSV."""
    return read_q_table(os.fspath(path))


def synth(preset: Path = "strata", *, version: str = "noisy", **model: Any) -> Section:
    """A synthetic record. `version` is `noisy`, `clean` or `lossless`.

    >>> synth("strata", traces=32, q=60).data.shape
    (32, 751)
    """
    if version not in ("noisy", "clean", "lossless"):
        raise UsageError("version must be noisy, clean or lossless.")
    base = {k: v for k, v in preset_values(os.fspath(preset)).items() if k in Model.declared()}
    with Runner() as runner:
        synthesis = synth_job.prepare(
            build(Model, base, parse_keywords(Model, model)), (version,), runner
        )
        return from_block(collect(synthesis.job(), runner)[0])


def estimate(
    data: Traces, dt: float | None = None, *, jobs: int | None = None, **options: Any
) -> QTable:
    """Measure Q on a section, or on a (traces, samples) array and its `dt`.

    `horizons` may be arrays with a time for each trace, and so may `water_bottom`.

    >>> table = estimate(synth("strata", q=60), times=[0.3, 2.5])
    >>> bool(abs(table.q[0] - 60) < 3), table.flag[0]
    (True, 'ok')
    """
    settings = _settings(EstimateSettings, options)
    with _working_on(data, dt, jobs) as (dataset, runner):
        return join_tables(estimate_job.estimate(dataset, settings, runner).tables)


def compensate(
    data: Traces,
    dt: float | None = None,
    q: float | Path | QTable | Array | None = None,
    *,
    jobs: int | None = None,
    **options: Any,
) -> Any:
    """Undo attenuation; gives a section for a section and an array for an array.

    `q` is a number, `"auto"`, a Q table, a file, or an array of interval Q at every sample.
    """
    settings = _settings(CompensateSettings, options | {"q": q})
    with _working_on(data, dt, jobs) as (dataset, runner):
        reference, other = None, settings.measure_on
        if other is not None:
            section = read(other) if isinstance(other, str) else other
            reference = _dataset(
                section, None if isinstance(section, Section) else dataset.layout.dt, runner
            )
        process = compensate_job.prepare(dataset, settings, runner, reference)
        if settings.save_q and process.table:
            write(settings.save_q, process.table)
        return _like(data, collect(blockwise("Compensating", dataset.source, process), runner)[0])


def denoise(
    data: Traces, dt: float | None = None, *, jobs: int | None = None, **options: Any
) -> Any:
    """Remove random noise; gives a section for a section and an array for an array."""
    settings = _settings(DenoiseSettings, options)
    with _working_on(data, dt, jobs) as (dataset, runner):
        return _like(data, collect(denoise_job.prepare(dataset, settings, runner)[0], runner)[0])


def stransform(
    data: Traces, dt: float | None = None, *, jobs: int | None = None, **options: Any
) -> tuple[Array, Array]:
    """Frequencies, and complex (traces, freqs, samples) coefficients.

    `kind` is `s`, `gabor`, `cwt` or `sst`. The first two default to `rfftfreq(samples, dt)`.

    >>> freqs, spectrum = stransform(np.cos(2 * np.pi * 25 * np.arange(500) * 0.004), 0.004)
    >>> float(freqs[abs(spectrum[:, 250]).argmax()])
    25.0
    """
    from qtool.jobs.stransform import checked_transform, transform_array

    settings = _settings(TransformSettings, options)
    with _working_on(data, dt, jobs) as (dataset, runner):
        transform, traces = checked_transform(dataset, settings), dataset.source
        spectrum = transform_array(transform, traces.read(0, traces.count).data, runner)
    single = not isinstance(data, Section) and np.ndim(data) == 1
    return transform.freqs.copy(), spectrum[0] if single else spectrum


def synchrosqueeze(
    data: Traces, dt: float | None = None, voices: int = 32, **options: Any
) -> tuple[Array, Array]:
    """`stransform` of kind `sst`, with `voices` frequencies in an octave."""
    return stransform(data, dt, kind="sst", voices=voices, **options)


def inverse_transform(spectrum: Array, **options: Any) -> Array:
    """The traces of a whole transform. Give the `kind`, `voices` and `width` that made it."""
    from qtool.transforms.choose import check_whole, invert

    settings = _settings(TransformSettings, options)
    check_whole(np.shape(spectrum), settings)
    return invert(np.asarray(spectrum), settings.kind, settings.voices, settings.width)
