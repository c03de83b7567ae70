"""Read a deviation survey: measured depth with inclination and azimuth, or with vertical depth."""

from dataclasses import dataclass

import numpy as np

from qtool.errors import DataError
from qtool.io.sheets.table import Schema
from qtool.io.tables.reading import read_table
from qtool.io.tables.units import in_length_unit, is_null
from qtool.numerics.arrays import Array

_SCHEMA = Schema(
    names={
        "md": ("measured_depth", "depth", "dept", "mdkb", "md_kb", "md_rkb", "mdrt"),
        "inclination": ("inc", "incl", "dev", "devi", "deviation", "angle"),
        "azimuth": ("az", "azi", "azim", "azm", "hazi", "azim_gn", "azimuth_grid", "direction"),
        "tvd": ("true_vertical_depth", "vertical_depth", "tvdkb", "tvd_kb", "tvd_rkb"),
    },
    needs=(("md", "inclination", "azimuth"), ("md", "inclination"), ("md", "tvd")),
    bare={3: ("md", "inclination", "azimuth")},
)


@dataclass(frozen=True)
class Stations:
    """A survey's stations from the top down, in metres and degrees. What it lacks is None."""

    name: str
    along: Array
    inclination: Array | None
    azimuth: Array | None
    vertical: Array | None


def read_deviation(path: str, unit: str, notes: list[str]) -> Stations:
    """The stations of a file. Depths that state no unit have the log's `unit`."""
    table = read_table(path, _SCHEMA, notes)
    if "md" not in table.units:
        notes.append(f"{table.name}: its depths were read in {unit}, as the log's are.")
    table.units.setdefault("md", unit)
    table.units.setdefault("tvd", table.units["md"])
    given = "inclination" if "inclination" in table.columns else "tvd"
    table.refuse(is_null(table.get("md")) | is_null(table.get(given)), f"no md, or no {given}.")
    inclination = table.get("inclination")
    table.refuse((inclination < 0) | (inclination > 180), "an inclination is 0 to 180 degrees.")
    # A station that is vertical has no azimuth.
    azimuth = np.where(inclination == 0, 0, table.get("azimuth"))
    if "azimuth" in table.columns and given == "inclination":
        table.refuse(~(np.abs(azimuth) <= 360), "an azimuth is 0 to 360 degrees.")

    along = in_length_unit(table, "md", "m")
    table.refuse((along < 0) | (along > 1e5), "a measured depth is 0 to 100,000 m.")
    rows = np.unique(along, return_index=True)[1]
    if along[rows[-1]] <= 0:
        raise DataError(f"{table.name}: it has no station below the wellhead.")
    if given == "tvd":
        vertical = np.abs(in_length_unit(table, "tvd", "m"))
        return Stations(table.name, along[rows], None, None, vertical[rows])
    has_azimuth = "azimuth" in table.columns
    return Stations(
        table.name, along[rows], inclination[rows], azimuth[rows] if has_azimuth else None, None
    )
