"""Other programs' exports. Each module gives the columns of its format, or None for text that is
not in that format."""

from collections.abc import Callable

from qtool.io.sheets.sheet import Grid, Sheet
from qtool.io.tables.exports import (
    cards,
    charisma,
    iesx,
    irap,
    opendtect,
    openworks,
    petrel,
    su_parameters,
    zmap,
)

FORMATS: dict[str, Callable[[str, str], Sheet | Grid | None]] = {
    "a ZMAP+ grid": zmap.read,
    "an IRAP classic grid": irap.read,
    "OpenWorks": openworks.read,
    "OpendTect": opendtect.read,
    "Petrel": petrel.read,
    "Charisma": charisma.read,
    "IESX": iesx.read,
    "HANDVEL or VFUNC cards": cards.read,
    "SU parameters": su_parameters.read,
}


def exported_sheet(text: str, name: str, notes: list[str]) -> Sheet | Grid | None:
    """The content of a known export, or None for any other text."""
    for label, read in FORMATS.items():
        content = read(text, name)
        if content is not None:
            notes.append(f"{name}: read as {label}.")
            return content
    return None
