"""Time-frequency transforms of an input, as traces or as CSV."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from qtool.engine.runner import Runner
from qtool.engine.traces import TraceJob, blockwise
from qtool.errors import DataError, UsageError
from qtool.io.tables.qtables import csv_text
from qtool.io.traces import tf_file
from qtool.io.traces.layout import Block
from qtool.numerics.arrays import Array
from qtool.options.stransform import FREQUENCY_MARK, StransformOptions, TransformSettings
from qtool.steps.inputs.dataset import Dataset
from qtool.steps.inputs.overburden import TimeOf, fixed_time, on_surface
from qtool.transforms.attributes import AT_FREQUENCY, OVER_FREQUENCY
from qtool.transforms.bank import Transform
from qtool.transforms.choose import invert, make_transform

_TASK_CELLS = 2_000_000
_ATTRIBUTE_FREQUENCIES = 125
MAX_VOLUMES = 500
_MOST_IN_HEADER = 2e6  # hertz, as mHz in four bytes


def checked_transform(dataset: Dataset, settings: TransformSettings) -> Transform:
    """The transform of these settings for this input."""
    for name in ("freqs", "band"):
        dataset.sampling.check_frequencies(name, getattr(settings, name))
    return make_transform(settings, dataset.layout.samples, dataset.layout.dt)


def transform_array(transform: Transform, data: Array, runner: Runner) -> Array:
    """The whole transform of traces in memory."""
    out = transform.allocate(len(data))
    # Small tasks, so that a slow core keeps no other waiting.
    step = max(1, min(4 * _TASK_CELLS * len(data) // out.size, len(data) // (2 * runner.jobs)))
    parts = [slice(first, first + step) for first in range(0, len(data), step)]
    for _ in runner.map(lambda part: transform(data[part], out[part]), parts, "Transforming"):
        pass
    return out


@dataclass(frozen=True)
class Decomposition:
    """Turns a block into the blocks that the options ask for."""

    transform: Transform
    options: StransformOptions

    @classmethod
    def of(cls, dataset: Dataset, options: StransformOptions) -> "Decomposition":
        """Check the options against the input."""
        summed = options.attribute in OVER_FREQUENCY and options.kind in ("s", "gabor")
        coarse = dataset.layout.nyquist / _ATTRIBUTE_FREQUENCIES
        if summed and not (options.freqs or options.df) and dataset.layout.samples > 250:
            options = replace(options, df=coarse)  # finer bins would add nothing to these
        if options.attribute == "complex" and dataset.layout.samples < tf_file.DESCRIPTOR_SAMPLES:
            raise DataError(
                f"{dataset.traces.name}: a complex file needs 8 samples or more a trace."
            )
        transform = checked_transform(dataset, options)
        return cls(transform, options)

    @property
    def paths(self) -> list[str | None]:
        """The outputs: one, or one for each frequency."""
        output = self.options.output
        freqs = self.transform.freqs
        if not output or FREQUENCY_MARK not in output:
            return [output]
        if len(freqs) > MAX_VOLUMES:
            raise UsageError(
                f"that would be {len(freqs)} files, past the limit of {MAX_VOLUMES}; choose the "
                "frequencies with --freqs, or --band and --df."
            )
        return [output.replace(FREQUENCY_MARK, f"{frequency:.6g}") for frequency in freqs]

    @property
    def growth(self) -> int:
        """Traces in each output for each trace of the input."""
        if self.options.attribute == "complex":
            return self._descriptor.traces
        single = self.options.attribute in OVER_FREQUENCY or self.paths != [self.options.output]
        return 1 if single else len(self.transform.freqs)

    @property
    def _descriptor(self) -> tf_file.Descriptor:
        options = self.options
        kind = options.kind if options.invertible else None
        return tf_file.Descriptor(kind, len(self.transform.freqs), options.voices, options.width)

    def __call__(self, block: Block) -> Sequence[Block]:
        attribute = self.options.attribute
        byte = self.options.frequency_byte
        spectrum = self.transform(block.data if attribute == "complex" else block.live_data)
        freqs = self.transform.freqs
        if attribute == "complex":
            return [tf_file.pack(block, spectrum, freqs, self._descriptor, byte)]
        if attribute in OVER_FREQUENCY:
            return [replace(block, data=OVER_FREQUENCY[attribute](spectrum, self.transform))]
        if attribute == "phase":
            spectrum *= self._from_time_zero(block)[..., None]
        values = AT_FREQUENCY[attribute](spectrum)
        if FREQUENCY_MARK in (self.options.output or ""):
            return [replace(block, data=values[:, row]) for row in range(len(freqs))]
        return [tf_file.frequency_gathers(block, values, freqs, byte)]

    def _from_time_zero(self, block: Block) -> Array:
        """(traces, freqs) factors that refer phases to time 0, not to each trace's first sample."""
        has_local_phase = self.options.kind in ("cwt", "sst")
        delays = np.zeros(len(block)) if has_local_phase else block.delays
        return np.exp(-2j * np.pi * np.outer(delays, self.transform.freqs)).astype(np.complex64)

    def job(self, dataset: Dataset) -> TraceJob:
        """The job that writes traces."""
        in_headers = self.options.attribute == "complex" or self.paths == [self.options.output]
        in_headers &= self.options.attribute not in OVER_FREQUENCY
        if in_headers and self.transform.freqs.max() > _MOST_IN_HEADER:
            raise DataError(
                "frequencies above 2 MHz do not fit the header word of a gather. Write a file for "
                f"each with -o 'NAME_{FREQUENCY_MARK}.sgy', or spectra with --times."
            )
        # Even one frequency needs room for the traces' own spectra.
        traces = max(1, _TASK_CELLS // ((len(self.transform.freqs) + 8) * self.transform.samples))
        return blockwise("Transforming", dataset.traces, self, self.growth, traces)

    def spectra_job(self, dataset: Dataset) -> TraceJob:
        """The job whose tasks each give some CSV text: the header line, and then rows."""
        dataset.sampling.check_times("times", *(self.options.times or ()))
        times: list[TimeOf] = [partial(fixed_time, time) for time in self.options.times or ()]
        if self.options.horizon:
            for surface in dataset.surfaces(self.options.horizon):
                times.append(partial(on_surface, surface, False))
        traces = int(np.clip(50_000 // (len(times) * len(self.transform.freqs)), 1, 256))
        return blockwise("Transforming", dataset.traces, partial(self._spectra, times), 1, traces)

    def _spectra(self, times: list[TimeOf], block: Block) -> list[str]:
        layout = block.layout
        attribute = self.options.attribute
        wanted = np.stack([time(block) for time in times], axis=1)
        sample = np.rint(np.nan_to_num((wanted - block.delays[:, None]) / layout.dt, nan=-1))
        inside = (sample >= 0) & (sample < layout.samples)
        parts = [
            self.transform.at(block.live_data, at.astype(int)) * self._from_time_zero(block)
            for at in np.where(inside, sample, 0).T
        ]
        spectrum = np.stack(parts, axis=1).reshape(inside.size, -1)
        columns = {name: values.repeat(len(times)) for name, values in block.location().items()}
        columns["time"] = np.where(
            inside, block.delays[:, None] + sample * layout.dt, wanted
        ).ravel()
        if attribute in OVER_FREQUENCY:
            values = {
                attribute.replace("-", "_"): OVER_FREQUENCY[attribute](spectrum, self.transform)
            }
        else:
            columns = {name: column.repeat(spectrum.shape[1]) for name, column in columns.items()}
            columns["frequency"] = np.tile(self.transform.freqs, len(spectrum))
            values = {"real": spectrum.real, "imaginary": spectrum.imag}
            values = (
                values if attribute == "complex" else {attribute: AT_FREQUENCY[attribute](spectrum)}
            )
        for name, column in values.items():
            columns[name] = np.where(
                inside.reshape(-1, 1), column.reshape(inside.size, -1), np.nan
            ).ravel()
        return [csv_text(columns, header=block.index[0] == 0)]


def inverse_job(dataset: Dataset) -> TraceJob:
    """The job that restores traces from a complex file."""
    name = dataset.traces.name
    descriptor = tf_file.Descriptor.read(dataset.sample.data[0], name)
    size = descriptor.traces
    traces = size * max(1, _TASK_CELLS // (size * dataset.layout.samples))
    job = blockwise("Inverting", dataset.traces, partial(_restored, descriptor, name), 1, traces)
    return replace(job, count=job.count and job.count // size)


def _restored(descriptor: tf_file.Descriptor, name: str, block: Block) -> list[Block]:
    heads, spectrum = tf_file.unpack(block, descriptor, name)
    assert descriptor.kind
    return [
        replace(heads, data=invert(spectrum, descriptor.kind, descriptor.voices, descriptor.width))
    ]
