"""The estimators that compare the windows at an interval's edges."""

import io
from pathlib import Path

import numpy as np
import pytest

import qtool
from qtool.model.qtable import in_trace_order
from qtool.options.estimate import METHODS, PAIRED
from tests.conftest import run
from tests.helpers import quick_estimate

EVENTS = {"times": [0.3, 0.7], "window": 0.2}


def coverage(table, q):
    return np.mean(np.abs(table.inv_q - 1 / q) < 2 * table.inv_q_sd)


@pytest.fixture(scope="module")
def draws():
    return qtool.synth("two-events", snr_rms=4)


@pytest.mark.parametrize(
    "options",
    [
        *({"method": method} for method in PAIRED if method != "peak-shift"),
        *({"method": "ratio", "spectra": kind} for kind in ("multitaper", "s")),
        {"method": "ratio", "norm": "l1"},
        {"method": "ratio", "band": "15:75", "as_published": True},
        *(
            {"method": "complex-ratio", "f_ref": how}
            for how in ("amplitude", "phase", "minimum-phase")
        ),
        *({"method": "match-filter", "phase": phase} for phase in ("minimum", "measured")),
    ],
    ids=str,
)
@pytest.mark.parametrize(
    "model", [{"q": 80}, {"q": 35, "wavelet": "ormsby", "amplitudes": [1, -0.4]}]
)
def test_each_method_recovers_q_of_two_isolated_events(options, model):
    table = qtool.estimate(qtool.synth("two-events", traces=1, **model), **EVENTS, **options)
    assert table.q == pytest.approx([model["q"]], rel=0.02)
    assert list(table.flag) == ["ok"]


@pytest.mark.parametrize(
    ("options", "most"),
    [
        ({"method": "ratio", "band": "15:75"}, 27),
        ({"method": "complex-ratio", "band": "15:75", "epsilon": 0}, 7.1),
        ({"method": "match-filter"}, 7.1),
        ({"method": "match-filter", "phase": "measured"}, 4),
    ],
    ids=str,
)
def test_noise_leaves_the_median_true_and_the_error_bar_honest(draws, options, most):
    table = qtool.estimate(draws, **EVENTS, **options)
    assert np.median(table.q) == pytest.approx(80, rel=0.04)
    assert np.std(table.q) <= most
    assert 0.88 <= coverage(table, 80) <= 0.99


@pytest.mark.parametrize(
    "options", [{"method": "centroid"}, {"method": "match-filter", "phase": "minimum"}]
)
def test_amplitude_methods_come_near_the_cramer_rao_bound(draws, options):
    clean = qtool.synth("two-events", traces=1).data[0].astype(float)
    early, late = (np.abs(np.fft.rfft(clean[at : at + 200])) for at in (100, 300))
    freqs, weights = np.fft.rfftfreq(200, 0.002), 1 / (early**-2 + late**-2)
    spread = weights @ (freqs - np.average(freqs, weights=weights)) ** 2
    bound = np.sqrt(100 * np.mean(clean**2) / 16 / spread) / np.pi / 0.4
    table = qtool.estimate(draws, **EVENTS, **options)
    assert np.median(table.q) == pytest.approx(80, rel=0.04)
    assert np.std(table.inv_q) < 1.1 * bound
    assert 0.88 <= coverage(table, 80) <= 0.99


def test_a_misaligned_edge_turns_the_match_filter_to_minimum_phase(draws):
    shifted = {"times": [0.3, 0.7005], "window": 0.2, "method": "match-filter"}
    assert np.median(qtool.estimate(draws, **shifted).q) == pytest.approx(80, rel=0.04)
    assert np.median(qtool.estimate(draws, **shifted, phase="measured").q) > 88


def test_a_wrong_reference_biases_the_phase_and_agreement_finds_the_right_one():
    section, options = (
        qtool.synth("two-events", traces=1, f_ref=150),
        {"method": "complex-ratio", "epsilon": 0},
    )
    assert qtool.estimate(section, **EVENTS, **options, f_ref=250).q[0] > 100
    for how in (None, 150, "amplitude", "phase"):
        assert qtool.estimate(section, **EVENTS, **options, f_ref=how).q == pytest.approx(
            80, rel=0.02
        )


@pytest.mark.parametrize("variant", ["amplitude", "mixed", "power"])
def test_the_published_centroid_formulas_are_exact_for_a_gaussian_spectrum(variant):
    freqs = np.fft.rfftfreq(500, 0.002)
    events = sum(
        np.exp(-np.pi * freqs * time / 80 - 2j * np.pi * freqs * time) for time in (0.3, 0.7)
    )
    trace = np.fft.irfft(np.exp(-(((freqs - 70) / 14) ** 2) / 2) * events)
    table = qtool.estimate(trace, 0.002, method="centroid", variant=variant, band="2:150", **EVENTS)
    assert table.q == pytest.approx([80], rel=0.01)


@pytest.mark.parametrize("method", ["ratio", "centroid", "match-filter", "multichannel"])
@pytest.mark.slow
def test_random_reflectivity_scatters_as_the_error_bars_say(method):
    section = qtool.synth("two-gates", snr_rms=4, traces=1200)
    table = qtool.estimate(section, method=method, times=[0.3, 1.1], window=0.4)
    assert 80 * np.median(table.inv_q) == pytest.approx(1, abs=0.07)
    assert 0.88 <= coverage(table, 80) <= 0.99


@pytest.mark.parametrize(
    ("preset", "q", "most"), [("section", 60, 0.25), ("ramp", np.linspace(40, 80, 6000), 0.18)]
)
def test_multichannel_is_unbiased_in_noise_where_the_published_recipe_is_not(preset, q, most):
    section, options = qtool.synth(preset, traces=6000), {"times": [0.5, 0.8], "band": "20:80"}
    table = qtool.estimate(section, method="multichannel", **options)
    assert abs(np.median(table.inv_q * q - 1)) <= 0.06
    assert np.median(np.abs(table.inv_q * q - 1)) <= most
    assert 0.88 <= coverage(table, q) <= 0.99
    published = qtool.estimate(section, method="multichannel", as_published=True, **options)
    assert -0.45 < np.median(published.inv_q * q - 1) < -0.2


@pytest.mark.parametrize(
    "model", [{"q": 60}, {"q": 100, "frequency": 25, "dt": 0.002, "samples": 500}]
)
def test_peak_shift_recovers_q_between_three_rickers(model):
    table = qtool.estimate(
        qtool.synth("three-rickers", **model), method="peak-shift", times=[0.1, 0.4, 0.7]
    )
    assert table.q == pytest.approx([model["q"]] * 2, rel=0.03)


@pytest.mark.parametrize("method", PAIRED)
def test_bad_windows_are_flagged_and_get_no_number(method):
    data = qtool.synth("strata", traces=40, snr_db=30).data
    data[3], data[5, :200] = 0, 0
    top, base = np.full(40, 0.6), np.full(40, 1.8)
    base[7], base[9], top[11] = 0.5, 2.98, np.nan
    table = qtool.estimate(data, 0.004, method=method, horizons=[top, base])
    expected = {3: "dead", 5: "muted", 7: "crossing", 9: "off-record", 11: "no-horizon"}
    assert {row: table.flag[row] for row in np.flatnonzero(np.isnan(table.inv_q))} == expected


@pytest.mark.parametrize("method", METHODS[:-1])
def test_dead_data_get_a_flag_from_every_method(method):
    table = qtool.estimate(np.zeros((12, 400)), 0.004, method=method, times=[0.4, 1.2])
    assert set(table.flag) == {"dead"}


def test_windows_follow_exported_horizons_down_a_dip():
    run("synth two-events --traces 60 --dip 3ms --samples 600 -o dip.sgy")
    for name, time in (("top", 300), ("base", 700)):
        rows = [f"{cdp}  {time + 3 * (cdp - 1)}" for cdp in (1, 9, 30, 60)] + ["20  -999.25"]
        Path(f"{name}.txt").write_text("\n".join(["# Exported picks", "! cdp time", *rows]))
    printed = run("estimate dip.sgy --method ratio --horizons base.txt,top.txt --plot q.png").stdout
    table = np.genfromtxt(io.BytesIO(printed), delimiter=",", names=True)
    assert table["q"] == pytest.approx(np.full(60, 80), rel=0.02)
    assert table["t_top"][-1] == pytest.approx(0.477)
    run("compensate dip.sgy --q - -o sharp.sgy", stdin=printed)


def test_an_option_of_another_method_is_refused():
    with pytest.raises(qtool.UsageError, match="--epsilon is not used by --method ratio"):
        qtool.estimate(np.ones((2, 400)), 0.004, method="ratio", epsilon=0.5)


@pytest.mark.slow
def test_every_method_agrees_on_random_strata():
    table = quick_estimate(qtool.synth("strata", traces=1500, snr_db=20), compare=True)
    assert list(table.method) == list(METHODS[:-1])
    assert coverage(table, 80) == 1
    assert table.q[table.method != "peak-shift"] == pytest.approx([80] * 8, rel=0.1)


@pytest.mark.slow
def test_every_method_runs_on_alaska_untuned(field):
    table = qtool.estimate(qtool.read(field / "alaska_31_81.sgy"), compare=True)
    assert set(table.method) == set(METHODS[:-1])
    assert ((table.q > 50) & (table.q < 300)).all()


def test_a_long_lines_rows_are_handed_on_a_tile_at_a_time():
    parts = iter(
        [(0, qtool.estimate(qtool.synth("two-events", traces=2), method="ratio", **EVENTS))] * 9
    )
    assert len(next(in_trace_order(parts, cube=False))) == 2
    assert len(list(parts)) >= 7
