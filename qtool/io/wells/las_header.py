"""What a LAS header says of the well: where it is, and how high its depths begin."""

import re

from qtool.io.wells.las_text import Item, LasText, number
from qtool.io.wells.las_units import LENGTHS, plain_unit
from qtool.model.well import SAME_DATUM, Datum, Position

_NUMBER = r"([-+]?\d+(?:[.,]\d*)?)"
_SEA_LEVEL = re.compile(r"\bA?MSL\b|SEA|\bSL\b|\bLAT\b")
# The heights above sea level of the places that a log is measured from.
_HEIGHTS = {
    r"\bR?KB\b|KELLY|BUSHING": ("EKB", "KB", "RKB", "EKBE", "ELKB"),
    r"\bD\.?F\b|\bRT\b|FLOOR|ROTARY": ("EDF", "DF", "ERT", "RT", "ELDF"),
    r"\bG\.?L\b|GROUND": ("EGL", "GL", "ELGL"),
}
_NULLS = (-999.25, 999.25, -999.0, -999.99, -9999.0, -9999.25, -99999.0)
_BUSHING, _FLOOR, _ = _HEIGHTS.values()


def position_of(las: LasText) -> Position | None:
    """The wellhead's x and y."""
    x = _length(las, "X", "XCOORD", "XWELL", "X_LOC", "XLOC", "EAST", "EASTING")
    y = _length(las, "Y", "YCOORD", "YWELL", "Y_LOC", "YLOC", "NORTH", "NORTHING")
    if x and y:
        return Position(x[0], y[0], x[1])
    pattern = rf"X\s*[=:]\s*{_NUMBER}\s*(m|ft)?[\s,;]*Y\s*[=:]\s*{_NUMBER}"
    both = re.search(pattern, las.text_of("LOC"), re.IGNORECASE)
    if not both:
        return None
    return Position(number(both[1]), number(both[3]), LENGTHS.get(plain_unit(both[2] or "")))


def datum_of(las: LasText, metres: float, name: str, doubts: list[str]) -> Datum | None:
    """The height of the log's zero above sea level. A height with no unit has the size `metres`."""
    zero = las.text_of("LMF", "DREF").upper()
    if _SEA_LEVEL.search(zero):
        return Datum(0.0, f"LMF {zero[:20]}")
    named = _heights(las, _names_of(zero), metres)
    if not named and _names_of(zero) in ((), _BUSHING, _FLOOR):  # the two differ by a foot
        named = _heights(las, _BUSHING, metres) or _heights(las, _FLOOR, metres)
    readings = [*_by_permanent_datum(las, metres), *named, *_heights(las, ("EREF",), metres)]
    # Programs write 0 for a height that nobody entered.
    readings = [one for one in readings if one.height] or readings
    if not readings:
        return None
    chosen = readings[0]
    other = next((one for one in readings if abs(one.height - chosen.height) > SAME_DATUM), None)
    if other:
        doubts.append(
            f"{name}: its depths begin {chosen}, but {other}. The first was used; mend the header "
            "if it is the wrong one."
        )
    return chosen


def _by_permanent_datum(las: LasText, metres: float) -> list[Datum]:
    """EPD is the permanent datum's height, and APD that of the log's zero above it."""
    above = _heights(las, ("APD",), metres)
    if not above:
        return []
    permanent = las.text_of("PDAT").upper()
    bases = _heights(las, ("EPD", *_names_of(permanent)), metres)
    if not bases and _names_of(permanent):
        return []
    if not above[0].height and _heights(las, (*_BUSHING, *_FLOOR), metres):
        return []
    base = next((one for one in bases if one.height), None)
    if base is None:
        return above[:1]
    return [Datum(base.height + above[0].height, f"{base.source} + APD")]


def _names_of(place: str) -> tuple[str, ...]:
    return next((names for pattern, names in _HEIGHTS.items() if re.search(pattern, place)), ())


def _heights(las: LasText, names: tuple[str, ...], metres: float) -> list[Datum]:
    found = [(item.name, _with_unit(item)) for item in las.stated(*names)]
    return [Datum(length[0] * (length[1] or metres), name) for name, length in found if length]


def _length(las: LasText, *names: str) -> tuple[float, float | None] | None:
    return next(filter(None, map(_with_unit, las.stated(*names))), None)


def _with_unit(item: Item) -> tuple[float, float | None] | None:
    """A length, and the metres in its unit if that is stated, before the value or after it."""
    found = re.match(rf"{_NUMBER}\s*([A-Za-z']*)", item.value)
    value = number(found[1]) if found else float("nan")
    if not found or not abs(value) < 1e9 or value in _NULLS:
        return None
    return value, LENGTHS.get(plain_unit(found[2])) or LENGTHS.get(plain_unit(item.unit))
