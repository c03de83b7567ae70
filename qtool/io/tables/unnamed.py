"""Settle the columns of a horizon that names none, by the reading that fits the survey."""

from itertools import permutations

import numpy as np

from qtool.errors import DataError
from qtool.io.tables.units import is_null, looks_like_milliseconds
from qtool.model.places import Location
from qtool.numerics.arrays import Array

_LOCATORS = (("inline", "crossline"), ("x", "y"), ("cdp",), ("trace",))
_MOST_COLUMNS = 12
_CLEARLY_BETTER = 1.1  # or else the usual order of the columns holds


def overlap(values: Array, key: str, traces: Location) -> float:
    """How well a column's range matches a key's: 1 if they are the same, 0 if they do not meet."""
    ours = traces.get(key, np.empty(0))
    values = values[np.isfinite(values)]
    ours = ours[np.isfinite(ours)]
    if not (ours.size and values.size) or (key not in ("x", "y") and (values % 1).any()):
        return 0.0
    shared = min(values.max(), ours.max()) - max(values.min(), ours.min()) + 1
    return float(
        max(shared, 0) / (max(values.max(), ours.max()) - min(values.min(), ours.min()) + 1)
    )


def _fits_record(values: Array, record: tuple[float, float]) -> bool:
    times = values[~is_null(values)]
    if not times.size or (times.min() < 0 < times.max() and times.min() < 1000 * record[0]):
        return False
    times = np.abs(times) / (1000 if looks_like_milliseconds(times, record) else 1)
    return bool(np.mean(times <= record[1]) > 0.9 and times.any())


def _best_columns(
    columns: list[Array], free: list[int], keys: tuple[str, ...], traces: Location
) -> tuple[tuple[int, ...], float]:
    scores = {(at, key): overlap(columns[at], key, traces) for at in free for key in keys}
    best: tuple[tuple[int, ...], float] = (), 0.0
    for chosen in permutations(free, len(keys)):
        if max(chosen) - min(chosen) == len(keys) - 1:
            score = float(np.prod([scores[pair] for pair in zip(chosen, keys, strict=True)]))
            best = (chosen, score) if score > _CLEARLY_BETTER * best[1] else best
    return best


def _are_coordinates(columns: list[Array]) -> bool:
    """Whether the third and fourth column follow from the first two, as on a survey's grid."""
    if len(columns) != 5 or not np.isfinite(columns[:4]).all():
        return False
    design = np.column_stack([*columns[:2], np.ones(len(columns[0]))])
    wanted = np.array(columns[2:4]).T
    return bool(np.abs(design @ np.linalg.lstsq(design, wanted)[0] - wanted).max() <= 1)


def name_columns(
    columns: list[Array], traces: Location, record: tuple[float, float], name: str
) -> list[str]:
    """A name for each column, or "" for one that is not used. A place comes before its time."""
    columns = columns[:_MOST_COLUMNS]
    names = [""] * len(columns)
    times = [at for at, c in enumerate(columns) if _fits_record(c, record)]
    for keys in _LOCATORS:
        free = [at for at in range(max(times, default=len(columns) - 1)) if not names[at]]
        varies = any(np.ptp(np.nan_to_num(traces.get(key, np.zeros(1)))) for key in keys)
        chosen, score = _best_columns(columns, free, keys, traces)
        # Once the rows have a place, only a close match makes a further column a place too.
        least = 0.5 if any(names) else 0
        if score > least and (varies or len(keys) > 1 or keys == ("trace",)):
            for at, key in zip(chosen, keys, strict=True):
                names[at] = key
    if not any(names):
        raise DataError(
            f"{name}: no column matches the traces' line numbers, coordinates or CDPs.\n"
            "Is it for this survey? If so, name its columns in a header line, and see --key."
        )
    if names[:4] == ["inline", "crossline", "", ""] and _are_coordinates(columns):
        times = [at for at in times if at > 3]
    last = max(at for at, key in enumerate(names) if key)
    times = [at for at in times if at > last] or list(range(last + 1, len(names)))
    if len(times) != 1:
        example = ",".join(
            "time" if at in times[:1] else key or "-" for at, key in enumerate(names)
        )
        listed = " or ".join(str(at + 1) for at in times)
        raise DataError(
            f"{name}: its columns have no names, and the time may be column {listed}.\n"
            f"Name them in a header line, or with --columns {example}."
        )
    names[times[0]] = "time"
    return names
