import numpy as np
import pytest

from qtool.model.well import Layers
from qtool.wells.responses import full_wave, primaries

DT = 0.004
FREQS = np.fft.rfftfreq(1024, DT)
# One bed, 10 samples thick, whose top reflects 1/2 and whose base −1/2.
BED = Layers(np.array([0, 400, 440, 600.0]), np.array([0, 0.4, 0.44, 0.6]), np.array([1, 3, 1.0]))


def test_a_bed_rings_as_the_geometric_series_says():
    wave = full_wave(BED, np.zeros(4), FREQS, 125, np.array([200.0, 520.0]))
    reflected = np.fft.irfft(wave.reflected)
    above, below = np.fft.irfft(wave.recorded)
    assert reflected[[100, 110, 120]] == pytest.approx([1 / 2, -3 / 8, -3 / 32])
    assert above[[25, 75]] == pytest.approx([1, -1 / 2])
    assert np.sum(below**2) + np.sum(reflected**2) == pytest.approx(1)


def test_each_reflection_has_the_loss_of_its_own_path():
    wave = full_wave(BED, BED.times / 50, FREQS, 125, np.array([200.0]), dispersion=False)
    early = np.fft.irfft(wave.recorded[0]) * (np.abs(np.arange(1024) - 25) < 24)
    assert np.abs(np.fft.rfft(early))[200] == pytest.approx(
        np.exp(-np.pi * FREQS[200] * 0.1 / 50), rel=0.02
    )


def test_primaries_are_spikes_at_their_times():
    series = primaries(BED, 0.1, 200, DT)
    assert (series.argmax(), series.argmin()) == (75, 85)
    assert series[:80].sum() == pytest.approx(0.5, abs=0.02)
