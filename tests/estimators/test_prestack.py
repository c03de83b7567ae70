from pathlib import Path

import numpy as np
import pytest

import qtool
from qtool.estimators.prestack.unstretch import resampled_frames
from tests.conftest import ROOT, run
from tests.helpers import segy_bytes, white

LAYERS = {
    "method": "prestack",
    "velocity": ROOT / "configs/cmp-velocity.csv",
    "times": [0.6, 1.1, 1.6],
}


@pytest.mark.filterwarnings("error:.*in feet")
@pytest.mark.parametrize("applied", [True, False])
@pytest.mark.parametrize(
    "model",
    [
        {"q": [100, 80, 50]},
        {"q": [40, 150, 30], "wavelet": "minimum-phase"},
        {"q": [200, 60, 120], "dt": 0.004, "samples": 501, "frequency": 25, "first": -1000},
    ],
)
def test_prestack_recovers_each_layer_before_or_after_nmo(model, applied):
    table = qtool.estimate(
        qtool.synth("cmp", nmo_applied=applied, **model), nmo_applied=applied, **LAYERS
    )
    assert table.q == pytest.approx(model["q"][1:], rel=0.04)


def test_the_top_layer_comes_from_offset_or_from_a_wavelet():
    gather, options = qtool.synth("cmp"), LAYERS | {"times": [0, 0.6, 1.1]}
    times = np.arange(-60, 61) / 1000
    ricker = (1 - 2 * (np.pi * 40 * times) ** 2) * np.exp(-((np.pi * 40 * times) ** 2))
    np.savetxt(
        "wavelet.csv",
        np.column_stack([1000 * times, ricker]),
        delimiter=",",
        header="time_ms,amplitude",
    )
    assert qtool.estimate(gather, **options).q == pytest.approx([100, 80], rel=0.04)
    assert qtool.estimate(gather, wavelet="wavelet.csv", **options).q == pytest.approx(
        [100, 80], rel=0.02
    )
    assert qtool.estimate(gather, stretch_compensation=False, **options).q[0] < 50


def test_the_published_gaussian_model_comes_near():
    assert qtool.estimate(qtool.synth("cmp"), as_published=True, **LAYERS).q == pytest.approx(
        [80, 50], rel=0.06
    )


def test_pooling_gathers_lowers_the_error_in_noise():
    gathers = qtool.synth("cmp", snr_db=0, gathers=60)
    errors = [
        np.median(
            np.abs(
                qtool.estimate(gathers, radius=radius, **LAYERS).inv_q.reshape(-1, 2) * [80, 50] - 1
            )
        )
        for radius in (0, 5)
    ]
    assert errors[0] <= 0.2
    assert errors[1] < 0.7 * errors[0]


def test_unstretching_matches_the_wavelet_evaluated_on_the_true_axis():
    def wave(time):
        return np.cos(0.9 * (time - 250)) * np.exp(-(((time - 250) / 12) ** 2))

    corrected = wave(np.hypot(np.arange(400), 150))[None]
    frames = resampled_frames(
        corrected,
        np.zeros(1),
        np.array([[200.0]]),
        np.array([150.0]),
        np.ones((1, 400)),
        np.zeros(1, int),
        40,
    )
    assert frames[0, 0] == pytest.approx(wave(250 + np.arange(-40, 40)), abs=5e-3)


def test_velocities_are_interpolated_by_cdp_and_the_section_compensates_the_stack():
    run("synth cmp --gathers 3 --no-nmo-applied -o gathers.sgy --velocity-file v.csv")
    picks = np.loadtxt("v.csv", delimiter=",", skiprows=1)
    rows = [
        f"{cdp},{time},{speed * scale}"
        for cdp, scale in ((1, 0.8), (3, 1.2))
        for time, speed in picks
    ]
    Path("v.csv").write_text("\n".join(["cdp,time,velocity", *rows]))
    run(
        "estimate gathers.sgy --method prestack --velocity v.csv --no-nmo-applied -o q.csv --plot "
        "q.png"
    )
    table = qtool.read_q("q.csv")
    assert list(table.cdp) == [1, 1, 2, 2, 3, 3]
    assert table.q[2:4] == pytest.approx([80, 50], rel=0.02)
    assert (
        "3 locations by cdp"
        in run("compensate --q q.csv", stdin=run("synth strata --traces 3").stdout).stderr
    )


@pytest.mark.parametrize(
    ("cdps", "offsets", "velocity", "message"),
    [
        (np.arange(24) // 12, 0, 2000, "offset (byte 37) is 0"),
        (np.arange(24), np.arange(24) * 50, 2000, "not sorted"),
        (np.arange(24) // 6 % 2, np.arange(24) * 10, 2000, "comes back"),
        (np.arange(24) // 12, 5000 + np.arange(24), 2000, "live offsets"),
        (np.arange(24) // 12, np.arange(24) * 10, 2.1, "km/s"),
    ],
)
def test_unusable_gathers_are_refused_with_the_cause(cdps, offsets, velocity, message):
    Path("in.sgy").write_bytes(
        segy_bytes(white(24, 400), words={(21, "i"): cdps + 1, (37, "i"): offsets})
    )
    with pytest.raises(qtool.QtoolError) as refusal:
        qtool.estimate(qtool.read("in.sgy"), method="prestack", velocity=velocity, times=[0.5, 1])
    assert message in str(refusal.value)


def test_the_gulf_gather_claims_no_more_than_it_holds(field):
    Path("v.csv").write_text("time,velocity\n0,1500\n2,1600\n4,2100\n7,2800\n")
    table = qtool.estimate(
        qtool.read(field / "gulf_cmp_nmo.su"),
        method="prestack",
        velocity="v.csv",
        times=[0.5, 2.5, 4, 6],
    )
    assert set(table.flag) <= {"unresolved", "negative"}


def test_a_mute_in_the_middle_of_a_window_leaves_that_offset_out():
    gather = qtool.synth("cmp")
    gather.data[8:16, 500:548] = 0
    assert qtool.estimate(gather, **LAYERS).q == pytest.approx([80, 50], rel=0.02)
