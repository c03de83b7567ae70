import csv
import io
from pathlib import Path

import numpy as np
import pytest
import segyio
from hypothesis import given
from hypothesis import strategies as st

import qtool
from tests.conftest import run
from tests.helpers import relative_error, segy_bytes, su_bytes, white

DT = 0.004
KINDS = ["s", "gabor", "cwt", "sst"]


def defining_sum(trace, freqs, sigmas, copies):
    """The time-domain integral, over the trace repeated `copies` times to each side."""
    tau = np.arange(len(trace)) * DT
    times = np.arange(-copies * len(trace), (copies + 1) * len(trace)) * DT
    rows = []
    for frequency, sigma in zip(freqs, sigmas, strict=True):
        window = np.exp(-(((times - tau[:, None]) / sigma) ** 2) / 2) / (sigma * np.sqrt(2 * np.pi))
        rows.append(
            window @ (np.tile(trace, 2 * copies + 1) * np.exp(-2j * np.pi * frequency * times)) * DT
        )
    return np.array(rows)


@pytest.mark.parametrize("samples", [120, 211])
@pytest.mark.parametrize("width", [1, 2])
def test_s_transform_matches_the_defining_sum(samples, width):
    trace = white(samples)
    freqs, spectrum = qtool.stransform(trace, DT, width=width)
    assert freqs == pytest.approx(np.fft.rfftfreq(samples, DT))
    expected = defining_sum(trace, freqs[3::5], width / freqs[3::5], 3)
    assert np.abs(spectrum[3::5] - expected).max() < 1e-4 * np.abs(expected).max()
    assert spectrum[0] == pytest.approx(trace.mean(), abs=1e-6)


@pytest.mark.parametrize(("ends", "copies"), [("wrap", 2), ("zero", 0)])
@pytest.mark.parametrize("kind", ["s", "gabor"])
def test_chosen_frequencies_match_the_defining_sum(kind, ends, copies):
    trace, freqs = white(307), np.array([7.3, 30, 111])
    spectrum = qtool.stransform(trace, DT, kind=kind, freqs=freqs, ends=ends)[1]
    expected = defining_sum(trace, freqs, 1 / freqs if kind == "s" else [0.2 / 6] * 3, copies)
    assert np.abs(spectrum - expected).max() < 1e-4 * np.abs(expected).max()


@given(
    st.sampled_from(KINDS),
    st.integers(8, 400),
    st.sampled_from([1e-9, 1, 1e9]),
    st.sampled_from([4, 32]),
)
def test_every_transform_inverts_at_any_length_and_scale(kind, samples, scale, voices):
    data, options = white(2, samples) * scale, {"voices": voices} if kind in ("cwt", "sst") else {}
    spectrum = qtool.stransform(data, DT, kind=kind, **options)[1]
    assert relative_error(qtool.inverse_transform(spectrum, kind=kind, **options), data) < 1e-5


def test_squeezing_matches_a_plain_reassignment():
    trace = white(300)
    freqs, voices = qtool.stransform(trace, DT, kind="cwt", voices=8)
    squeezed = qtool.synchrosqueeze(trace, DT, voices=8)[1]
    padded = np.fft.fft(trace, 384)
    positive = np.fft.fftfreq(384, DT) * (np.arange(384) < 192)
    expected = np.zeros_like(squeezed)
    for frequency, row in zip(freqs[1:-1], voices[1:-1], strict=True):
        response = padded * np.exp(-2 * (np.pi * (positive / frequency - 1)) ** 2)
        own = (np.fft.ifft(response * positive) / np.fft.ifft(response)).real[:300]
        expected[np.abs(own - freqs[:, None]).argmin(axis=0), np.arange(300)] += row
    middle = (freqs > 8) & (freqs < 40)
    scale = np.abs(squeezed[middle]).sum() / np.abs(expected[middle]).sum()
    same = np.isclose(squeezed[middle], scale * expected[middle], rtol=0.02, atol=2e-3)
    assert same.mean() > 0.99


def test_squeezed_ridges_follow_both_frequencies_and_are_sharper():
    signal, inner = qtool.synth("chirps"), slice(50, 950)
    swing = np.cos(2 * np.pi * np.arange(1000) * 0.001)[inner]
    near = {}
    for kind in ("cwt", "sst"):
        freqs, spectrum = qtool.stransform(signal, kind=kind)
        power = np.abs(spectrum[0, :, inner]) ** 2
        apart = [np.abs(freqs[:, None] / true - 1) for true in (150 + 80 * swing, 60 + 40 * swing)]
        near[kind] = power[np.minimum(*apart) < 0.03].sum() / power.sum()
    for distance in apart:
        ridge = np.where(distance < 0.3, power, 0).argmax(axis=0)
        assert np.median(distance[ridge, np.arange(900)]) < 2 ** (1 / 32) - 1  # one bin
    assert near["sst"] > 0.85 > 0.3 > near["cwt"]


@pytest.mark.parametrize(("kind", "form"), [*zip(KINDS, ["sgy", "su", "sgy", "su"], strict=True)])
def test_a_complex_stream_restores_traces_and_headers(kind, form):
    words = {(233, "i"): [7, 8, 9], (37, "i"): -5}
    original = (segy_bytes if form == "sgy" else su_bytes)(white(3, 101), "<", words=words)
    Path("in").write_bytes(original)
    packed = run(f"stransform --kind {kind} --attribute complex", stdin=original).stdout
    run("stransform --inverse -o back", stdin=packed)
    before, after = qtool.read("in"), qtool.read("back")
    assert np.array_equal(after.headers, before.headers)
    assert relative_error(after.data, before.data) < 1e-5
    assert "cut, sorted" in run("stransform --inverse", stdin=packed[: -240 - 404], status=1).stderr


def test_volumes_gathers_and_spectra_agree():
    data = white(5, 200)
    Path("in.sgy").write_bytes(segy_bytes(data, words={(109, "h"): 100}))
    Path("h.txt").write_text("100 300\n104 380\n")
    expected = np.abs(qtool.stransform(data, DT, freqs=[12.5, 30])[1])
    run("stransform in.sgy --freqs 12.5,30 -o iso_{freq}.sgy")
    iso = qtool.read("iso_12.5.sgy")
    assert np.array_equal(iso.headers, qtool.read("in.sgy").headers)
    assert np.array_equal(iso.data, expected[:, 0])
    run("stransform in.sgy --freqs 12.5,30 -o gathers.sgy")
    with segyio.open("gathers.sgy", ignore_geometry=True) as file:
        assert list(file.attributes(233)[:4]) == [12500, 30000] * 2
        assert np.array_equal(file.trace.raw[:], expected.reshape(10, 200))
    rows = list(
        csv.DictReader(
            io.StringIO(run("stransform in.sgy --freqs 12.5,30 --horizon h.txt").stdout.decode())
        )
    )
    along = expected[np.arange(5), :, 50 + 5 * np.arange(5)].ravel()
    assert [float(row["amplitude"]) for row in rows] == pytest.approx(along, rel=1e-4)


@pytest.mark.parametrize("kind", KINDS)
def test_attributes_of_a_sine_are_its_frequency_in_volumes_and_at_times(kind):
    sine = su_bytes([np.sin(2 * np.pi * 31.25 * np.arange(512) * DT)])
    run(f"stransform --kind {kind} --attribute peak-frequency -o peak.su", stdin=sine)
    assert qtool.read("peak.su").data[0, 150:350] == pytest.approx(31.25, abs=0.4)
    text = run(f"stransform --kind {kind} --attribute centroid --times 1", stdin=sine).stdout
    assert float(text.split(b",")[-1]) == pytest.approx(31.25, rel=0.05)


def test_bad_requests_are_refused():
    Path("in.sgy").write_bytes(segy_bytes(white(5, 200)))
    assert "Nyquist" in run("stransform in.sgy --freqs 30,130", status=2).stderr
    assert "not a time-frequency file" in run("stransform in.sgy --inverse", status=1).stderr
    with open("huge.sgy", "wb") as sparse:
        sparse.write(segy_bytes(white(4, 4000), words={(115, "H"): 0, (1, "i"): 0, (21, "i"): 0}))
        sparse.truncate(3600 + 16240 * 10**7)
    errors = run("stransform huge.sgy -o tf.sgy", status=1).stderr
    assert "TB to write" in errors
    assert "not enough disk space" in errors


def test_a_result_is_not_reused_while_any_view_of_it_lives():
    row = qtool.stransform(white(2, 100), DT)[1][1, 5].real
    kept = row.copy()
    for seed in (1, 2, 3):
        qtool.stransform(white(2, 100, seed=seed), DT)
    assert np.array_equal(row, kept)
