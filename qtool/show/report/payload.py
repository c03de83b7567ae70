"""The numbers that the page's script draws, as JSON values and packed samples."""

from binascii import b2a_base64
from typing import Any

import numpy as np

from qtool.io.traces.layout import Block
from qtool.model.places import Location, Places, trace_axis
from qtool.model.qtable import LOCATION_COLUMNS, QTable, select_rows
from qtool.model.units import times_text
from qtool.numerics.arrays import Array, divide, divide_up, peak_amplitude
from qtool.numerics.sampling import evenly_spread
from qtool.options.methods import ESTIMATORS
from qtool.show.findings import Findings
from qtool.show.views import MOST_SAMPLES
from qtool.steps.compensating.compensation import GainPanel
from qtool.steps.compensating.maps import Maps

_Q_ROWS = 6000  # of all the Q functions that are drawn
_FUNCTION_ROWS = 250
_Q_COLUMNS = 100  # of each view, at which the nearest function is sought
_HALF_PEAK = 14  # a trace's peak is scaled to about 2^14, near the top of a 16-bit float


def _listed(values: Array, digits: int = 5) -> list[float | None]:
    return [float(f"{v:.{digits}g}") if abs(v) < np.inf else None for v in values.tolist()]


def _packed(data: Array) -> tuple[list[int], bytes]:
    """Each trace's power of two, and its scaled samples as 16-bit floats in base 64."""
    exponents = np.maximum(np.frexp(peak_amplitude(data))[1] - _HALF_PEAK, -120)
    scaled = data * np.ldexp(np.float32(1), -exponents)
    return exponents[:, 0].tolist(), b2a_base64(scaled.astype("<f2").data, newline=False)


def payload(findings: Findings) -> tuple[dict[str, Any], list[bytes]]:
    """The description, and the samples of each view's layers in turn."""
    layout = findings.before.layout
    views = []
    samples = []
    locations: list[Location] = []
    for view in findings.selection.views:
        blocks = [findings.traces(view.index, result) for result in (None, *findings.results)]
        packed = [_packed(block.live_data[:, :MOST_SAMPLES]) for block in blocks]
        samples += [text for _, text in packed]
        locations.append(blocks[0].location())
        start = findings.judge and findings.judge.start
        floor = _listed(start(blocks[0])) if start and start(blocks[0]).any() else None
        exponents = [powers for powers, _ in packed]
        views.append(_view(view.label, blocks[0]) | {"exponents": exponents, "floor": floor})
    described = {
        "dt": layout.dt,
        "samples": min(layout.samples, MOST_SAMPLES),
        "layers": ["Before" if list(findings.results) == ["After"] else "Input", *findings.results],
        "views": views,
        "q": _attenuation(findings.table, locations) if findings.table else None,
        "gain": _gain(findings.gain) if findings.gain else None,
        "maps": _maps(findings.maps) if findings.maps else None,
    }
    return described, samples


def _view(label: str, block: Block) -> dict[str, Any]:
    _, axis, positions = trace_axis(block.location())
    return {
        "label": label,
        "axis": axis,
        "positions": _listed(positions, 12),
        "traces": (block.index + 1).tolist(),
        "delays": block.delays.tolist(),
    }


def _gain(panel: GainPanel) -> dict[str, Any]:
    times = panel.times
    freqs = panel.freqs
    gain = panel.gain
    tenths = np.rint(200 * np.log10(gain.clip(1e-6, 1e6))).astype(int)
    return {"times": times[[0, -1]].tolist(), "nyquist": freqs[-1], "tenthsDb": tenths.tolist()}


def _maps(maps: Maps) -> dict[str, Any]:
    """A picture has a byte a cell: 1 at `low`, 255 at `high`, and 0 outside the survey."""

    def pictures(grids: Array, low: float, high: float) -> dict[str, Any]:
        levels = 1 + 254 * divide(grids - low, high - low).clip(0, 1)
        cells = np.where(np.isfinite(grids), np.rint(levels), 0).astype(np.uint8)
        texts = [b2a_base64(grid.tobytes(), newline=False).decode() for grid in cells]
        return {"low": low, "high": high, "pictures": texts}

    def most(grids: Array, share: float) -> float:
        return (
            float(np.percentile(np.abs(grids[np.isfinite(grids)]), share))
            if np.isfinite(grids).any()
            else 0.0
        )

    tstar = 1000 * maps.tstar
    window = times_text(*maps.window, decimals=2)
    pairs = [{"label": f"Rms amplitude, {window}"} | pictures(maps.rms, 0.0, most(maps.rms, 99))]
    for time, pair in zip(maps.times, maps.slices, strict=True):
        clip = most(pair, 99)
        pairs.append({"label": f"Time slice at {times_text(time)}"} | pictures(pair, -clip, clip))
    return {
        "axes": [
            {"label": key.title(), "first": first, "last": last}
            for key, first, last in maps.numbers
        ],
        "shape": maps.tstar.shape,
        "tstar": {"label": f"t* at {times_text(maps.window[1], decimals=2)}"}
        | pictures(tstar[None], 0.0, most(tstar, 100)),
        "pairs": pairs,
    }


def _attenuation(table: QTable, views: list[Location]) -> dict[str, Any]:
    """Q functions; and for each view, which of them lie nearest to its columns. Of further methods,
    only the function in the middle is given."""
    methods = list(dict.fromkeys(table["method"].tolist()))[: len(ESTIMATORS)]
    first, *others = (select_rows(table, table["method"] == method) for method in methods)
    functions, nearest = _functions(first, views, _Q_COLUMNS, named=bool(others))
    varies = len(functions) > 1
    for rows in others:
        functions += _functions(rows, views[:1], 1, named=True)[0]
    return {
        "down": "Depth" if np.isfinite(table["z_top"]).any() else "Time (s)",
        "functions": functions,
        "varies": varies,
        "nearest": nearest,
    }


def _functions(
    table: QTable, views: list[Location], columns: int, named: bool
) -> tuple[list[dict[str, Any]], list[list[int]]]:
    traces = {key: np.concatenate([view[key] for view in views]) for key in LOCATION_COLUMNS}
    located = {key: table[key] for key in LOCATION_COLUMNS}
    places, place = Places.of_rows(located, traces, "the Q table")
    each = min(len(table) // len(places.points), _FUNCTION_ROWS)
    columns = max(1, min(columns, _Q_ROWS // (each * len(views))))
    nearest = [_nearest(places, view, columns) for view in views]
    used = np.unique(np.concatenate(nearest))
    functions = []
    for number in used.tolist():
        point = zip(places.keys, places.points[number], strict=True)
        words = [f"{key} {value:.10g}" for key, value in point]
        if named:
            words.insert(0, table["method"][0][:40])
        functions.append(_function(select_rows(table, place == number), ", ".join(words)))
    return functions, [np.searchsorted(used, chosen).tolist() for chosen in nearest]


def _nearest(places: Places, view: Location, columns: int) -> Array:
    count = len(view["trace"])
    chosen = evenly_spread(min(columns, count), count)
    distance = np.zeros((len(chosen), len(places.points)))
    for key, values in places.as_location().items():
        distance += np.abs(np.nan_to_num(view[key][chosen, None]) - values)
    return distance.argmin(axis=1)


def _function(rows: QTable, label: str) -> dict[str, Any]:
    top, base = rows["t_top"], rows["t_base"]
    if np.isfinite(rows["z_top"]).any():
        top, base = rows["z_top"], rows["z_base"]
    kept = np.flatnonzero(np.isfinite(top))
    kept = kept[np.argsort(top[kept], kind="stable")][
        :: max(1, divide_up(len(kept), _FUNCTION_ROWS))
    ]
    return {
        "label": label,
        "top": _listed(top[kept]),
        "base": _listed(base[kept]),
        "invQ": _listed(rows["inv_q"][kept]),
        "sd": _listed(rows["inv_q_sd"][kept], 3),
        "flags": [flag[:40] for flag in rows["flag"][kept].tolist()],
    }
