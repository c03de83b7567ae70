"""Read sonic, density and time curves from a LAS file.

lasio reads the format. Which curve is which, its unit and its nulls are checked here.
"""

import io
import logging
import re
import warnings
from collections.abc import Mapping
from dataclasses import dataclass

import lasio
import numpy as np

from qtool.errors import DataError, nearest_hint
from qtool.model.units import METRES
from qtool.model.well import LEAST_VERTICAL, Logs
from qtool.numerics.arrays import Array, divide
from qtool.text import display_name, read_text

MAX_BYTES = 100_000_000
MAX_HEADER_LINES = 5000
MAX_DEPTH = 20_000  # metres
_LEAST_SAMPLES = 20
_NEARLY_AS_LONG = 0.8  # of the longest curve of a kind; such a one may win by its name

# Without a handler, Python would print lasio's remarks on every odd header line.
logging.getLogger("lasio").addHandler(logging.NullHandler())

_FOOT = METRES["ft"]
_DEPTH_UNITS = {"m": 1.0, "f": _FOOT, "cm": 0.01, "0.1in": 0.00254, ".1in": 0.00254}
_SLOWNESS_UNITS = {"us/m": 1e-6, "us/f": 1e-6 / _FOOT, "s/m": 1.0, "ms/m": 1e-3, "s/km": 1e-3}
_VELOCITY_UNITS = {"m/s": 1.0, "km/s": 1000.0, "f/s": _FOOT, "kf/s": 1000 * _FOOT}
_DENSITY_UNITS = {"kg/m3": 1.0, "k/m3": 1.0, "g/cm3": 1000.0, "g/cc": 1000.0, "g/c3": 1000.0}
_SPELLINGS = {
    r"[µμ]|micro": "u",
    r"feet|foot|ft": "f",
    r"met(er|re)s?": "m",
    r"sec(ond)?s?": "s",
    r"^gr?m?(?=/)": "g",
    r"³|\^3|\*\*3": "3",
    r"^usp?f$": "us/f",
    r"^usp?m$": "us/m",
}


@dataclass(frozen=True)
class _Kind:
    """A kind of curve: its usual names, best first, and the values that rock can have."""

    names: tuple[str, ...]
    possible: tuple[float, float] = (-np.inf, np.inf)
    usual: tuple[float, float] = (-np.inf, np.inf)  # of a whole log's median
    unit: str = ""


_SLOWNESS_NAMES = ("DTCO", "DTC", "DTP", "DT", "AC", "DT4P", "DTLF", "DTLN", "DTL", "DT24", "BATC")
_KINDS = {
    "sonic": _Kind(
        (*_SLOWNESS_NAMES, "DTCOMP", "SONIC", "SON", "SLOWNESS", "VP", "VELP", "VEL", "PVEL"),
        possible=(900, 9000),
        usual=(1400, 7000),
        unit="m/s",
    ),
    "density": _Kind(
        ("RHOB", "RHOZ", "RHO", "DEN", "DENS", "DENSITY", "ZDEN", "RHO8", "DENB", "ROBB"),
        possible=(1000, 5500),
        usual=(1200, 3500),
        unit="kg/m3",
    ),
    "time": _Kind(("TWT", "TWTT", "TIME", "OWT"), possible=(0, 20_000)),
}
_SHEAR = re.compile(r"[_:](S|SH|SM|SHEAR)$")
_NUMBER = r"([-+]?\d+(?:\.\d*)?)"


@dataclass(frozen=True)
class _Curve:
    name: str
    unit: str
    values: Array


def read_logs(path: str, named: Mapping[str, str], notes: list[str], doubts: list[str]) -> Logs:
    """The logs of a file. `named` gives the curves that the user chose, as NAME or NAME:UNIT."""
    name = display_name(path)
    las = _parsed(read_text(path, MAX_BYTES), name)
    curves = [_Curve(curve.mnemonic, curve.unit, _numbers(curve.data)) for curve in las.curves]
    if len(curves) < 2 or len({len(curve.values) for curve in curves}) > 1:
        raise DataError(f"{name}: it holds no curves beside the depth, or its rows are cut short.")
    if not curves[0].unit and "STRT" in las.well:
        curves[0] = _Curve(curves[0].name, las.well["STRT"].unit, curves[0].values)
    index = _named_curve(curves, named["depth"], name) if "depth" in named else curves[0]
    metres = _unit_size(index, _DEPTH_UNITS, "depth", name)
    depth = index.values * metres
    rows = _rising_rows(depth, name)

    found = {kind: _choose(kind, curves[1:], named, name) for kind in _KINDS}
    sonic = found["sonic"]
    density = found["density"]
    time = found["time"]
    if sonic is None:
        listed = ", ".join(curve.name[:20] for curve in curves[1:30])
        raise DataError(
            f"{name}: it has no sonic log with values; its curves are {listed}.\n"
            "If one is the sonic, name it with --curves sonic=NAME."
        )
    used = ", ".join(f"{kind} {curve.name}" for kind, curve in found.items() if curve)
    notes.append(f"{name}: read {used}; --curves names others.")
    if _is_deviated(curves, index):
        doubts.append(
            f"{name}: the well is deviated, but it is taken as vertical. Give checkshots by "
            "measured depth, and --at for the place of the logged beds."
        )
    missing = np.full(len(depth), np.nan)
    return Logs(
        name=name,
        depth=depth[rows],
        slowness=1 / _in_si_units("sonic", sonic, name)[rows],
        density=(_in_si_units("density", density, name) if density else missing)[rows],
        time=_possible("time", time.values)[rows] if time else None,
        position=_position(las),
        datum=_datum(las, metres),
    )


def _parsed(text: str, name: str) -> lasio.LASFile:
    data_begins = re.search(r"^[ \t]*~(A|LOG_DATA)", text, re.IGNORECASE | re.MULTILINE)
    if not data_begins:
        raise DataError(f"{name}: not a LAS file, since it has no ~A section of data.")
    if text.count("\n", 0, data_begins.start()) > MAX_HEADER_LINES:
        raise DataError(f"{name}: its header is past the limit of {MAX_HEADER_LINES:,} lines.")
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            # Given text, lasio would try it as a file's name or an address.
            return lasio.read(io.StringIO(text), ignore_header_errors=True)
    except Exception as error:  # lasio raises whatever its parsing meets
        reason = (str(error).strip().splitlines() or [type(error).__name__])[-1][:150]
        raise DataError(f"{name}: it cannot be read as LAS: {reason}") from None


def _numbers(cells: Array) -> Array:
    """The cells as numbers, with NaN for words and for values of no usable size."""
    cells = np.atleast_1d(cells)
    if cells.dtype.kind not in "fiu":
        cells = np.array([_number(cell) for cell in cells.tolist()])
    return np.where(np.abs(cells) < 1e12, cells, np.nan).astype(float)


def _number(cell: object) -> float:
    try:
        return float(str(cell))
    except ValueError:
        return np.nan


def _rising_rows(depth: Array, name: str) -> Array:
    """The rows from the top down, with each depth once."""
    known = np.flatnonzero((depth > -100) & (depth < MAX_DEPTH))
    rows = known[np.unique(depth[known], return_index=True)[1]]
    if len(rows) < max(_LEAST_SAMPLES, len(depth) / 2):
        raise DataError(
            f"{name}: only {len(rows):,} of its {len(depth):,} rows have depths of their own "
            f"between 0 and {MAX_DEPTH:,} m. A log needs {_LEAST_SAMPLES} or more."
        )
    return rows


def _choose(kind: str, curves: list[_Curve], named: Mapping[str, str], name: str) -> _Curve | None:
    """The user's curve of a kind; or, of those that are nearly the longest, the best named."""
    if kind in named:
        return _named_curve(curves, named[kind], name)
    candidates = [
        curve
        for usual in _KINDS[kind].names
        for curve in curves
        if re.split(r"[_:]", curve.name.upper())[0] == usual
        and not _SHEAR.search(curve.name.upper())
    ]
    lengths = [int(np.sum(curve.values > 0)) for curve in candidates]
    least = max(_NEARLY_AS_LONG * max(lengths, default=0), _LEAST_SAMPLES)
    for curve, length in zip(candidates, lengths, strict=True):
        if length >= least:
            return curve
    return None


def _named_curve(curves: list[_Curve], given: str, name: str) -> _Curve:
    by_name = {curve.name.upper(): curve for curve in curves}
    if given.upper() in by_name:  # lasio numbers repeated names so: DT:1, DT:2
        return by_name[given.upper()]
    mnemonic, _, unit = given.rpartition(":")
    if mnemonic.upper() not in by_name:
        hint = nearest_hint((mnemonic or given).upper(), by_name)
        raise DataError(f"{name}: it has no curve {mnemonic or given!r}. {hint}")
    curve = by_name[mnemonic.upper()]
    return _Curve(curve.name, unit, curve.values)


def _plain_unit(unit: str) -> str:
    """A unit in the one spelling that the tables above use.

    >>> _plain_unit("µsec/ft"), _plain_unit("GM/CC"), _plain_unit("Metres")
    ('us/f', 'g/cc', 'm')
    """
    unit = unit.strip("()[] ").lower()
    for pattern, plain in _SPELLINGS.items():
        unit = re.sub(pattern, plain, unit)
    return unit


def _unit_size(curve: _Curve, sizes: Mapping[str, float], kind: str, name: str) -> float:
    if _plain_unit(curve.unit) not in sizes:
        stated = f"the unit {curve.unit[:20]!r}, which is unknown" if curve.unit else "no unit"
        raise DataError(
            f"{name}: the {kind} curve {curve.name} has {stated}.\n"
            f"Give it as --curves {kind}={curve.name}:UNIT, with one of {', '.join(sizes)}."
        )
    return sizes[_plain_unit(curve.unit)]


def _in_si_units(kind: str, curve: _Curve, name: str) -> Array:
    """The velocity or the density. Whatever rock cannot have is a null, stated or not."""
    sizes = _DENSITY_UNITS if kind == "density" else _SLOWNESS_UNITS | _VELOCITY_UNITS
    values = curve.values * _unit_size(curve, sizes, kind, name)
    if _plain_unit(curve.unit) in _SLOWNESS_UNITS:
        values = divide(1, values, np.nan)
    # A null fills many rows with one value, so each value counts once.
    distinct = np.unique(values[values > 0])
    low, high = _KINDS[kind].usual
    median = float(np.median(distinct)) if distinct.size else 0.0
    values = _possible(kind, values)
    if not low <= median <= high or np.isfinite(values).sum() < _LEAST_SAMPLES:
        raise DataError(
            f"{name}: read in {curve.unit}, the {kind} curve {curve.name} gives about "
            f"{median:.4g} {_KINDS[kind].unit}, which no rock has.\n"
            f"If its unit is wrong, give the right one as --curves {kind}={curve.name}:UNIT."
        )
    return values


def _possible(kind: str, values: Array) -> Array:
    low, high = _KINDS[kind].possible
    return np.where((values >= low) & (values <= high), values, np.nan)


def _is_deviated(curves: list[_Curve], depth: _Curve) -> bool:
    for curve in curves:
        known = np.isfinite(curve.values + depth.values) & (curve.values > -900)
        if known.sum() < 2:
            continue
        same_unit = _plain_unit(curve.unit) == _plain_unit(depth.unit)
        if curve.name.upper().startswith("TVD") and same_unit:
            return bool(np.ptp(curve.values[known]) < LEAST_VERTICAL * np.ptp(depth.values[known]))
        if curve.name.upper() in ("DEVI", "DEV", "INC", "INCL"):
            return bool(np.cos(np.radians(curve.values[known])).mean() < LEAST_VERTICAL)
    return False


def _header_number(las: lasio.LASFile, *names: str) -> float | None:
    for item in [*las.well, *las.params]:
        value = _number(item.value)
        if item.mnemonic.upper() in names and abs(value) < 1e9 and not -1000 < value < -998:
            return value
    return None


def _position(las: lasio.LASFile) -> tuple[float, float] | None:
    x = _header_number(las, "X", "XCOORD", "XWELL", "X_LOC", "EAST", "EASTING")
    y = _header_number(las, "Y", "YCOORD", "YWELL", "Y_LOC", "NORTH", "NORTHING")
    if x is not None and y is not None:
        return x, y
    location = str(las.well["LOC"].value) if "LOC" in las.well else ""
    both = re.search(rf"X\s*=\s*{_NUMBER}[\s,;m]*Y\s*=\s*{_NUMBER}", location[:200], re.IGNORECASE)
    return (float(both[1]), float(both[2])) if both else None


def _datum(las: lasio.LASFile, metres: float) -> float | None:
    height = _header_number(las, "EKB", "EDF", "KB", "EREF", "APD")
    return None if height is None else height * metres
