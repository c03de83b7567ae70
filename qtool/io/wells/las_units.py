"""The units of a LAS file, in their many spellings."""

import re

from qtool.model.units import METRES

_FOOT = METRES["ft"]
LENGTHS = {"m": 1.0, "f": _FOOT, "cm": 0.01, "0.1in": 0.00254, ".1in": 0.00254}
SLOWNESSES = {"us/m": 1e-6, "us/f": 1e-6 / _FOOT, "s/m": 1.0, "ms/m": 1e-3, "s/km": 1e-3}
VELOCITIES = {"m/s": 1.0, "km/s": 1000.0, "f/s": _FOOT, "kf/s": 1000 * _FOOT}
DENSITIES = {"kg/m3": 1.0, "k/m3": 1.0, "g/cm3": 1000.0, "g/cc": 1000.0, "g/c3": 1000.0}
_SPELLINGS = {
    r"[µμ]|micro": "u",
    r"^ft.?us$|^'$": "f",
    r"feet|foot|ft": "f",
    r"met(er|re)s?": "m",
    r"sec(ond)?s?": "s",
    r"^gr?m?(?=/)": "g",
    r"³|\^3|\*\*3": "3",
    r"^usp?f$": "us/f",
    r"^usp?m$": "us/m",
}


def plain_unit(unit: str) -> str:
    """A unit in the one spelling that the tables above use.

    >>> plain_unit("µsec/ft"), plain_unit("GM/CC"), plain_unit("Metres")
    ('us/f', 'g/cc', 'm')
    """
    unit = unit.strip("()[] ").lower()
    for pattern, plain in _SPELLINGS.items():
        unit = re.sub(pattern, plain, unit)
    return unit
