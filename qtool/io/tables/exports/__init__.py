"""Other programs' exports. Each module rewrites its format as a plain table, line for line where it
can so that errors name the right line, or gives None for text that is not its own."""

from qtool.io.tables.exports import cards, charisma, iesx, opendtect, petrel, su_parameters

FORMATS = {
    "OpendTect": opendtect.as_table,
    "Petrel": petrel.as_table,
    "Charisma": charisma.as_table,
    "IESX": iesx.as_table,
    "HANDVEL or VFUNC cards": cards.as_table,
    "SU parameters": su_parameters.as_table,
}


def plain_table(text: str, name: str, notes: list[str]) -> str:
    """The text, rewritten if it is a known export."""
    for label, as_table in FORMATS.items():
        if (table := as_table(text, name)) is not None:
            notes.append(f"{name}: read as {label}.")
            return table
    return text
