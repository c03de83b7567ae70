"""Seismic Unix's parameter files for sunmo: cdp=, and a tnmo= and a vnmo= for each."""

import re

from qtool.errors import DataError
from qtool.io.sheets.sheet import Sheet


def read(text: str, name: str) -> Sheet | None:
    """Read SU's velocity parameters, whose times are always seconds."""
    if "vnmo=" not in text:
        return None
    line = text.count("\n", 0, text.index("vnmo=")) + 1
    text = re.sub(r"#.*|\\\n", "", text)
    cdps, times, velocities = (
        [
            re.findall(r"[^,\s]+", values)
            for values in re.findall(rf"\b{key}=((?:[^\s,\"]+|,\s*(?=[\d.]))*)", text)
        ]
        for key in ("cdp", "tnmo", "vnmo")
    )
    places = [cdp for listed in cdps for cdp in listed] or ["0"]
    times = times or [["0"]] * len(velocities)
    if len(places) != len(velocities) or list(map(len, times)) != list(map(len, velocities)):
        raise DataError(f"{name}: each cdp needs one tnmo= and one vnmo=, of the same length.")
    rows = [
        (line, [cdp, time, velocity])
        for cdp, *function in zip(places, times, velocities, strict=True)
        for time, velocity in zip(*function, strict=True)
    ]
    return Sheet(["cdp", "time_s", "velocity"], lambda: rows, other_lines=re.compile(""))
