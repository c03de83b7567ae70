"""Read rms velocities: a table, cards, SU parameters or a volume."""

import os
from dataclasses import replace

import numpy as np

from qtool.errors import DataError
from qtool.io.opening.detect import looks_binary
from qtool.io.opening.reader import open_input
from qtool.io.sheets.table import LOCATION_NAMES, Schema, Table
from qtool.io.tables.reading import read_table
from qtool.io.tables.units import TIME_NAMES, in_length_unit, in_seconds, in_traces_coordinates
from qtool.io.tables.unnamed import overlap
from qtool.io.traces.layout import Block
from qtool.io.traces.sources import Source
from qtool.io.traces.surveying import survey
from qtool.model.places import Location, Places
from qtool.model.qtable import LOCATION_COLUMNS
from qtool.model.units import METRES
from qtool.model.velocity import Velocities
from qtool.numerics.arrays import divide_up
from qtool.options.common import Reading

SLOWEST = 100.0
_MAX_VALUES = 20_000_000
_VOLUME_VALUES, _VOLUME_TIMES = (
    2_000_000,
    250,
)  # of a volume, this many are kept; rms velocity is smooth
VELOCITY_SCHEMA = Schema(
    names=LOCATION_NAMES
    | {
        "time": (*TIME_NAMES, "tnmo"),
        "velocity": (
            "v",
            "vel",
            "vrms",
            "v_rms",
            "vnmo",
            "rms_velocity",
            "stacking_velocity",
            "nmo_velocity",
            "v_nmo",
            "vstack",
        ),
    },
    needs=(("time", "velocity"),),
    bare={
        2: ("time", "velocity"),
        3: ("cdp", "time", "velocity"),
        4: ("inline", "crossline", "time", "velocity"),
        5: ("cdp", "x", "y", "time", "velocity"),
        6: ("inline", "crossline", "x", "y", "time", "velocity"),
    },
    times=("time",),
)


def too_slow(velocity: float) -> str:
    """Why a velocity cannot be meant as it stands."""
    return (
        f"a velocity of {velocity:g} looks like km/s; give it in the offsets' units a second, "
        f"such as {1000 * velocity:g} for m/s."
    )


def read_velocities(
    path: str, traces: Location, record: tuple[float, float], notes: list[str], unit: str = "m"
) -> Velocities:
    """Velocities in the traces' `unit` of length a second, with or without locations."""
    if os.path.isfile(path) and looks_binary(path):
        return _from_volume(path, traces, notes, unit)
    table = read_table(path, VELOCITY_SCHEMA, notes)
    for key in LOCATION_COLUMNS:
        table.refuse(np.abs(table.get(key)) > 1e12, f"no usable {key}.")
    table = in_traces_coordinates(_with_usable_keys(table, traces, notes), traces, notes)
    times = table.get("time")
    values = in_length_unit(table, "velocity", unit)
    table.refuse(~(np.abs(times) < 1e7), "this row has no usable time.")
    table.refuse(~((values > 0) & (values < 1e6)), "this row has no usable velocity.")
    table.refuse(values < SLOWEST, too_slow(values[(values < SLOWEST).argmax()]))
    if times.any():  # a pick at time zero says nothing of the unit
        times[times != 0] = in_seconds(table, times[times != 0], record, notes)
    places, place = Places.of_rows({k: table.get(k) for k in LOCATION_COLUMNS}, traces, table.name)
    order = np.lexsort([times, place])
    clash = np.zeros(len(times), bool)
    same = (np.diff(place[order]) == 0) & (np.diff(times[order]) == 0)
    clash[order[1:]] = same & (np.diff(values[order]) != 0)
    table.refuse(clash, "this time is given twice, with two velocities.")
    shared = np.unique(times)
    if len(shared) * len(places.points) > _MAX_VALUES:
        shared = np.linspace(shared[0], shared[-1], max(2, _MAX_VALUES // len(places.points)))
    functions = np.split(order, np.flatnonzero(np.diff(place[order])) + 1)
    rows = [np.interp(shared, times[rows], values[rows]) for rows in functions]
    return Velocities(places, shared, np.array(rows))


def _with_usable_keys(table: Table, traces: Location, notes: list[str]) -> Table:
    """The table, located by keys that the traces have. On traces with no line numbers, a table's
    two may be coordinates, or a line and its CDPs."""
    columns = dict(table.columns)
    if columns.keys() & {"cdp", "x"} or not columns.keys() >= {"inline", "crossline"}:
        return table
    first = columns["inline"]
    second = columns["crossline"]
    if overlap(first, "inline", traces) and overlap(second, "crossline", traces):
        return table
    if overlap(first, "x", traces) and overlap(second, "y", traces):
        names = {"x": first, "y": second}
    elif np.ptp(first) == 0 and overlap(second, "cdp", traces):
        names = {"cdp": second}
    else:
        return table
    notes.append(f"{table.name}: its rows were located by {' and '.join(names)}.")
    del columns["inline"], columns["crossline"]
    return replace(table, columns=columns | names)


def _from_volume(path: str, traces: Location, notes: list[str], unit: str) -> Velocities:
    with open_input(path, Reading(), notes) as source:
        assert isinstance(source, Source)
        step = divide_up(source.layout.samples, _VOLUME_TIMES)
        index = survey(source).spread(_VOLUME_VALUES // _VOLUME_TIMES)[1]
        parts = [
            source.take(part).alive() for part in np.array_split(index, divide_up(len(index), 256))
        ]
    block = Block.join([replace(part, data=part.data[:, ::step].astype(float)) for part in parts])
    values = block.data * METRES[block.layout.length_unit or unit] / METRES[unit]
    if not (values > 0).all() or np.ptp(block.delays):
        raise DataError(f"{path}: a velocity volume must be above 0 throughout, with one delay.")
    if values.min() < SLOWEST:
        raise DataError(f"{path}: {too_slow(float(values.min()))}")
    located = {
        key: coordinates
        for key, coordinates in block.location().items()
        if key != "trace" and np.isfinite(coordinates).all()
    }
    places, place = Places.of_rows(located, traces, path)
    notes.append(f"{path}: a velocity volume, {places.describe()}.")
    return Velocities(
        places, block.times[0, ::step], values[np.unique(place, return_index=True)[1]]
    )
