"""The options of `info`."""

from qtool.options.common import Drawing, Reading
from qtool.options.declare import option, option_set
from qtool.options.kinds import PATH, SWITCH


@option_set
class InfoOptions(Drawing, Reading):
    """All options of the command."""

    json: bool = option(SWITCH, False, "Write JSON, for scripts.")
    text: bool = option(SWITCH, False, "Show the textual header too.")
    output: str | None = option(PATH, None, "Where to write. Default: stdout.", shapes_result=False)
    plot: str | None = option(
        PATH, None, "Draw the section and its spectra: PNG, PDF or SVG.", shapes_result=False
    )
