"""The table of models."""

from qtool.synthetics import chirps, gathers, sections, vsp
from qtool.synthetics.source import Earth

EARTHS: dict[str, type[Earth]] = {
    "strata": sections.Strata,
    "events": sections.Events,
    "chirps": chirps.Chirps,
    "structure": sections.Structure,
    "cmp": gathers.CmpGathers,
    "vsp": vsp.Vsp,
}
