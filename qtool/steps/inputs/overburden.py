"""The time on each trace at which attenuation begins."""

from collections.abc import Callable
from functools import partial

import numpy as np

from qtool.attenuation.multiples import PLAIN_ECHO, water_echo
from qtool.attenuation.sea_floor import FloorPicks, pick_sea_floor
from qtool.errors import DataError, UsageError
from qtool.io.traces.layout import Block
from qtool.model.places import Places, Surface
from qtool.model.qtable import LOCATION_COLUMNS, QTable
from qtool.model.units import METRES, range_text, times_text
from qtool.numerics.arrays import Array
from qtool.numerics.sampling import end_to_end
from qtool.options.common import Overburden, Word, header_word
from qtool.spectra.picking import first_arrival
from qtool.steps.inputs.dataset import Dataset

# Gives a time for each trace of a block, or one time for all.
TimeOf = Callable[[Block], Array]
_PICKED_TRACES = 1024
_PICKED_SAMPLES = 1_000_000
_PICKED_GATHERS = 100
_FLAT_SAMPLES = 6  # picks that differ by less are one time, and the faster filter runs
_SLOWEST_IN_FEET = 3000  # water carries sound at 1500 m/s, or 4900 ft/s
_DEEPEST_MUTE = 0.5  # seconds; land stacks begin above this


def start_times(dataset: Dataset, options: Overburden, seek_water: bool = False) -> TimeOf:
    """The start time that the options ask for. If they give none, `seek_water` looks for a sea
    floor, and takes it where there plainly is one."""
    bottom = options.water_bottom
    if options.picks_water or (seek_water and bottom is None and options.start is None):
        return _sea_floor(dataset, asked=bottom is not None)
    if bottom is None or isinstance(bottom, float):
        name, time = ("start", options.start or 0.0) if bottom is None else ("water_bottom", bottom)
        dataset.sampling.check_times(name, time or None, above=True)
        return partial(fixed_time, time)
    if isinstance(bottom, str) and bottom == "header":
        times: TimeOf = partial(
            _from_depth, _water_speed(options.water_velocity, dataset.layout.length_unit)
        )
    else:
        times = picked_times(dataset, "water_bottom", bottom)
    sample = dataset.sample.alive()
    found = times(sample)
    if str(bottom).startswith("header") and (not found.any() or np.median(found) > dataset.span[1]):
        raise DataError(
            f"{dataset.traces.name}: --water-bottom {bottom} gives {np.median(found):g} s, which "
            "is no time in the record.\nUse header:BYTE, --key water_depth=BYTE, auto or a file."
        )
    if isinstance(bottom, str) and bottom.startswith("header"):
        if not found.all():
            dataset.report.note("Where the header's water depth is 0, its neighbours' is taken.")
        times = partial(_across_gaps, times, sample.index[found != 0], found[found != 0])
    return times


def tell_floor(dataset: Dataset, options: Overburden, start: TimeOf) -> None:
    """Say where the sea floor lies, if one was found or read."""
    times = start(dataset.sample.alive())
    if options.start is None and not isinstance(options.water_bottom, float) and times.any():
        dataset.report.note(f"Water bottom: {range_text(times.min(), times.max())}.")


def floor_picks(dataset: Dataset) -> tuple[Block, FloorPicks] | None:
    """A spread of live traces, with their picks; None if all are dead."""
    if dataset.geometry.kind == "gathers":  # farther traces begin with first breaks or a mute
        index = _nearest_offsets(dataset)
        lines = np.zeros(len(index))
    else:
        most = min(_PICKED_TRACES, max(2, _PICKED_SAMPLES // dataset.layout.samples))
        lines, index = dataset.geometry.spread(most)
    block = dataset.source.take(index)
    live = np.flatnonzero(block.live_data.any(axis=1))
    if not live.size:
        return None
    block = block[live]
    return block, pick_sea_floor(block.live_data, block.delays, block.layout.dt, lines[live])


def warn_of_multiples(dataset: Dataset, start: TimeOf) -> None:
    """Warn if the record repeats itself at the sea floor's time. Gathers are searched for a floor
    even if none was asked for."""
    traces = dataset.sample.alive()
    floors = start(traces)
    if dataset.geometry.kind == "gathers":
        found = floor_picks(dataset)
        if found is None or not (found[1].has_water or floors.any()):
            return
        traces = found[0]
        floors = found[1].times
    if not floors.any():
        return
    echo = water_echo(traces.live_data, dataset.layout.dt, floors)
    if echo > PLAIN_ECHO:
        dataset.report.warn(
            f"{dataset.traces.name}: water-layer multiples are left in: the record repeats itself "
            f"after {times_text(float(np.median(floors)), decimals=2)} (correlation {-echo:.2f}).\n"
            "They pass for less loss, so the rock's Q is lower than this one, by more than its "
            "error bar. Remove them first."
        )


def _sea_floor(dataset: Dataset, asked: bool) -> TimeOf:
    """The sea floor, picked on a spread of traces, and interpolated between them."""
    name = dataset.traces.name
    none = partial(fixed_time, 0.0)
    found = floor_picks(dataset) if asked or dataset.geometry.kind != "gathers" else None
    if found is None:
        return none
    block, picks = found
    if not (asked or picks.marine):
        doubt = (
            f"{name}: the data begin at about {np.median(picks.times):.2f} s, but with no clear "
            "sea floor, so none is taken. If that is water, give --water-bottom auto."
        )
        if (picks.ends_a_mute or picks.has_water) and np.median(picks.times) > _DEEPEST_MUTE:
            dataset.report.warn(doubt)
        elif picks.has_water:
            dataset.report.note(doubt)
        return none
    flat = np.ptp(np.percentile(picks.times, [5, 95])) <= _FLAT_SAMPLES * block.layout.dt
    if not picks.sure:
        dataset.report.warn(
            f"{name}: the water bottom is unclear, or its picks jump about. Check it in the "
            "picture, or give --water-bottom a time, a horizon file or header."
        )
    if flat:
        return partial(fixed_time, float(np.median(picks.times)))
    where = {key: values for key, values in block.location().items() if np.isfinite(values).all()}
    places, place = Places.of_rows(where, block.location(), name)
    return partial(on_surface, Surface(places, picks.times[np.argsort(place)]), True)


def _nearest_offsets(dataset: Dataset) -> Array:
    """The live trace of least offset in each of a spread of gathers."""
    count = dataset.geometry.shape[0]
    nearest = []
    for row in end_to_end(_PICKED_GATHERS, count).tolist():
        gather = dataset.source.take(dataset.geometry.row(row)).alive()
        nearest.append(gather.index[np.abs(gather.key("offset")).argmin()])
    return np.array(nearest)


def picked_times(dataset: Dataset, name: str, picks: object) -> TimeOf:
    """Times from `auto`, `header:BYTE`, a file, or an array with one for each trace."""
    if not isinstance(picks, str):
        values = np.asarray(picks, float)
        if values.shape != (dataset.source.count,):
            raise UsageError(
                f"{name} needs one time for each of the {dataset.source.count} traces."
            )
        return partial(_from_array, values)
    if picks == "auto":
        return _picked
    if picks.startswith("header:"):
        return partial(_from_word, header_word(picks.removeprefix("header:")))
    return partial(on_surface, dataset.surfaces(picks)[0], True)


def fixed_time(time: float, block: Block) -> Array:
    """The same time on every trace."""
    return np.full(len(block), time)


def on_surface(surface: Surface, extend: bool, block: Block) -> Array:
    """A horizon's time on each trace."""
    return surface.at(block.location(), extend)


def _from_array(values: Array, block: Block) -> Array:
    return values[block.index]


def _picked(block: Block) -> Array:
    return block.delays + np.nan_to_num(first_arrival(block.data)) * block.layout.dt


def _water_speed(given: float, unit: str) -> float:
    """The speed of sound in water, in the header's unit. Where that is not stated, it is taken to
    be the speed's."""
    given_unit = "ft" if given >= _SLOWEST_IN_FEET else "m"
    return given * METRES[given_unit] / METRES[unit or given_unit]


def _across_gaps(times: TimeOf, known: Array, values: Array, block: Block) -> Array:
    from_header = times(block)
    return np.where(from_header != 0, from_header, np.interp(block.index, known, values))


def _from_word(word: Word, block: Block) -> Array:
    return block.word(word) / 1000


def _from_depth(velocity: float, block: Block) -> Array:
    """Down from the source to the floor, and up to the receiver. Either may be towed deep."""
    water = np.abs(block.elevation("water_depth"))
    towed = np.array([block.source_depth, -block.elevation("depth")])
    towed = np.where((towed > 0) & (towed <= water), towed, 0)
    return (2 * water - towed.sum(axis=0)) / velocity


def table_start(dataset: Dataset, table: QTable, name: str) -> TimeOf | None:
    """Where a table says that the loss begins; None if it does not say, or says time 0."""
    known = np.isfinite(table["t_start"])
    times = table["t_start"][known]
    if not times.any():
        return None
    if not np.ptp(times):
        dataset.sampling.check_times("q", float(times[0]), above=True)
        return partial(fixed_time, float(times[0]))
    located = {key: table[key][known] for key in LOCATION_COLUMNS}
    places, place = Places.of_rows(located, dataset.locations(), name)
    at_places = np.zeros(len(places.points))
    at_places[place] = times
    if np.abs(at_places[place] - times).max() > dataset.layout.dt:
        raise DataError(f"{name}: its t_start differs between the rows of one place; give it one.")
    return partial(on_surface, Surface(places, at_places), True)


def own_floor(dataset: Dataset, usual: float, otherwise: TimeOf | None = None) -> TimeOf:
    """The sea floor of an input whose operator was designed on another, with a floor at the time
    `usual`. If it shows none, it takes that time, or the floor `otherwise`."""
    start = start_times(dataset, Overburden(), seek_water=True)
    times = start(dataset.sample.alive())
    if np.abs(times - usual).max() <= _FLAT_SAMPLES * dataset.layout.dt:
        return partial(fixed_time, usual)  # so that both get the very same filter
    if times.any():
        return start
    if otherwise is None:
        dataset.report.warn(
            f"{dataset.traces.name}: no sea floor was found in it, so the operator's usual one is "
            f"taken, {times_text(usual)}. If that is wrong, give --water-bottom or --start."
        )
    return otherwise or partial(fixed_time, usual)
