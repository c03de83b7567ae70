"""The rule for where the loss begins, as an operator carries it from one input to the next."""

from dataclasses import dataclass

AT_A_TIME = "time"
AT_THE_SEA_FLOOR = "sea-floor"
BY_THE_TABLE = "table"


@dataclass(frozen=True)
class StartRule:
    """`where` is one of the three above, or what --water-bottom names: a header word or a file.

    `time` is the start; for the sea floor, it is that of an input which shows none.
    """

    where: str = AT_A_TIME
    time: float = 0.0
    water_velocity: float = 1500.0
    columns: tuple[str, ...] | None = None
