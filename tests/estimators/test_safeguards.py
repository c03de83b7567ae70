"""Each safeguard of the pooled estimator is needed: without it, some record reads further out."""

import numpy as np
import pytest

import qtool
from benchmarks import changes, stacks, steadiness
from qtool.attenuation.joint import equations, screening
from qtool.attenuation.joint.stack_model import HIGH_CUT, LOW_CUT, NOISE
from qtool.spectra import signal, spectrogram
from qtool.spectra.amplitudes import unclipped
from tests.helpers import relative_error

pytestmark = pytest.mark.filterwarnings("ignore::qtool.QtoolWarning")
STACK = {"traces": 200, "samples": 1001, "q": 100, "snr_db": 20, "snr_time": 2, "seed": 1}


def stack(**model):
    return qtool.synth("strata", **STACK | model).data


def inv_q(data, times=(1, 2.5)):
    return steadiness.measured(data.astype("f4"), times, self_check=False)[0]


@pytest.fixture
def needs(monkeypatch):
    def check(data, truth, *switch, within=0.001, times=(1, 2.5)):
        """1/Q is `within` the truth; and not so once `switch` has replaced the safeguard."""
        assert inv_q(data, times) == pytest.approx(truth, abs=within)
        monkeypatch.setattr(*switch)
        assert inv_q(data, times) != pytest.approx(truth, abs=within)

    return check


def without_rival(term):
    weights = screening._weights

    def others(models, sd):
        is_kept = np.array([not model.has(term) for model in models])
        result = np.zeros(len(models))
        result[is_kept] = weights([model for model in models if not model.has(term)], sd)
        return result

    return screening, "_weights", others


def no_hum(power, freqs):
    return (), np.ones(len(freqs))


def test_hum_is_screened(needs):
    needs(stack(hum=3), 0.01, screening, "find_hum", no_hum)


def test_stretch_is_screened(needs):
    data = stack(stretch=0.6, q=400)
    needs(data, 1 / 400, screening, "_TOP_FALL", (98, 99), times=(0.2, 2.5))


def test_noise_that_neighbours_share_is_a_rival(needs):
    needs(stack(noise_smear=6, snr_db=10), 0.01, *without_rival(NOISE))


def lossless_under_a_high_cut():
    return stack(q="inf", wavelet="ormsby", high_cut=[80, 30])


def test_a_moving_high_cut_is_a_rival(needs):
    needs(lossless_under_a_high_cut(), 0, *without_rival(HIGH_CUT), within=0.0015)


def test_a_moving_low_cut_is_a_rival(needs):
    data = stack(high_cut=[70, 30], wavelet="ormsby", seed=2)
    position = np.linspace(0, 8, data.shape[1])
    cut = np.zeros(data.shape)
    for step, corner in enumerate(np.linspace(20, 5, 9)):
        passed = changes.filtered(data, lambda f, corner=corner: f**4 / np.hypot(f**4, corner**4))
        cut += passed * np.maximum(1 - np.abs(position - step), 0)
    needs(cut, 0.01, *without_rival(LOW_CUT), within=0.002)


def test_noise_may_not_mend_the_shape_of_a_filter(needs):
    data = stack(q="inf", high_cut=[60, 40])
    needs(data, 0, screening, "_signal_dulls", lambda model: 1.0, within=0.00135)


def test_outlying_bins_lose_their_weight(needs):
    data = stack(q=40, snr_db=60, final_agc=0.5)
    needs(data, 1 / 40, equations, "_OUTLIER_SDS", (98, 99))


def test_rounding_is_no_signal(needs):
    data = stack(q=12, snr_db=None)
    needs(data, 1 / 12, signal, "_ABOVE_ROUNDING", (1e-29, 2e-29), within=0.01)


def test_noise_may_not_rule_the_top(needs):
    model = stacks.STACK | {"q": "inf", "flat": 0, "wavelet": "ormsby"}
    data = qtool.synth("strata", high_cut=[60, 40], high_cut_times=[1.3, 1.5], seed=0, **model).data
    needs(data, 0, screening, "_TOP_SIGNAL", (-2, -1), within=0.0015, times=(0.2, 4.8))


def test_a_noisy_trace_does_not_rule_its_group(needs):
    data = stack(seed=0, snr_db=35)
    noisy = data.copy()
    noisy[::8] += 10 * changes.rms(data) * np.random.default_rng(0).standard_normal(data[::8].shape)
    needs(noisy, inv_q(data), spectrogram, "_ODD_TRACE", 1e9, within=0.0003)


def test_what_lies_past_a_fixed_high_cut_is_no_signal(field, needs):
    line, times = stacks.line("Alaska"), stacks.LINES["Alaska"][1]

    def every_bin(power):
        return np.ones(power.shape[1], bool)

    switch = signal, "_in_passband", every_bin
    needs(changes.eight_bit(line), inv_q(line, times), *switch, within=0.0005, times=times)


def test_clipped_peaks_are_restored():
    data = stack(snr_db=40)[:20]
    limit = 3 * data.std(axis=1, keepdims=True)
    clipped = data.clip(-limit, limit)
    assert relative_error(unclipped(clipped), data) < 0.5 * relative_error(clipped, data)
    assert np.array_equal(unclipped(data), data)
