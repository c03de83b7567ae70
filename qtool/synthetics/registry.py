"""The table of models."""

from qtool.synthetics import sections
from qtool.synthetics.source import Earth

EARTHS: dict[str, type[Earth]] = {
    "strata": sections.Strata,
    "events": sections.Events,
    "structure": sections.Structure,
}
