"""Read sonic, density, time and depth curves from a LAS file: which is which, and in what unit."""

import re
from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from qtool.errors import DataError, nearest_hint
from qtool.io.wells.las_header import datum_of, position_of
from qtool.io.wells.las_text import LasText, number, parse
from qtool.io.wells.las_units import DENSITIES, LENGTHS, SLOWNESSES, VELOCITIES, plain_unit
from qtool.model.well import Datum, Logs
from qtool.numerics.arrays import Array, divide
from qtool.text import display_name, read_text

MAX_BYTES = 100_000_000
MAX_DEPTH = 20_000  # metres

_HIGHEST = 9000.0  # metres above sea level
_LEAST_SAMPLES = 20
_NEARLY_AS_LONG = 0.8  # of the longest curve of a kind; such a one may win by its name
_UNSTATED_NULLS = (999.25, 999.0, 999.99, 9999.0, 9999.25)  # which rock could otherwise have
_DEPTH_NAMES = {
    "tvdss": re.compile(r"TVD_?(SS|MSL|SL)|SS_?TVD|SUBSEA"),
    "tvd": re.compile(r"TVD(_?R?(KB|DF|RT))?"),
    "md": re.compile(r"MD(_?R?(KB|DF|RT))?|DEPTH?"),
}
_FROM_SEA_LEVEL = re.compile(r"\bMSL\b|SUB.?SEA|SEA.LEVEL|TVD.?SS", re.IGNORECASE)
_VERTICAL = re.compile(r"\bTVD|VERTICAL", re.IGNORECASE)
_INCLINATIONS = ("DEVI", "DEV", "INC", "INCL")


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


@dataclass(frozen=True)
class _Curve:
    name: str
    unit: str
    values: Array
    description: str = ""

    @property
    def family(self) -> str:
        """The name without its run or its suffix."""
        return re.split(r"[_:\[]", self.name)[0]


def read_logs(path: str, named: Mapping[str, str], notes: list[str], doubts: list[str]) -> Logs:
    """The logs of a file. `named` gives the curves that the user chose, as NAME or NAME:UNIT."""
    name = display_name(path)
    las = parse(read_text(path, MAX_BYTES), name, doubts)
    curves = _curves(las)
    index = _named_curve(curves, named["depth"], name) if "depth" in named else curves[0]
    metres = _unit_size(index, LENGTHS, "depth", name)
    datum = datum_of(las, metres, name, doubts)
    measure = _depth_measure(index) or "md"
    depths = _other_depths(curves, index, metres) | {measure: index.values * metres}
    if "tvdss" in depths:
        depths["tvdss"] = _downward(depths, datum)
    rows = _rising_rows(depths[measure], name)

    found = {kind: _choose(kind, curves[1:], named, name) for kind in _KINDS}
    if not found["sonic"]:
        listed = ", ".join(curve.name[:20] for curve in curves[1:30])
        raise DataError(
            f"{name}: it has no sonic log with values; its curves are {listed}.\n"
            "If one is the sonic, name it with --curves sonic=NAME."
        )
    velocity, sonics = _spliced("sonic", found["sonic"], len(index.values), name)
    density, densities = _spliced("density", found["density"], len(index.values), name)
    time = found["time"][0] if found["time"] else None
    used = {"sonic": sonics, "density": densities, "time": time.name if time else ""}
    listed = ", ".join(f"{kind} {names}" for kind, names in used.items() if names)
    notes.append(f"{name}: read {listed}; --curves names others.")
    inclination = next((one.values for one in curves if one.name in _INCLINATIONS), None)
    return Logs(
        name=name,
        depth=depths[measure][rows],
        slowness=1 / velocity[rows],
        density=density[rows],
        time=_possible("time", time.values)[rows] if time else None,
        position=position_of(las),
        datum=datum,
        measure=measure,
        other_depths={key: values[rows] for key, values in depths.items() if key != measure},
        inclination=None if inclination is None else inclination[rows],
        metres=metres,
        well_names=tuple(item.value for item in las.stated("WELL", "UWI", "API")),
    )


def _curves(las: LasText) -> list[_Curve]:
    """The curves, without the stated null. Repeated names are numbered: DT:1, DT:2."""
    null = number(las.text_of("NULL"))
    totals = Counter(item.name for item in las.curves)
    seen: Counter[str] = Counter()
    curves = []
    for item, values in zip(las.curves, las.values.T, strict=True):
        seen[item.name] += 1
        name = item.name if totals[item.name] == 1 else f"{item.name}:{seen[item.name]}"
        is_null = (values == null) | np.isin(values, (-999.25, -9999, -99999))
        # A blank may stand between the point and the unit.
        unit = item.unit or (item.value if re.fullmatch(r"[^\s\d]\S*", item.value) else "")
        curves.append(_Curve(name, unit, np.where(is_null, np.nan, values), item.description))
    start = next((item for item in las.facts if item.name == "STRT"), None)
    if start and not curves[0].unit:
        curves[0] = replace(curves[0], unit=start.unit)
    return curves


def _depth_measure(curve: _Curve) -> str | None:
    """md, tvd or tvdss; or None, if the curve is no depth. Its description may overrule its
    name."""
    name = curve.name.split(":")[0]
    measure = next((key for key, names in _DEPTH_NAMES.items() if names.fullmatch(name)), None)
    if name.startswith("DEPT") and _VERTICAL.search(curve.description):
        measure = "tvd"
    if measure == "tvd" and _FROM_SEA_LEVEL.search(curve.description):
        return "tvdss"
    return measure


def _other_depths(curves: list[_Curve], index: _Curve, metres: float) -> dict[str, Array]:
    """The first curve of each measure of depth, in metres."""
    found: dict[str, Array] = {}
    for curve in curves:
        measure = _depth_measure(curve)
        if measure and curve.name != index.name and np.isfinite(curve.values).sum() >= 2:
            found.setdefault(measure, curve.values * LENGTHS.get(plain_unit(curve.unit), metres))
    return found


def _downward(depths: Mapping[str, Array], datum: Datum | None) -> Array:
    """Depths below sea level, which some programs count upward. On land they may be negative."""
    subsea = depths["tvdss"]
    other = depths.get("md", depths.get("tvd"))
    known = np.flatnonzero(np.isfinite(subsea + (0 if other is None else other)))
    if known.size < 2:
        return subsea
    first, last = known[[0, -1]]
    if other is not None:
        is_upward = (subsea[last] - subsea[first]) * (other[last] - other[first]) < 0
    elif datum:
        is_upward = subsea[known].min() < -datum.height - 100  # it would lie in the air
    else:
        is_upward = subsea[last] < min(subsea[first], 0)
    return -subsea if is_upward else subsea


def _rising_rows(depth: Array, name: str) -> Array:
    """The rows from the top down, with each depth once."""
    known = np.flatnonzero((depth > -_HIGHEST) & (depth < MAX_DEPTH))
    rows = known[np.unique(depth[known], return_index=True)[1]]
    if len(rows) < max(_LEAST_SAMPLES, len(depth) / 2):
        raise DataError(
            f"{name}: only {len(rows):,} of its {len(depth):,} rows have depths of their own "
            f"between 0 and {MAX_DEPTH:,} m. A log needs {_LEAST_SAMPLES} or more."
        )
    return rows


def _choose(kind: str, curves: list[_Curve], named: Mapping[str, str], name: str) -> list[_Curve]:
    """The user's curve of a kind; or all of that kind, led by the best named of the longest."""
    if kind in named:
        return [_named_curve(curves, named[kind], name)]
    usual = _KINDS[kind].names
    candidates = [one for one in curves if one.family in usual and not _SHEAR.search(one.name)]
    lengths = {one.name: np.sum(_stated(one) > 0) for one in candidates}
    candidates = [one for one in candidates if lengths[one.name] >= _LEAST_SAMPLES]
    long = _NEARLY_AS_LONG * max(lengths.values(), default=0)
    return sorted(candidates, key=lambda one: (lengths[one.name] < long, usual.index(one.family)))


def _stated(curve: _Curve) -> Array:
    return np.where(np.isin(curve.values, _UNSTATED_NULLS), np.nan, curve.values)


def _spliced(kind: str, curves: list[_Curve], rows: int, name: str) -> tuple[Array, str]:
    """The first curve, filled from the others where they are further runs; and the names used."""
    if not curves:
        return np.full(rows, np.nan), ""
    values = _in_si_units(kind, curves[0], name)
    used = [curves[0].name]
    for curve in curves[1:]:
        if np.sum(np.isnan(values) & (_stated(curve) > 0)) < _LEAST_SAMPLES:
            continue
        try:
            run = _in_si_units(kind, curve, name)
        except DataError:  # it only has a like name
            continue
        values = np.where(np.isnan(values), run, values)
        used.append(curve.name)
    return values, " with ".join(used)


def _named_curve(curves: list[_Curve], given: str, name: str) -> _Curve:
    by_name = {curve.name: curve for curve in curves}
    if given.upper() in by_name:
        return by_name[given.upper()]
    mnemonic, _, unit = given.rpartition(":")
    if mnemonic.upper() not in by_name:
        hint = nearest_hint((mnemonic or given).upper(), by_name)
        raise DataError(f"{name}: it has no curve {mnemonic or given!r}. {hint}")
    return replace(by_name[mnemonic.upper()], unit=unit)


def _unit_size(curve: _Curve, sizes: Mapping[str, float], kind: str, name: str) -> float:
    if plain_unit(curve.unit) not in sizes:
        stated = f"the unit {curve.unit[:20]!r}, which is unknown" if curve.unit else "no unit"
        raise DataError(
            f"{name}: the {kind} curve {curve.name} has {stated}.\n"
            f"Give it as --curves {kind}={curve.name}:UNIT, with one of {', '.join(sizes)}."
        )
    return sizes[plain_unit(curve.unit)]


def _in_si_units(kind: str, curve: _Curve, name: str) -> Array:
    """The velocity or the density. Whatever rock cannot have is a null, stated or not."""
    sizes = DENSITIES if kind == "density" else SLOWNESSES | VELOCITIES
    values = _stated(curve) * _unit_size(curve, sizes, kind, name)
    if plain_unit(curve.unit) in SLOWNESSES:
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
