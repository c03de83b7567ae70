"""Where `compensate` gets t* from: a number, a table, a volume or an array."""

import os
import re
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from qtool.errors import DataError, UsageError
from qtool.io.opening.detect import looks_binary
from qtool.io.opening.reader import open_input
from qtool.io.traces import textual
from qtool.io.traces.headers import TEXT_BLOCK
from qtool.io.traces.layout import Block
from qtool.io.traces.sources import Source
from qtool.model.places import Places
from qtool.model.qmodel import QModel, below_start, model_from_table, row_trust, sampled_tstar
from qtool.model.qtable import QTable, has_mark
from qtool.numerics.arrays import Array, divide_up
from qtool.options.common import Reading
from qtool.reporting import Report
from qtool.steps.inputs.dataset import Dataset

# Gives t* at every sample of a block, from the start time of each trace.
TstarOf = Callable[[Block, Array], Array]
_SLOWEST_ROCK = 1400.0  # m/s, as a mean from the surface
_ROUNDING = 1e-3  # of t*
_MAX_VOLUME_VALUES = 20_000_000
_MAX_VOLUME_LAYERS = 500
_CHECKED_TRACES = 200


def tstar_source(
    dataset: Dataset, q: object, name: str = "the Q table", is_average: bool = False
) -> TstarOf:
    """The t* of a number, a Q table, a Q volume's file, or an array of Q. The last two may be of
    average Q."""
    if isinstance(q, float):
        return partial(model_tstar, QModel.layered([1 / q], []))
    if isinstance(q, QTable):
        return partial(model_tstar, table_model(dataset, q, name))
    if not isinstance(q, str):
        inv_q = _checked_array(dataset, q)
        if is_average:
            inv_q = _as_interval(inv_q, dataset.sample.times[:1], "the array", dataset.report)
        return partial(_array_tstar, inv_q)
    return _volume_source(dataset, q, is_average)


def hanging_tstar(table: QTable, usual_start: float) -> TstarOf:
    """The t* of one Q function that moves up and down with each trace's start."""
    return partial(_hanging_tstar, model_from_table(table, {}, "the Q table"), usual_start)


def _hanging_tstar(model: QModel, usual_start: float, block: Block, start: Array) -> Array:
    return model.tstar({}, below_start(block.times, start) + usual_start, np.array([usual_start]))


def _as_interval(inv_q: Array, times: Array, name: str, report: Report | None = None) -> Array:
    """The 1/Q that holds from each sample to the next, from its average since time 0."""
    tstar = inv_q.astype(float) * times.clip(0)
    # A fall is negative loss only if it is more than the rounding of the averages.
    falls = np.maximum.accumulate(tstar, axis=1) - tstar > _ROUNDING * tstar.max()
    if report and falls.any():
        time = np.broadcast_to(times, falls.shape)[falls][0]
        report.warn(
            f"{name}: its average Q rises so fast that it implies a negative loss, first at "
            f"{time:g} s. Such intervals get no gain."
        )
    steps = np.diff(np.maximum.accumulate(tstar, axis=1)) / np.diff(times)
    steps[:, 0] = inv_q[:, 1]  # the first sample also stands for all above it
    return np.column_stack([steps, steps[:, -1]])


def names_volume(path: str) -> bool:
    """Whether a source of Q holds traces, and not a table."""
    return path != "-" and os.path.isfile(path) and looks_binary(path)


def model_tstar(model: QModel, block: Block, start: Array) -> Array:
    """t* through a layered model."""
    where = block.location() if model.places.keys else {}
    return model.tstar(where, block.times, start[:1] if (start == start[0]).all() else start)


def table_model(dataset: Dataset, table: QTable, name: str) -> QModel:
    """The model of a table on this input, with a report of what had to be filled."""
    trust = row_trust(table)
    report = dataset.report
    if trust.any() and np.nanmax(table["t_top"]) > max(10 * dataset.span[1], 20):
        raise DataError(
            f"{name}: its times reach {np.nanmax(table['t_top']):g} s, far past the record's end "
            f"at {dataset.span[1]:g} s.\nFor milliseconds, head the columns t_top_ms,t_base_ms or "
            "time_ms."
        )
    if _looks_one_way(table):
        report.warn(
            f"{name}: its times look like a VSP's one-way times, and the traces' are two-way. "
            "Write it with `estimate --vsp --two-way`."
        )
    if has_mark(table, "intrinsic"):
        report.warn(
            f"{name}: its Q is intrinsic, so it leaves out the loss by scattering. Compensation "
            "needs the apparent Q; measure it without --intrinsic."
        )
    located = any(np.isfinite(table[key]).any() for key in ("inline", "crossline"))
    where = dataset.locations() if located else dataset.sample.location()
    model = model_from_table(table, where, name)
    leaning = int(np.sum(trust < 0.5))
    if leaning == len(table):
        report.warn(f"{name}: no row is well known, so their mean was applied.")
    elif leaning:
        report.note(
            f"{name}: filled {leaning:,} poorly known rows of {len(table):,} from their neighbours."
        )
    if lossless := int(np.sum((trust >= 0.5) & (table["inv_q"] <= 0))):
        report.note(f"{name}: {lossless:,} of {len(table):,} rows show no loss, and get no gain.")
    scattered = np.isin(table["flag"], ("negative", "unresolved"))
    if model.places.keys and np.mean(scattered & (trust < 1)) > 0.25:
        report.warn(
            f"{name}: {scattered.mean():.0%} of the rows are negative or unresolved. Estimate "
            "again with a larger --radius."
        )
    if model.places.keys:
        report.note(f"{name}: {model.places.describe()}.")
    dataset.check_overlap(model.places, name)
    return model


def _looks_one_way(table: QTable) -> bool:
    """Whether a VSP's depths grow as fast with its times as sound travels, and not half as fast."""
    known = np.isfinite(table["z_base"]) & (table["t_base"] > 0)
    if not known.any() or has_mark(table, "two-way"):
        return False
    return bool(np.median(table["z_base"][known] / table["t_base"][known]) > _SLOWEST_ROCK)


def _checked_array(dataset: Dataset, q: object) -> Array:
    values = np.asarray(q, float)
    shape = (dataset.source.count, dataset.layout.samples)
    if values.shape not in ((), shape[1:], shape, (shape[0], 1)) or not (values > 0).all():
        raise UsageError(f"an array of Q must be positive, and shaped {shape[1:]} or {shape}.")
    return np.broadcast_to(1 / values, shape if values.ndim == 2 else (1, shape[1]))


def _array_tstar(inv_q: Array, block: Block, start: Array) -> Array:
    rows = inv_q[block.index] if len(inv_q) > 1 else inv_q
    return _shared(sampled_tstar(rows, block.times, start, block.layout.dt))


def _shared(tstar: Array) -> Array:
    """One row if all are alike, which lets the faster filter run."""
    return tstar[:1] if (tstar[-1] == tstar[0]).all() and (tstar == tstar[0]).all() else tstar


def _inverse_q(volume: Source, block: Block, is_average: bool) -> Array:
    bad = block.data < 1e-3
    if bad.any():
        trace, sample = np.argwhere(bad)[0]
        raise DataError(
            f"{volume.name}: trace {block.index[trace] + 1}, sample {sample + 1} is "
            f"{block.data[trace, sample]:g}, but a volume of Q must be above 0 throughout."
        )
    inv_q = 1 / block.data
    return _as_interval(inv_q, block.times, volume.name) if is_average else inv_q


def _volume_source(dataset: Dataset, path: str, is_average: bool) -> TstarOf:
    warnings: list[str] = []
    with open_input(path, Reading(), warnings) as volume:
        assert isinstance(volume, Source)
    volume.use_keys(replace(volume.layout, keys=dataset.layout.keys))
    for warning in warnings:
        dataset.report.warn(f"{path}: {warning}")
    preamble = volume.layout.preamble
    history = " ".join(textual.lines_of(preamble[:TEXT_BLOCK])) if preamble else ""
    if not is_average and re.search(r"qtool \S+ estimate .*--q-kind=average", history):
        dataset.report.note(f"{path}: its textual header says that it holds average Q.")
        is_average = True
    if is_average:
        some = volume.spread(_CHECKED_TRACES)
        _inverse_q(volume, some, is_average=False)
        _as_interval(1 / some.data, some.times, path, dataset.report)
    sample = dataset.sample
    layout = dataset.layout
    matched = (volume.layout.samples, volume.layout.dt) == (layout.samples, layout.dt)
    matched &= sample.index.max() < volume.count and volume.count > 1
    if matched and not _mismatch(volume.take(sample.index), sample).any():
        dataset.report.note(f"{path}: a Q volume, read trace for trace.")
        return _MatchedVolume(volume, is_average)
    model = _volume_model(volume, dataset, is_average)
    dataset.report.note(f"{path}: a Q volume, {model.places.describe()}.")
    dataset.check_overlap(model.places, path)
    return partial(model_tstar, model)


def _mismatch(volume: Block, traces: Block) -> Array:
    """Traces whose place or delay differs from the volume's. An unset key matches anything."""
    differs = volume.delays != traces.delays
    for key in ("cdp", "inline", "crossline"):
        ours = traces.key(key)
        theirs = volume.key(key)
        differs |= (ours != theirs) & (ours != 0) & (theirs != 0)
    return differs


@dataclass(frozen=True)
class _MatchedVolume:
    volume: Source
    is_average: bool

    def __call__(self, block: Block, start: Array) -> Array:
        volume = self.volume
        if block.index.max() >= volume.count:
            raise DataError(f"{volume.name}: it ends at trace {volume.count}, before the data do.")
        q = volume.take(block.index)
        differs = _mismatch(q, block)
        if differs.any():
            trace = block.index[differs.argmax()] + 1
            raise DataError(f"{volume.name}: trace {trace} lies elsewhere than that of the data.")
        inv_q = _inverse_q(volume, q, self.is_average)
        return _shared(sampled_tstar(inv_q, block.times, start, block.layout.dt))


def _volume_model(volume: Source, dataset: Dataset, is_average: bool) -> QModel:
    """A volume on another grid or sampling, averaged into layers and interpolated by location."""
    layout = volume.layout
    firsts = np.arange(0, layout.samples, divide_up(layout.samples, _MAX_VOLUME_LAYERS))
    if volume.count * len(firsts) > _MAX_VOLUME_VALUES:
        raise DataError(
            f"{volume.name}: past the limit of {_MAX_VOLUME_VALUES // len(firsts):,} traces, a Q "
            "volume must match the data trace for trace. Use a Q table, or a coarser volume."
        )
    blocks = (volume.read(at, at + 256) for at in range(0, volume.count, 256))
    lengths = np.diff(firsts, append=layout.samples)
    places = []
    layers = []
    delays = set()
    for block in blocks:
        inv_q = _inverse_q(volume, block, is_average)
        layers.append(np.add.reduceat(inv_q, firsts, axis=1) / lengths)
        places.append(block.location())
        delays |= set(block.delays.tolist())
    if len(delays) > 1:
        raise DataError(
            f"{volume.name}: its delay varies, so it must match the data trace for trace."
        )
    keys = [key for key in places[0] if key != "trace"]
    located = {key: np.concatenate([place[key] for place in places]) for key in keys}
    found, place = Places.of_rows(located, dataset.locations(), volume.name)
    if len(found.points) < volume.count:
        raise DataError(
            f"{volume.name}: its headers do not give each trace a place of its own, and it does "
            "not match the data trace for trace. See --key."
        )
    boundaries = delays.pop() + firsts[None, 1:] * layout.dt
    return QModel(found, boundaries, np.concatenate(layers)[np.argsort(place)])
