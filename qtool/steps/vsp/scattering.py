"""The part of a VSP's t* that thin beds add by scattering.

The well is modelled from its log, with every internal multiple and no absorption. That record goes
through the same steps as the real one, and whatever t* it shows is scattering.
"""

from dataclasses import dataclass, replace

import numpy as np

from qtool.attenuation.joint.beds import SCATTERING_ERROR
from qtool.errors import DataError
from qtool.estimators.vsp import downgoing as vsp
from qtool.estimators.vsp.profile import Layering, LevelSpectra, level_power
from qtool.numerics import fftw
from qtool.numerics.arrays import Array, divide, fast_length
from qtool.options.estimate import EstimateSettings
from qtool.spectra.signal import TINY
from qtool.steps.inputs.dataset import Dataset
from qtool.steps.vsp.levels import Levels
from qtool.steps.wells.logs import timed_logs
from qtool.wells.responses import full_wave, times_at


@dataclass(frozen=True)
class Scattering:
    """The loss by scattering: its `tstar` at each level, but for a constant; and the depths that
    the log spans, in the VSP's unit."""

    tstar: Array
    logged: tuple[float, float]

    def widened(self, layering: Layering) -> Layering:
        """The layers, with the error of the scattering that was taken out of each."""
        error = SCATTERING_ERROR * np.diff(self.tstar[layering.edges]) / np.diff(layering.times)
        return replace(layering, covariance=layering.covariance + np.outer(error, error))


def scattering_of(
    levels: Levels, spectra: LevelSpectra, settings: EstimateSettings, dataset: Dataset
) -> Scattering:
    """The scattering in the log of --well, whose depths are taken to be those of the levels."""
    logs = timed_logs(settings, dataset.report, needs_times=False)
    layers = logs.layers
    depths = levels.depths * levels.metres
    top, base = layers.depths[[0, -1]]
    if np.sum((depths >= top) & (depths <= base)) < 2:
        raise DataError(
            f"{logs.name}: its sonic, {top:.0f} to {base:.0f} m, misses the levels, which lie from "
            f"{depths[0]:.0f} to {depths[-1]:.0f} m."
        )
    analyser = levels.analyser
    dt = levels.analyser.dt
    lead = analyser.duration
    arrivals = times_at(layers, depths) / 2 + lead
    length = fast_length(round((layers.times[-1] + arrivals.max() + 2 * lead) / dt))
    freqs = np.fft.rfftfreq(length, dt)
    recorded = full_wave(layers, np.zeros(len(layers.times)), freqs, freqs[-1], depths).recorded

    # A zero-phase source with the data's own mean spectrum.
    power = level_power(levels.down, analyser)
    shape = np.sqrt(divide(power, power.sum(axis=1, keepdims=True)).mean(axis=0))
    source = np.interp(freqs, analyser.freqs, shape) * np.exp(-2j * np.pi * freqs * lead)
    data = fftw.irfft(recorded * source).astype(np.float32)
    data[levels.problems > 0] = 0
    delays = np.zeros(len(data))
    picks = vsp.refined_picks(data, delays, arrivals, analyser)
    down = vsp.downgoing(vsp.aligned(data, delays, picks, analyser), levels.median)
    tstar = spectra.tstar(np.log(level_power(down, analyser) + TINY))

    known = np.isfinite(tstar + levels.picks)
    if known.sum() > 1:
        mean = np.polyfit(levels.picks[known], tstar[known], 1)[0]
        dataset.report.note(f"Scattering adds {mean:z.4f} to 1/Q here, and was taken out.")
    return Scattering(tstar, (top / levels.metres, base / levels.metres))
