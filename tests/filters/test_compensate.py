from pathlib import Path

import numpy as np
import pytest
import segyio

import qtool
from tests.conftest import run
from tests.helpers import centroid, direct_sum, relative_error, segy_bytes, snr_db, white

DT = 0.004
TIMES = np.arange(400) * DT


def gain_at(frequency, **options):
    """The gain in dB at each time, measured on a pair of sinusoids."""
    phase = 2 * np.pi * frequency * np.arange(1500) * DT
    result = qtool.compensate(np.array([np.cos(phase), np.sin(phase)]), DT, 80, **options)
    return 20 * np.log10(np.hypot(*result))[100:1300]


def test_compensation_restores_the_lossless_record():
    lossy, lossless = (qtool.synth(traces=64, version=v).data for v in ("clean", "lossless"))
    result = qtool.compensate(lossy, DT, 80, gain_limit=40)
    assert snr_db(result[:, :500], lossless[:, :500]) >= 30
    assert snr_db(result[:, 500:700], lossless[:, 500:700]) >= 16


@pytest.mark.parametrize("limit", [6, 20, 40])
def test_the_true_peak_gain_is_the_limit(limit):
    assert gain_at(50, gain_limit=limit).max() == pytest.approx(limit, abs=0.5)


def test_modes_pivot_and_f_max_shape_the_gain():
    assert np.abs(gain_at(40, mode="phase")).max() < 0.1
    assert gain_at(40, mode="amplitude") == pytest.approx(gain_at(40), abs=0.1)
    assert np.abs(gain_at(25, pivot=25)).max() < 0.1
    assert np.abs(gain_at(62, f_max=60)).max() < 0.1
    assert gain_at(30, f_max=60) == pytest.approx(gain_at(30), abs=0.1)


@pytest.mark.parametrize("f_ref", [None, 30])
def test_one_q_function_matches_the_direct_sum(f_ref):
    data = white(3, 400)
    result = qtool.compensate(data, DT, 40, f_ref=f_ref, gain_limit=30)
    assert relative_error(result, direct_sum(data, TIMES / 40, DT, 30, f_ref)) < 2e-4


@pytest.mark.parametrize("samples", [8, 31, 32, 33, 63, 64, 65, 96, 97, 128])
def test_one_q_function_is_right_wherever_the_trace_ends_in_a_tile(samples):
    data = white(300, samples)
    result = qtool.compensate(data, DT, 10)
    assert result.flags.c_contiguous
    assert relative_error(result, direct_sum(data, TIMES[:samples] / 10, DT)) < 2e-4


@pytest.mark.parametrize("f_ref", [None, 30])
def test_q_varying_in_time_and_place_matches_the_direct_sum(f_ref):
    data, q = white(5, 400), np.linspace(30, 200, 5)[:, None] * (1 + TIMES)
    tstar = np.cumsum(DT / q, axis=1) - DT / q
    result = qtool.compensate(data, DT, q, f_ref=f_ref)
    assert relative_error(result, direct_sum(data, tstar, DT, 20, f_ref)) < 1e-3


@pytest.mark.parametrize("q", [60, np.array([[60.0], [60.0001]])])
def test_forward_gives_a_spike_the_constant_q_spectrum(q):
    spike = np.zeros((2, 1000))
    spike[:, 250] = 1
    freqs = np.fft.rfftfreq(1000, DT)[20:300]
    expected = np.exp(-np.pi * freqs * (1 / 60 + 2j) + 2j * freqs / 60 * np.log(freqs / 100))
    spectrum = np.fft.rfft(qtool.compensate(spike, DT, q, forward=True, f_ref=100))[0, 20:300]
    assert np.abs(spectrum - expected).max() < 5e-4


def test_record_times_include_each_traces_delay():
    data, delays = white(3, 400), [0, 500, -100]
    Path("in.sgy").write_bytes(segy_bytes(data, words={(109, "h"): delays}))
    tstar = np.maximum(TIMES + np.array(delays)[:, None] / 1000 - 0.2, 0) / 50
    result = qtool.compensate(qtool.read("in.sgy"), q=50, start="200ms")
    assert relative_error(result.data, direct_sum(data, tstar, DT)) < 1e-3


@pytest.mark.parametrize("bottom", ["auto", "header", "bottom.txt"])
def test_every_source_of_the_water_bottom_restores_a_marine_line(bottom):
    Path("bottom.txt").write_text("# cdp time\n1 400\n51 900\n")
    lossy, lossless = (qtool.synth("marine", traces=51, version=v) for v in ("clean", "lossless"))
    result = qtool.compensate(lossy, q=80, gain_limit=40, water_bottom=bottom)
    assert snr_db(result.data[:, :550], lossless.data[:, :550]) > 30


def test_mutes_and_dead_traces_stay_zero_unless_asked():
    data = white(3, 400)
    data[0, :50] = data[1] = data[2, 350:] = 0
    assert np.array_equal(qtool.compensate(data, DT, 50) == 0, data == 0)
    assert qtool.compensate(data, DT, 50, keep_mutes=False)[0, :50].any()


def test_a_table_a_pipe_and_a_volume_give_the_same_result():
    run("synth lateral --traces 300 --samples 400 -o in.sgy")
    table = run("estimate in.sgy --radius 100").stdout
    run("estimate in.sgy --radius 100 -o q.sgy")
    Path("q.csv").write_bytes(table)
    run("compensate in.sgy --q - -o piped.sgy", stdin=table)
    section = qtool.read("in.sgy")
    expected = qtool.compensate(section, q="q.csv").data
    assert np.array_equal(qtool.read("piped.sgy").data, expected)
    assert relative_error(qtool.compensate(section, q="q.sgy").data, expected) < 1e-3
    part = qtool.read("in.sgy")
    part.data, part.headers = part.data[100:120], part.headers[100:120]
    assert relative_error(qtool.compensate(part, q="q.sgy").data, expected[100:120]) < 1e-3


@pytest.mark.slow
def test_the_main_job_sharpens_the_alaska_line_and_keeps_its_headers(field):
    line = field / "alaska_31_81.sgy"
    run("compensate --q auto -o sharp.sgy --plot qc.png", line)
    with segyio.open("sharp.sgy", ignore_geometry=True) as file:
        after = file.trace.raw[:]
    before = qtool.read(line)
    assert centroid(after, DT, 2, 3) - centroid(before.data, DT, 2, 3) >= 4
    assert np.corrcoef(after[1:, 500:750].ravel(), after[:-1, 500:750].ravel())[0, 1] > 0.85
    assert np.array_equal(qtool.read("sharp.sgy").headers, before.headers)
    assert Path("qc.png").read_bytes().startswith(b"\x89PNG")
    piped = run("compensate --q auto --jobs 1", stdin=line.read_bytes()).stdout
    assert piped == Path("sharp.sgy").read_bytes()


def test_sst_restores_the_amplitude_and_peak_frequency_of_three_rickers():
    result = qtool.compensate(qtool.synth("three-rickers"), q=60, method="sst").data[0]
    assert result[[100, 400, 700]] == pytest.approx([1, 1, 1], abs=0.05)
    spectra = np.abs(np.fft.rfft([result[at - 100 : at + 100] for at in (100, 400, 700)], 4000))
    assert spectra.argmax(axis=1) / 4 == pytest.approx([35, 35, 35], abs=1)


@pytest.mark.parametrize("snr", [15, 20])
def test_the_measured_gain_beats_the_best_fixed_limit(snr):
    noisy, ideal = (
        qtool.synth("strata", snr_db=snr, version=v).data for v in ("noisy", "lossless")
    )
    scores = [
        snr_db(qtool.compensate(noisy, 0.004, 80, gain_limit=limit), ideal)
        for limit in ("auto", *range(8, 32, 3))
    ]
    assert scores[0] >= max(scores[1:]) + 1


def test_the_filter_for_very_long_traces_matches_the_direct_sum(monkeypatch):
    data, q = (
        qtool.synth("strata", traces=2, samples=1500, q="inf").data,
        np.array([[40.0], [90.0]]),
    )
    modelled = qtool.compensate(data, 0.004, q, forward=True)
    monkeypatch.setattr("qtool.filters.compensation.nonstationary._MAX_TABLE_SAMPLES", 0)
    expected = direct_sum(data, np.arange(1500) * 0.004 / q, 0.004)
    assert relative_error(qtool.compensate(data, 0.004, q), expected) < 1e-3
    assert relative_error(qtool.compensate(data, 0.004, q, forward=True), modelled) < 1e-3
