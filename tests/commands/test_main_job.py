"""`compensate` with no Q given."""

from pathlib import Path

import numpy as np
import pytest

import qtool
from qtool.spectra.figures import Figures
from tests.conftest import run
from tests.helpers import centroid, relative_error, white

DT = 0.004
SPANS = [(0.3, 0.9), (2.0, 2.6)]


def figures(before, after):
    return Figures.of(before, after, np.zeros(len(before)), DT, SPANS)


def test_it_widens_the_deep_band_and_keeps_level_and_timing():
    data = qtool.synth(snr_db=35).data
    found = figures(data, qtool.compensate(data, DT))
    assert found.deep.octaves_gained > 0.3
    assert found.deep.peak_width < 0.8
    assert found.deep.side_lobe_change < 0
    assert abs(found.deep.strong_change) < 1
    assert abs(found.deep.shift) < 0.001


def test_noise_past_the_band_is_neither_raised_nor_removed():
    data = qtool.synth(snr_db=15).data
    before, after = (
        np.abs(np.fft.rfft(part[:, 500:700] * np.hanning(200)))[:, 65:95].mean()
        for part in (data, qtool.compensate(data, DT))
    )
    assert after == pytest.approx(before, rel=0.05)


@pytest.mark.parametrize(
    "data",
    [
        qtool.synth(q="inf", snr_db=20, traces=100).data,
        white(200, 500),
        white(1, 40),
        np.zeros((8, 100), "f4"),
    ],
    ids=["lossless", "noise", "tiny", "dead"],
)
def test_data_with_no_measurable_loss_pass_unchanged_with_a_warning(data):
    with pytest.warns(qtool.QtoolWarning, match="passed on unchanged"):
        assert np.abs(qtool.compensate(data, DT) - data).max() <= 1e-3 * np.abs(data).max()


@pytest.mark.parametrize(
    "preset",
    [pytest.param("layers", marks=pytest.mark.slow), "marine --q 60,120 --boundaries 2", "lateral"],
)
def test_the_saved_q_repeats_the_result(preset):
    run(f"synth {preset} --traces 400 --snr-db 30 -o in.sgy")
    summary = run("compensate in.sgy -o sharp.sgy --save-q q.csv --no-self-check").stderr
    assert "octaves" in summary
    assert ("Water bottom: 0.4" in summary) == preset.startswith("marine")
    assert ("by place" in summary) == (preset == "lateral")
    run("compensate in.sgy -o again.sgy --q q.csv --method broadband")
    assert relative_error(qtool.read("again.sgy").data, qtool.read("sharp.sgy").data) < 0.01


def test_files_measured_on_one_get_one_operator():
    near, far = (qtool.synth("marine", traces=96, seed=seed, q=40 + 60 * seed) for seed in (0, 1))
    qtool.write("near.sgy", near)
    qtool.write("far.sgy", far)
    far.data += near.data
    qtool.write("full.sgy", far)
    for name in ("near", "far"):
        stream = Path(f"{name}.sgy").read_bytes()
        run(f"compensate --measure-on full.sgy --neighbours 0 -o {name}_sharp.sgy", stdin=stream)
    parts = qtool.read("near_sharp.sgy").data + qtool.read("far_sharp.sgy").data
    assert relative_error(parts, qtool.compensate(far, neighbours=0).data) < 1e-3


def test_the_options_of_estimate_steer_the_measurement():
    run("synth --traces 128 -o in.sgy")
    run("compensate in.sgy --times 0.5,1.5,2.5 --band 10:50 --radius 64 --save-q q.csv -o o.sgy")
    table = qtool.read_q("q.csv")
    assert (set(table.t_top), len(set(table.cdp))) == ({0.5, 1.5}, 2)
    assert table.f_high.max() <= 50
    assert "--times belongs" in run("compensate in.sgy --q 9 --times 1,2 -o o.sgy", status=2).stderr


def test_a_tight_row_of_no_loss_is_kept_and_a_vague_one_is_filled():
    data, head = qtool.synth(traces=8, q="inf").data, "t_top,t_base,inv_q,inv_q_sd,flag\n"
    found = {}
    for name, sd in (("tight", 0.0005), ("vague", 0.05)):
        Path("q.csv").write_text(f"{head}0,1,.015,.001,ok\n1,3,-.0002,{sd},negative\n")
        found[name] = qtool.compensate(data, DT, "q.csv")
    layered = np.where(np.arange(751) < 250, 1 / 0.015, 1e9)
    assert relative_error(found["tight"], qtool.compensate(data, DT, layered)) < 1e-3
    assert relative_error(found["vague"], qtool.compensate(data, DT, 1 / 0.015)) < 1e-3


def test_volves_floor_is_flat_and_the_measured_gain_spares_it_and_the_artefact(field):
    line = field / "volve_line.sgy"
    assert "Water bottom: 0.14" in run("compensate -o o.sgy", line).stderr
    before = qtool.read(line).data
    after = qtool.compensate(before, DT, "auto", gain_limit="auto")
    assert after[:, 30:50].std() > 0.9 * before[:, 30:50].std()
    old, new = (
        np.abs(np.fft.rfft(d[:, 300:800] * np.hanning(500)))[:, 226:236] for d in (before, after)
    )
    assert new.mean() < 1.3 * old.mean()
    assert centroid(after, DT, 2.2, 2.9) > centroid(before, DT, 2.2, 2.9) + 5
