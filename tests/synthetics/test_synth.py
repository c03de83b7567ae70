from pathlib import Path

import numpy as np
import pytest

import qtool
from qtool.options.presets import preset_titles
from tests.conftest import ROOT, run
from tests.helpers import snr_db


@pytest.mark.parametrize("preset", preset_titles())
def test_every_preset_is_repeatable(preset):
    first, second = (qtool.synth(preset, traces=20, snr_db=20).data for _ in range(2))
    assert first.any()
    assert np.array_equal(first, second)


def test_an_event_has_lost_what_the_layers_above_it_take():
    model = {"events": [1.5], "q": [50, 100], "boundaries": [1], "traces": 1}
    lossy, lossless = (
        qtool.synth("events", version=v, **model).data[0] for v in ("clean", "lossless")
    )
    ratio = np.abs(np.fft.rfft(lossy, 1000) / np.fft.rfft(lossless, 1000)[120])[120]
    assert ratio == pytest.approx(np.exp(-np.pi * 30 * (1 / 50 + 0.5 / 100)), rel=1e-3)
    assert lossless.argmax() == 375


def test_a_minimum_phase_source_is_causal():
    trace = qtool.synth("events", events=[1], q="inf", wavelet="minimum-phase").data[0]
    assert np.sum(trace[:250] ** 2) < 1e-6 * np.sum(trace**2)


def test_noise_has_the_stated_level_and_band():
    run("synth strata --snr-db 7 --noise-band 20:60 -o n.sgy --clean c.su --truth q.csv")
    noisy, clean = qtool.read("n.sgy").data, qtool.read("c.su").data
    assert snr_db(noisy, clean) == pytest.approx(7, abs=0.01)
    power = np.mean(np.abs(np.fft.rfft(noisy - clean)) ** 2, axis=0)
    assert power[200:].sum() + power[:50].sum() < 1e-6 * power.sum()
    assert list(qtool.read_q("q.csv").q) == [80]


def test_the_sample_data_come_from_their_model():
    run("synth -o line.sgy --truth q.csv -c", ROOT / "configs/sample-line.yaml")
    stored = ROOT / "sample_data"
    assert qtool.read("line.sgy").data == pytest.approx(
        qtool.read(stored / "line.sgy").data, abs=1e-3
    )
    assert Path("q.csv").read_text() == (stored / "true_q.csv").read_text()
    assert sum(file.stat().st_size for file in stored.iterdir()) < 2e6
