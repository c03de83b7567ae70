"""The table that `tie` gives."""

from collections.abc import Mapping
from dataclasses import dataclass

from qtool.numerics.arrays import Array


@dataclass(frozen=True)
class TieTable:
    """Columns of equal length, by the names of the CSV: `table["phase"]` or `table.phase`.

    The first row is that of the whole span, and the rest are windows within it.
    """

    columns: Mapping[str, Array]

    def __len__(self) -> int:
        return len(self.columns["flag"])

    def __getitem__(self, name: str) -> Array:
        return self.columns[name]

    def __getattr__(self, name: str) -> Array:
        if name != "columns" and name in self.columns:
            return self.columns[name]
        raise AttributeError(name)
