"""The two-component test signal of synchrosqueezing."""

import numpy as np

from qtool.model.qtable import QTable
from qtool.numerics.arrays import Array
from qtool.synthetics.source import Earth, Traces, true_table


class Chirps(Earth):
    """Two sines whose frequencies are 150 + 80 cos 2πt and 60 + 40 cos 2πt hertz."""

    def traces(self, index: Array, lossless: bool) -> Traces:
        turn = 2 * np.pi * self.times
        signal = np.sin(150 * turn + 80 * np.sin(turn)) + np.sin(60 * turn + 40 * np.sin(turn))
        return Traces(np.tile(signal, (len(index), 1)))

    def truth(self) -> QTable:
        return true_table(np.zeros((1, 1)), self.times[None, [0, -1]])
