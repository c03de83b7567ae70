from pathlib import Path

import numpy as np
import pytest

import qtool
from qtool.filters.denoising import leakage, prediction
from qtool.filters.denoising.fx import FxFilter
from qtool.filters.denoising.lowrank import godec
from tests.conftest import run
from tests.helpers import relative_error, segy_bytes, snr_db, white


@pytest.fixture(scope="module")
def events():
    return [
        qtool.synth("structure", snr_db=0, version=version).data for version in ("noisy", "clean")
    ]


def test_fx_lifts_structure_out_of_noise_and_leaves_clean_data_alone(events):
    noisy, clean = events
    assert snr_db(qtool.denoise(noisy, 0.004), clean) >= 15
    assert snr_db(qtool.denoise(clean, 0.004), clean) >= 25


@pytest.mark.parametrize("scale", [1e-7, 1e-25, 1e25])
@pytest.mark.parametrize("method", ["fx", "lowrank"])
def test_the_result_is_independent_of_scale(events, scale, method):
    data = events[0][:30]
    scaled = qtool.denoise(data * np.float32(scale), 0.004, method=method).astype(float) / scale
    assert relative_error(scaled, qtool.denoise(data, 0.004, method=method)) < 2e-3


def test_dead_traces_and_mutes_stay_zero_and_spoil_nothing(events):
    noisy, clean = (data.copy() for data in events)
    for data in (noisy, clean):
        data[100:130], data[20], data[:, :30] = 0, 0, 0
    result = qtool.denoise(noisy, 0.004)
    assert not result[noisy == 0].any()
    assert snr_db(result, clean) >= 13


@pytest.mark.parametrize(("traces", "least"), [(8, 5), (3, 1)])
def test_a_narrow_gather_is_still_improved(events, traces, least):
    noisy, clean = (data[:traces] for data in events)
    assert snr_db(qtool.denoise(noisy, 0.004), clean) >= snr_db(noisy, clean) + least


def test_the_compiled_filter_is_the_forward_backward_least_squares_one():
    count, order, lanes = 40, 3, prediction.LANES
    waves = np.exp(1j * np.outer(np.arange(count), np.linspace(-2, 2, lanes)))
    spectra = np.array([waves.real, waves.imag], "f4") + 0.2 * white(2, count, lanes)
    out = prediction.predicted(spectra, [(np.arange(count), np.ones(count, "f4"))], order)
    for lane in (0, 47):
        x = spectra[0, :, lane] + 1j * spectra[1, :, lane]
        rows = np.vstack(
            [
                np.lib.stride_tricks.sliding_window_view(way, order + 1)
                for way in (x, x[::-1].conj())
            ]
        )
        taps, missed = np.linalg.lstsq(rows[:, :-1], rows[:, -1])[:2]
        share = missed[0] / np.sum(np.abs(rows[:, -1]) ** 2)
        expected = (
            rows[count - order - 1, :-1]
            @ taps
            * (1 - 1.2 * order / (count - order) * share / (1 - share))
        )
        assert complex(*out[:, -1, lane]) == pytest.approx(expected, abs=5e-3)


def test_cutting_a_line_anywhere_changes_nothing(events):
    fx, data = FxFilter(0.004, 24, 48, 4), events[0]
    for part in (range(7, 100), range(230, 240), range(48, 49)):
        needed = fx.needs(part, 240)
        assert relative_error(fx(data[needed], part, 240), fx(data)[part]) < 1e-5


def test_windows_never_cross_a_gather_and_removed_is_the_difference(events):
    data, count = events[0][:70], np.arange(70)
    Path("in.sgy").write_bytes(
        segy_bytes(data, words={(21, "i"): 1 + (count >= 30), (37, "i"): count})
    )
    run("denoise in.sgy -o out.sgy --removed noise.su --plot qc.png")
    result = qtool.read("out.sgy").data
    assert (
        relative_error(
            result, np.vstack([qtool.denoise(part, 0.004) for part in (data[:30], data[30:])])
        )
        < 1e-5
    )
    assert qtool.read("noise.su").data + result == pytest.approx(data, abs=1e-5)


def test_traces_with_different_delays_are_filtered_in_record_time(events):
    clean, shifts = events[1][:60], np.arange(60) * 7 % 20
    cut = np.array([trace[shift : shift + 480] for trace, shift in zip(clean, shifts, strict=True)])
    Path("in.sgy").write_bytes(segy_bytes(cut, words={(109, "h"): 4 * shifts}))
    assert snr_db(qtool.denoise(qtool.read("in.sgy")).data, cut) > 25


def test_the_leakage_measure_finds_signal_and_ignores_noise(events):
    noisy, clean = events
    strong = np.abs(clean) > 0.5
    assert np.abs(leakage.local_similarity(clean, noisy - clean)[strong]).mean() < 0.1
    assert leakage.local_similarity(clean, noisy - 0.7 * clean)[strong].mean() > 0.35


def test_godec_finds_the_low_rank_part_under_bursts():
    low = white(30, 2) @ white(2, 60, seed=1) + 0j
    spoiled = low.copy()
    spoiled[3, 20] += 12
    plain, robust = (
        godec(spoiled[None], 2, threshold, np.zeros(1), 0, rounds=4)[0] for threshold in (1, 0.02)
    )
    left, values, right = np.linalg.svd(spoiled, full_matrices=False)
    assert relative_error(plain, left[:, :2] * values[:2] @ right[:2]) < 0.02
    assert relative_error(robust, low) < 0.4 * relative_error(plain, low)


@pytest.mark.slow
def test_lowrank_cleans_three_rickers_well_enough_for_peak_shift():
    clean, noisy = (
        qtool.synth("three-rickers").data,
        qtool.synth("three-rickers", snr_db=0, traces=200).data,
    )
    assert snr_db(qtool.denoise(noisy[:1], 0.001, method="lowrank"), clean) >= 9
    assert snr_db(qtool.denoise(clean, 0.001, method="lowrank"), clean) >= 30
    table = qtool.estimate(
        qtool.denoise(noisy, 0.001, method="lowrank"),
        0.001,
        method="peak-shift",
        times=[0.1, 0.4, 0.7],
    )
    assert 1 / np.median(table.inv_q) == pytest.approx(60, rel=0.12)


@pytest.mark.parametrize("method", ["fx", "lowrank"])
def test_what_is_removed_from_alaska_holds_no_reflectors(field, method):
    data = qtool.read(field / "alaska_31_81.sgy").data[200:300]
    signal = qtool.denoise(data, 0.004, method=method)
    removed = (data - signal)[:, 200:]
    assert np.sum(removed[1:] * removed[:-1]) / np.sum(removed**2) < 0.2  # 0.9 in the input
    assert leakage.removed_fraction(data, signal) > 0.01


def test_two_traces_pass_unchanged(events):
    with pytest.warns(qtool.QtoolWarning, match="three neighbouring traces"):
        assert relative_error(qtool.denoise(events[0][:2], 0.004), events[0][:2]) < 1e-5
