"""Hand a patch of traces to a filter that is guided by the structure."""

from qtool.engine.tiles import Patch
from qtool.filters.guiding.average import Guide, Surroundings


def guided_part(patch: Patch, guide: Guide | None) -> tuple[Patch, Surroundings]:
    """The part of a patch whose samples reach its inner traces; and all of it, for the dips."""
    part, near = patch.near(guide.margin if guide else 0)
    traces = patch.grid(patch.block.live_data)
    return near, Surroundings(traces, patch.grid(patch.block.delays), part)
