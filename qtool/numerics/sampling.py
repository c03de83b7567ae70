"""The ways to choose a few of many items, such as traces."""

from typing import Any, TypeVar

import numpy as np

from qtool.numerics.arrays import Array, divide_up


def evenly_spread(count: int, total: int) -> Array:
    """The middles of `count` equal parts of `total` items.

    >>> evenly_spread(2, 10)
    array([2, 7])
    """
    return ((np.arange(count) + 0.5) * total / count).astype(int)


Items = TypeVar("Items", bound=Any)


def end_to_end(count: int, total: int) -> Array:
    """At most `count` of `total` items, evenly spread from the first to the last.

    >>> end_to_end(3, 10)
    array([0, 4, 9])
    """
    return np.linspace(0, total - 1, min(count, total)).round().astype(int)


def thinned(items: Items, most: int) -> Items:
    """Every so-manyth item, so that at most `most` are left.

    >>> thinned(range(10), 4)
    range(0, 10, 3)
    """
    return items[:: max(divide_up(len(items), most), 1)]


def middle_run(items: Items, most: int) -> Items:
    """At most `most` neighbours from the middle.

    >>> middle_run(range(10), 4)
    range(3, 7)
    """
    return items[max(0, len(items) - most) // 2 :][:most]
