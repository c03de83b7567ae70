"""The methods on input as people bring it, and as their papers give them."""

from pathlib import Path

import numpy as np
import pytest

import qtool
from benchmarks import field_faults
from qtool.io.traces.sources import FileSource
from tests.conftest import run
from tests.helpers import assert_met

pytestmark = pytest.mark.filterwarnings("ignore::qtool.QtoolWarning")
THEIR_WINDOWS = {"times": [0.44, 0.84], "window": 0.2}


@pytest.mark.parametrize("method", field_faults.PICKED)
def test_picks_that_are_off(method):
    assert_met(field_faults.wrong_picks(method))


@pytest.mark.parametrize(
    "check", [field_faults.wrong_prestack_picks, field_faults.bursts, field_faults.gathers]
)
def test_gathers_and_bursts(check):
    assert_met(check())


def test_lowrank_leaks_no_more_than_fx(field):
    assert_met(field_faults.leakage("Alaska"))


def test_the_summary_says_how_far_the_picks_moved():
    run("synth two-events --traces 8 --wavelet ricker -o in.sgy")
    command = "estimate in.sgy --method multichannel --times 0.312,0.712 --window 0.2 --plot q.png"
    assert "refined on the data, by 10 ms" in run(command).stderr


def test_gathers_without_a_velocity_get_a_warning():
    with pytest.warns(qtool.QtoolWarning, match="--velocity"):
        qtool.compensate(qtool.synth("cmp", gathers=3), q=80)


def test_peak_shift_flags_dense_reflectivity_and_keeps_its_value():
    table = qtool.estimate(
        qtool.synth(traces=32), method="peak-shift", times=[0.5, 2], radius="all"
    )
    assert (table.flag[0], 40 < table.q[0] < 120) == ("not-ricker", True)


def test_cheng_and_margraves_figures():
    clean, noisy = (
        qtool.synth("two-events", wavelet="broad", events=[0.4, 0.8], **model)
        for model in ({"traces": 1}, {"snr_rms": 4})
    )
    options = {"method": "match-filter", "as_published": True, **THEIR_WINDOWS}
    assert qtool.estimate(clean, **options).q == pytest.approx([80], abs=1)
    assert qtool.estimate(
        noisy, band="10:140", late_band="10:90", **options
    ).q.mean() == pytest.approx(80, abs=6)
    for variant, q in {"amplitude": 115, "mixed": 198, "power": 101}.items():
        table = qtool.estimate(
            clean, method="centroid", variant=variant, band="0:250", **THEIR_WINDOWS
        )
        assert table.q == pytest.approx([q], rel=0.1)
    for more in ({"normalise": False}, {"phase": "minimum", "f_ref": "amplitude"}):
        options = {"method": "complex-ratio", "as_published": True, "band": "15:75"}
        assert qtool.estimate(clean, **options, **more, **THEIR_WINDOWS).q == pytest.approx(
            [80], abs=1
        )


def test_yang_et_als_figure_needs_the_peak_and_each_trace_has_its_own_source():
    traces = [qtool.synth("three-rickers", dispersion=False, frequency=f).data for f in (30, 40)]
    options = {"method": "peak-shift", "times": [0.1, 0.4, 0.7], "variant": "peak"}
    assert qtool.estimate(np.concatenate(traces), 0.001, **options).q == pytest.approx(60, abs=2)


def test_sst_as_published_moves_no_event():
    lossy, ideal = (
        qtool.synth("three-rickers", dispersion=False, version=v) for v in ("clean", "lossless")
    )
    result = qtool.compensate(lossy, q=60, method="sst", as_published=True)
    assert np.abs(result.data - ideal.data).max() < 0.1


def test_lowrank_as_published_gains_within_the_signals_band():
    noisy, clean = (
        qtool.synth("three-rickers", snr_db=0, version=v).data for v in ("noisy", "clean")
    )
    result = qtool.denoise(noisy, 0.001, method="lowrank", as_published=True, band="5:90")
    assert (result - clean).std() < 0.45 * clean.std()


@pytest.mark.parametrize("radius", [10, "all"])
def test_chens_fit_with_no_intercept(radius):
    options = {"method": "multichannel", "times": [0.5, 0.8], "band": "20:80", "radius": radius}
    table = qtool.estimate(
        qtool.synth("section", snr_db=100, traces=40), as_published=True, intercept=False, **options
    )
    assert table.q == pytest.approx(60, rel=0.06)


def test_prestack_as_published_with_a_wavelet_from_a_well():
    Path("well.csv").write_text("time,reflectivity\n0.3,0\n0.6,1\n0.9,0\n")
    run("synth cmp -o in.sgy --velocity-file v.csv")
    command = (
        "estimate in.sgy --method prestack --velocity v.csv --times 0.6,1.1,1.6 --as-published"
    )
    summary = run(command, "--reflectivity", "well.csv", "-o", "q.csv", "--plot", "q.png").stderr
    assert "correlates by 1.00" in summary
    assert qtool.read_q("q.csv").q == pytest.approx([80, 50], rel=0.06)


def test_compare_reads_once_and_says_whether_the_methods_agree(monkeypatch):
    from qtool.commands import estimate as job
    from qtool.engine.runner import Runner
    from qtool.io.opening.reader import open_input
    from qtool.options.common import Reading
    from qtool.options.estimate import EstimateSettings
    from qtool.reporting import Report
    from qtool.steps.inputs.dataset import Dataset

    run("synth --traces 2000 --samples 400 --snr-db 20 -o in.sgy")
    counts, records = [], FileSource.records
    monkeypatch.setattr(job, "_COMPARED_SAMPLES", 400 * 400)
    monkeypatch.setattr(
        FileSource, "records", lambda s, a, b: counts.append(b - a) or records(s, a, b)
    )
    with open_input("in.sgy", Reading(), []) as source, Runner() as runner:
        settings = EstimateSettings(compare=True, times=(0.3, 1.3))
        tables = list(job.estimate(Dataset(source, Report()), settings, runner).tables)
    assert sum(counts) < 1000
    assert tables[0].q == pytest.approx(80, rel=0.25)
    run("synth --traces 64 --samples 400 -o in.sgy")
    summary = run("estimate in.sgy --compare --times 0.3,1.3").stderr
    assert "agree within their error bars" in summary
    assert "gabor-compensation share one fit" in summary
