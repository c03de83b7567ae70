"""Run an estimator over the tiles of a grid, and hand on its rows in the order of the traces."""

from collections.abc import Callable, Iterator

from qtool.engine.runner import Runner
from qtool.io.traces.geometry import Geometry, Tile
from qtool.model.qtable import QTable, in_trace_order


def tile_tables(
    work: Callable[[Tile], QTable | None],
    tiles: list[Tile],
    geometry: Geometry,
    runner: Runner,
    label: str = "Measuring Q",
) -> Iterator[QTable]:
    """`work` gives a tile's rows, or None where it holds no trace."""
    results = zip(tiles, runner.map(work, tiles, label), strict=True)
    parts = ((rows.start, table) for (rows, _), table in results if table is not None)
    return in_trace_order(parts, geometry.kind == "cube")
