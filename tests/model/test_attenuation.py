"""Modelling and compensation share this law, so it is pinned to closed forms."""

import numpy as np
import pytest

from qtool.model.attenuation import dispersion_phase, earth_response, loss

FREQS = np.fft.rfftfreq(16384, 0.001)


def test_amplitude_falls_by_e_to_the_pi_over_q_each_cycle():
    assert loss(2.0 / 80, 40.0) == pytest.approx(np.exp(-np.pi * 80 / 80))


def test_response_is_causal_when_referred_to_a_high_frequency():
    pulse = np.fft.irfft(earth_response(0.02, FREQS, 50_000))
    assert np.sum(pulse[8192:] ** 2) < 1e-6 * np.sum(pulse**2)


def test_a_narrow_band_arrives_at_its_group_delay():
    band = np.exp(-(((FREQS - 30) / 1.5) ** 2)) * np.exp(-2j * np.pi * FREQS * 4)
    power = np.abs(np.fft.ifft(band * earth_response(0.025, FREQS, 500), 16384)) ** 2
    arrival = np.arange(16384) * 0.001 @ power / power.sum()
    assert arrival - 4 == pytest.approx(0.025 / np.pi * (np.log(500 / 30) - 1), abs=5e-5)


def test_each_octave_of_reference_frequency_moves_an_event_by_022_tstar():
    moved = (dispersion_phase(0.025, 30, 125) - dispersion_phase(0.025, 30, 250)) / (2 * np.pi * 30)
    assert moved == pytest.approx(0.0055, abs=2e-5)
