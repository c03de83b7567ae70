"""What the header of an exported surface says of its vertical unit."""

import re

from qtool.io.tables.exports.cells import HEAD

# As in OpenWorks' Export_Z_Unit and Horizon_data_domain, EarthVision's Z_units and "Field: 3 z",
# and the comments of grids.
_STATEMENT = re.compile(
    r"(?:(?<![a-z])(?:z|depth|vertical|elevation)[ _]?(?:axis[ _])?units?"
    r"|units?[ _](?:in|of)[ _](?:z|depth)|domain|field:\s*\d+\s+(?:z|depth))"
    r"[\s_:=>\"(\[-]*(?:is\s)?([a-z]+)",
    re.IGNORECASE,
)
_MEANINGS = {
    "depth": re.compile(r"m|met(er|re)s?|k(ilo)?m\w*|ft\w*|feet|foot|depth|tvd\w*"),
    "ms": re.compile(r"ms|msecs?|milli\w*"),
    "s": re.compile(r"s|secs?|seconds?"),
}


def stated_vertical_units(text: str) -> dict[str, str]:
    """Which of "depth", "ms" and "s" the comments state, each with the line that does.

    >>> list(stated_vertical_units("#Export_Z_Unit___-> feet\\n# Units: meters\\n1 2 3"))
    ['depth']
    """
    found: dict[str, str] = {}
    for line in text[:HEAD].split("\n"):
        statement = (
            _STATEMENT.search(line[:200]) if line.lstrip().startswith(tuple("#!@%/")) else None
        )
        for meaning, words in _MEANINGS.items():
            if statement and words.fullmatch(statement[1].lower()):
                found.setdefault(meaning, line.strip()[:80])
    return found
