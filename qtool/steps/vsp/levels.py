"""Read the levels of a VSP: put them in order, pick them, and mend or drop the faulty ones."""

from dataclasses import dataclass, replace

import numpy as np

from qtool.errors import DataError
from qtool.estimators.vsp import downgoing as vsp
from qtool.estimators.vsp.fibre import common_noise, gauge_times
from qtool.estimators.vsp.profile import LevelSpectra
from qtool.estimators.vsp.tracking import SPEEDS, follow, impossible_picks, mean_speed
from qtool.io.tables.first_breaks import read_first_breaks
from qtool.io.traces.headers import TRACE_KIND
from qtool.io.traces.layout import DEAD, Block
from qtool.model.units import METRES
from qtool.numerics.arrays import Array
from qtool.options.estimate import EstimateSettings
from qtool.options.kinds import Band
from qtool.spectra.amplitudes import clipped_samples
from qtool.spectra.frames import Problem
from qtool.spectra.tapers import Analyser
from qtool.steps.inputs.dataset import Dataset
from qtool.steps.inputs.overburden import picked_times
from qtool.steps.stacks.paired import window_length

MAX_LEVELS = 5000
_USUAL_MEDIAN = 9
_VERTICAL, _HORIZONTAL = (15, 12, 1), (13, 14, 16, 17)  # trace codes; rotated ones come first
_NEEDED_AFTER_PICK = 0.3  # of a window must be recorded
_USUAL_SPEED = 2500.0  # m/s
_NAMED_RUNS = 12


@dataclass(frozen=True)
class Levels:
    """The levels from the top down. `depths` are in the file's unit, which is `metres` long.

    `down` holds each level's downgoing wave, with its pick in the middle, from a median of `median`
    levels. It is zero where `problems` says why a level cannot be used. In a fibre, the wave
    crosses the gauge in `gauge_times`.
    """

    block: Block
    depths: Array
    metres: float
    picks: Array
    problems: Array
    down: Array
    analyser: Analyser
    median: int
    gauge_times: Array | None

    def spectra(self, band: Band | None, part: float = 1.0) -> LevelSpectra:
        """The spectra of the downgoing waves, in that part of the window."""
        whole = self.analyser.length
        length = 2 * round(part * whole / 2) if part < 1 else whole
        frames = self.down[:, whole - length : whole + length]
        analyser = replace(self.analyser, length=length)
        return LevelSpectra.of(frames, analyser, band, self.gauge_times)


def read_levels(dataset: Dataset, settings: EstimateSettings) -> Levels:
    """The levels of the input. What is wrong with any of them is reported."""
    block, depths, picks = _from_the_top(dataset, settings)
    dt = dataset.layout.dt
    delays = block.delays
    metres = METRES[dataset.length_unit]
    window = settings.window or vsp.usual_window(block.live_data, dt)
    analyser = Analyser("taper", window_length(window, dt), dt)

    is_clipped = np.count_nonzero(clipped_samples(block.live_data), axis=1) > 0
    data = np.where(is_clipped[:, None], np.float32(0), block.live_data)
    noise = None if np.ptp(delays) else common_noise(data, (picks - delays) / dt, analyser.length)
    if noise is not None:
        dataset.report.note("Took out the noise that all channels share.")
        data -= np.where(data.any(axis=1, keepdims=True), noise.astype(np.float32), 0)
        if picks_on_data(settings.first_breaks):
            picks = np.where(np.isfinite(picks), delays + vsp.first_breaks(data) * dt, np.nan)
    followed = follow(data, delays, picks, analyser)
    data = np.where(followed.reversed[:, None], -data, data)
    if picks_on_data(settings.first_breaks):
        picks = vsp.refined_picks(data, delays, followed.picks, analyser)
    is_bad_pick = _bad_picks(dataset, depths * metres, np.where(is_clipped, np.nan, picks))
    data[is_bad_pick] = 0
    _name(dataset, block, followed.reversed, "reversed in polarity; turned the right way")
    _name(dataset, block, is_clipped, "clipped; left out")
    _name(dataset, block, is_bad_pick, "picked at an impossible velocity; left out")

    median = settings.median or _USUAL_MEDIAN
    down = vsp.downgoing(vsp.aligned(data, delays, picks, analyser), median)
    ends = delays + dataset.layout.samples * dt
    off_record = (picks + _NEEDED_AFTER_PICK * analyser.duration > ends) | (picks < delays)
    reasons = {
        Problem.DEAD: ~block.live_data.any(axis=1),
        Problem.CLIPPED: is_clipped,
        Problem.NO_HORIZON: np.isnan(picks),
        Problem.BAD_PICK: is_bad_pick,
        Problem.OFF_RECORD: off_record | ~down.any(axis=1),
    }
    problems = np.select(list(reasons.values()), list(reasons))
    down[problems > 0] = 0
    gauge = gauge_times(depths, picks, settings.gauge_length) if settings.gauge_length else None
    return Levels(block, depths, metres, picks, problems, down, analyser, median, gauge)


def _bad_picks(dataset: Dataset, depths: Array, picks: Array) -> Array:
    speed = mean_speed(depths, picks)
    if speed < SPEEDS[0] or speed > SPEEDS[1]:
        dataset.report.warn(
            f"{dataset.traces.name}: its depths and first breaks give {speed:.3g} m/s, which no "
            "rock has. Q does not depend on the depths, but check their unit and scalar (byte 69)."
        )
        depths = depths * _USUAL_SPEED / speed
    return impossible_picks(depths, picks, dataset.layout.dt)


def _name(dataset: Dataset, block: Block, faulty: Array, what: str) -> None:
    """Warn of some levels, by their traces' numbers in the file."""
    numbers = np.sort(block.index[faulty]) + 1
    if not numbers.size:
        return
    runs = np.split(numbers, np.flatnonzero(np.diff(numbers) > 1) + 1)
    words = [f"{run[0]} to {run[-1]}" if len(run) > 1 else f"{run[0]}" for run in runs]
    listed = ", ".join(words[:_NAMED_RUNS]) + (", ..." if len(words) > _NAMED_RUNS else "")
    subject = f"{len(numbers)} levels (traces {listed}) are"
    if len(numbers) == 1:
        subject = f"1 level (trace {listed}) is"
    dataset.report.warn(f"{dataset.traces.name}: {subject} {what}.")


def picks_on_data(first_breaks: object) -> bool:
    """Whether the first breaks are left to qtool."""
    return first_breaks is None or (isinstance(first_breaks, str) and first_breaks == "auto")


def _from_the_top(dataset: Dataset, settings: EstimateSettings) -> tuple[Block, Array, Array]:
    """The traces from the top down, with their depths and first breaks."""
    source = dataset.source
    byte = dataset.layout.keys["depth"][0]
    if source.count > MAX_LEVELS:
        raise DataError(
            f"{source.name}: {source.count:,} traces are past the limit of {MAX_LEVELS:,} for "
            "--vsp. Give it one shot and one component."
        )
    block = _one_component(source.read(0, source.count), dataset)
    depths = block.elevation("depth")
    levels = len(set(depths.tolist()))
    if levels == 1:
        raise DataError(
            f"{source.name}: the receiver depth (byte {byte}) is {depths[0]:g} on every trace.\n"
            "Name the word that holds it with --key depth=BYTE."
        )
    if levels <= len(block) / 2:
        raise DataError(
            f"{source.name}: its {len(block)} traces lie at only {levels} depths (byte {byte}).\n"
            "Keep one component and stack repeated shots first, or give --key depth=BYTE."
        )
    stated = settings.first_breaks
    if picks_on_data(stated):
        picks = block.delays + vsp.first_breaks(block.live_data) * block.layout.dt
    elif isinstance(stated, str) and not stated.startswith("header:"):
        picks = _file_picks(dataset, stated, block, depths)
    else:
        picks = picked_times(dataset, "first_breaks", stated)(block)
    picks = np.where(block.live_data.any(axis=1) & (picks != 0), picks, np.nan)
    known = np.isfinite(picks)
    if known.sum() < 2 or np.ptp(picks[known]) == 0 or np.median(picks[known]) > dataset.span[1]:
        raise DataError(
            f"{source.name}: the first breaks are not times that differ from level to level "
            "within the record.\nCheck --first-breaks; a header word must be in ms."
        )
    # Files count depth either way; down is where the wave arrives later.
    depths = depths * (1 if np.cov(depths[known], picks[known])[0, 1] >= 0 else -1) + 0.0
    order = np.argsort(depths, kind="stable")
    return block[order], depths[order], picks[order]


def _one_component(block: Block, dataset: Dataset) -> Block:
    """The block without auxiliary traces, and with only the vertical of several components."""
    kinds = block.word(TRACE_KIND)
    kept = block.is_seismic | (np.isin(kinds, DEAD) & (block.elevation("depth") != 0))
    vertical = [code for code in _VERTICAL if code in kinds]
    if vertical and np.isin(kinds, _HORIZONTAL).any():
        kept = kinds == vertical[0]
    if kept.all() or not kept.any():
        return block
    codes = ", ".join(map(str, np.unique(kinds[~kept])))
    dataset.report.note(
        f"Left out {np.sum(~kept)} auxiliary or horizontal traces (code {codes} at byte 29)."
    )
    return block[np.flatnonzero(kept)]


def _file_picks(dataset: Dataset, path: str, block: Block, depths: Array) -> Array:
    notes: list[str] = []
    picks = read_first_breaks(
        path, block.location(), np.abs(depths), dataset.span, notes, dataset.length_unit
    )
    for note in notes:
        dataset.report.note(note)
    return picks
