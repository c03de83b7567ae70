"""Reuse the memory of results that their callers have dropped.

A transform is hundreds of times its input, and the kernel takes longer to hand over fresh pages
than the transform takes to fill them.
"""

import math
import weakref
from collections import deque

import numpy as np

from qtool.numerics.arrays import Array

_MAX_BYTES = 300_000_000
_ALIGNMENT = 64  # a cache line
_dropped: deque[Array] = deque(maxlen=1)


def empty_complex(shape: tuple[int, ...]) -> Array:
    """Like `np.empty(shape, np.complex64)`. At most one dropped result is held for reuse."""
    size = math.prod(shape)
    try:
        memory = _dropped.pop()
    except IndexError:
        memory = np.empty(0, np.complex64)
    if memory.size != size:
        raw = np.empty(8 * size + _ALIGNMENT, np.uint8)
        memory = raw[-raw.ctypes.data % _ALIGNMENT :][: 8 * size].view(np.complex64)
    # Every view of the result keeps `owner` alive, since numpy cannot see through a memoryview.
    owner = np.frombuffer(memory.data, np.complex64)
    if memory.nbytes <= _MAX_BYTES:
        weakref.finalize(owner, _dropped.append, memory)
    return owner.reshape(shape)
