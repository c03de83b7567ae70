"""The time on each trace at which attenuation begins."""

from collections.abc import Callable
from functools import partial

import numpy as np

from qtool.errors import DataError, UsageError
from qtool.io.traces.layout import Block
from qtool.jobs.dataset import Dataset
from qtool.model.places import Surface
from qtool.numerics.arrays import Array
from qtool.options.common import Overburden, header_word
from qtool.spectra.picking import first_arrival

# Gives a time for each trace of a block, or one time for all.
TimeOf = Callable[[Block], Array]


def start_times(dataset: Dataset, options: Overburden) -> TimeOf:
    """The start time that the options ask for."""
    bottom = options.water_bottom
    if bottom is None or isinstance(bottom, float):
        name, time = ("start", options.start or 0.0) if bottom is None else ("water_bottom", bottom)
        dataset.check_times(name, time or None, above=True)
        return partial(fixed_time, time)
    if bottom == "header":
        times: TimeOf = partial(_from_depth, options.water_velocity)
    else:
        times = picked_times(dataset, "water_bottom", bottom)
    found = times(dataset.sample.alive())
    if str(bottom).startswith("header") and (not found.any() or np.median(found) > dataset.span[1]):
        raise DataError(
            f"{dataset.traces.name}: --water-bottom {bottom} gives {np.median(found):g} s, which "
            "is no time in the record.\nUse header:BYTE, --key water_depth=BYTE, auto or a file."
        )
    dataset.report.note(f"Water bottom: {found.min():.3f} to {found.max():.3f} s.")
    return times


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


def _from_word(word: tuple[int, int], block: Block) -> Array:
    return block.word(word) / 1000


def _from_depth(velocity: float, block: Block) -> Array:
    return 2 * np.abs(block.elevation("water_depth")) / velocity
