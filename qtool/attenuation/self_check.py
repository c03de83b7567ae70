"""The self-check: add a known loss to the traces, measure again, and see how much is found.

Losses add, so 1/Q must rise by just what was added. Where it does not, something that is not
attenuation rules the measurement, and the error bar takes in the miss. To pass shows only that the
fit is linear: whatever passes for Q passes here too.
"""

from dataclasses import dataclass

import numpy as np

from qtool.filters.compensation.nonstationary import NonstationaryFilter
from qtool.filters.compensation.stabilized import Response
from qtool.model.attenuation import loss
from qtool.numerics import fftw
from qtool.numerics.arrays import Array, divide_up, fast_length, smoothstep
from qtool.numerics.mutes import restore_mutes
from qtool.reporting import Report

_USUAL_Q = 200.0
_MOST_NEPERS = 2.5  # of further loss at the mean frequency, or little signal would be left
_MISS_COUNTS = (0.2, 0.5)  # of the added loss: a miss goes from chance to wholly in the error bar
_BAND_OVER_MEAN = 10.0  # the highest frequency that is kept, over the signal's mean
_ENOUGH_SAMPLES = 1500
_FAILED = 0.35  # of the added loss


def q_to_add(frequency: float, duration: float) -> float:
    """The Q of the loss to add to signal of that mean frequency, which lasts so long.

    >>> q_to_add(30, 3), q_to_add(3000, 0.2)
    (200.0, 800.0)
    """
    return max(_USUAL_Q, float(round(np.pi * frequency * duration / _MOST_NEPERS, -2)))


class FurtherLoss:
    """Dulls traces by a constant Q. Their signal has the mean `frequency`.

    The work goes with the samples squared, so traces far finer than their signal are dulled at a
    coarser sampling. What that drops lies where the loss would leave nothing.
    """

    def __init__(self, q: float, samples: int, dt: float, frequency: float) -> None:
        self.q = q
        allowed = int(0.5 / dt / (_BAND_OVER_MEAN * frequency))
        self.step = max(min(allowed, samples // _ENOUGH_SAMPLES), 1)
        coarse = self.step * dt
        response = Response(loss, 0.5 / coarse, mode="amplitude", forward=True)
        self.filter = NonstationaryFilter(response, divide_up(samples, self.step), coarse)

    def __call__(self, data: Array, lags: Array) -> Array:
        """`lags` are the samples' times below where the loss begins."""
        tstar = np.maximum(lags[:, :: self.step], 0) / self.q
        if self.step == 1:
            return restore_mutes(self.filter(data, tstar), data)
        length = 2 * fast_length(tstar.shape[1])
        low = fftw.rfft(data, self.step * length)[:, : length // 2 + 1]
        dulled = self.filter(fftw.irfft(low, length)[:, : tstar.shape[1]], tstar)
        fine = fftw.irfft(fftw.rfft(dulled, length), self.step * length)
        return restore_mutes(fine[:, : data.shape[1]], data)


@dataclass(frozen=True)
class SelfCheck:
    """The loss of `added_q` was added, and 1/Q changed by `rise`, or NaN if no Q was left."""

    added_q: float
    rise: float

    @property
    def found(self) -> float:
        """The part of the added loss that was found."""
        return float(np.nan_to_num(self.rise * self.added_q))

    @property
    def failed(self) -> bool:
        """Whether what was found is far from what was added."""
        return abs(self.found - 1) > _FAILED

    @property
    def doubt(self) -> float:
        """The standard deviation of 1/Q that the miss adds."""
        miss = abs(self.found - 1)
        return float(smoothstep(np.array(miss), *_MISS_COUNTS)) * miss / self.added_q

    def tell(self, report: Report) -> None:
        """Say how much was found, and warn if that is far from all."""
        result = f"a further Q = {self.added_q:g} was added, and {self.found:z.0%} of it was found"
        report.note(f"Self-check: {result}. That tests the fit, and is no proof of the rock's Q.")
        if self.failed:
            report.warn(
                f"the self-check failed: {result}. The error bar is widened. Noise or a filter may "
                "rule the spectrum; keep to clear signal with --times and --band."
            )
