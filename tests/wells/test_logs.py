from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import qtool
from qtool.io.wells import las as las_reader
from qtool.io.wells.checkshots import read_checkshots
from qtool.options.tie import WellLogs
from qtool.reporting import Report
from qtool.steps.wells.logs import timed_logs
from tests.wells.made_up import CURVES, DENSITY, DEPTH, START, TIMES, VELOCITY, las

FOOT = 0.3048
SHOTS = np.column_stack([DEPTH, 1.04 * TIMES])[::200]


def layers_of(path, **options):
    return timed_logs(WellLogs(well=path, **(options or {"log_start": START})), Report()).layers


def assert_is_the_well(layers, stretch=1.0):
    assert np.interp(DEPTH[:1600], layers.depths, layers.times) == pytest.approx(
        stretch * TIMES[:1600], abs=5e-4
    )
    middles = (layers.depths[1:] + layers.depths[:-1]) / 2
    impedance = np.interp(DEPTH[:-1] + 0.5, middles, layers.impedance)
    assert np.median(np.abs(impedance / (VELOCITY * DENSITY)[:-1] - 1)) < 1e-3


@given(
    depth=st.sampled_from([("DEPT.M", 1), ("MD.FT", 1 / FOOT), ("DEPTH.F", 1 / FOOT)]),
    sonic=st.sampled_from(
        [
            ("DT.µs/m", 1e6 / VELOCITY),
            ("DTCO.US/F", 1e6 * FOOT / VELOCITY),
            ("VP.KM/S", VELOCITY / 1e3),
        ]
    ),
    density=st.sampled_from([("RHOB.G/CC", 1e-3), ("RHOZ.kg/m3", 1), ("GR.API", 1)]),
    step=st.sampled_from([1, -1]),
    wrap=st.booleans(),
    encoding=st.sampled_from(["utf-8", "latin-1", "utf-16"]),
)
def test_a_log_reads_alike_however_it_was_written(depth, sonic, density, step, wrap, encoding):
    curves = {depth[0]: DEPTH * depth[1], "DTSM.US/F": 0 * DEPTH + 200, sonic[0]: sonic[1]}
    curves[density[0]] = DENSITY * density[1]  # without one, Gardner's rule gives just this
    curves = {name: values[::step] for name, values in curves.items()}
    assert_is_the_well(layers_of(las(curves, encoding, wrap=wrap)))


def test_spikes_and_nulls_that_the_header_does_not_state_are_removed():
    sonic = 1e6 / VELOCITY
    sonic[[300, 700]] *= 2
    sonic[[400, 401, 900]] = -9999, 0, 99999
    layers = layers_of(las(CURVES | {"DT.US/M": sonic}))
    assert_is_the_well(layers)
    assert np.abs(layers.reflection_coefficients).max() < 0.1


def rows(form, depth=1.0, time=1.0, shots=SHOTS):
    return "".join(form.format(z=z * depth, t=t * time) + "\n" for z, t in shots)


TWO_A_ROW = "".join(
    f"#\t{z1}\t{z1 - 25}\t{t1 / 2:.4f}\t{z2}\t{z2 - 25}\t{t2 / 2:.4f}\n"
    for z1, t1, z2, t2 in np.vstack([SHOTS, SHOTS[-1:]]).reshape(-1, 4)
)


@pytest.mark.parametrize(
    "text",
    [
        rows("{z} {t}"),
        rows("{z}\t{t}", time=500, shots=SHOTS[::-1]),
        rows("{z},{t}", depth=1 / FOOT, time=1000),
        "MD (ft);OWT (ms)\n" + rows("{z:.1f};{t:.2f}", 1 / FOOT, 500).replace(".", ","),
        "TVDSS,TWT\n" + rows("{z},{t}", -1, shots=SHOTS - [25, 0]),
        "Curve Name    TVD      Two Way Time\n" + rows("CKS   {z}   {t}", time=1000),
        "# A survey\n#" + "\tDepth\tTVD SS\tOWT(sec)" * 2 + "\n" + TWO_A_ROW,
    ],
)
def test_checkshots_bend_the_sonic_in_any_units_and_layout(text):
    Path("shots.txt").write_text(text)
    assert_is_the_well(layers_of(las(well="EKB.M 25 :\n"), checkshots="shots.txt"), 1.04)


@pytest.mark.parametrize(("name", "factor"), [("TIME.MS", 1000), ("OWT.S", 0.5)])
def test_a_time_curve_serves_as_checkshots(name, factor):
    assert_is_the_well(layers_of(las(CURVES | {name: 1.04 * factor * TIMES}), curves=None), 1.04)


@pytest.mark.parametrize(
    ("curves", "shots", "message"),
    [
        ({"DEPT.M": DEPTH, "GR.API": DENSITY}, None, "no sonic log"),
        ({"DEPT.M": DEPTH, "DT.TICKS": VELOCITY}, None, "'TICKS', which is unknown"),
        ({"DEPT.M": DEPTH, "DT.": VELOCITY}, None, "has no unit"),
        ({"DEPT.M": DEPTH, "DT.US/F": 1e6 / VELOCITY}, None, "which no rock has"),
        (
            CURVES,
            rows("{z} {t}", shots=SHOTS * ([[1, 1]] * 4 + [[1, 0.7]] + [[1, 1]] * 4)),
            "backward",
        ),
        (CURVES, rows("{z} {t}", shots=np.column_stack([SHOTS[:, 0], SHOTS[::-1, 1]])), "backward"),
        (CURVES, rows("{z} {t}", time=30), "no other units fit"),
        (CURVES, "depth,twt\n9000,5\n9500,5.2\n", "miss the sonic"),
    ],
)
def test_each_fault_gets_its_message(curves, shots, message):
    Path("shots.txt").write_text(shots or rows("{z} {t}"))
    with pytest.raises(qtool.DataError, match=message):
        layers_of(las(curves), checkshots="shots.txt")


def test_named_curves_and_units_overrule():
    path = las({"DEPT.M": DEPTH, "DT.US/M": 0 * DEPTH + 400, "MINE.": 1e6 / VELOCITY})
    assert_is_the_well(layers_of(path, log_start=START, curves=("sonic=mine:us/m",)))


def test_time_goes_with_vertical_depth():
    layers = layers_of(las(CURVES | {"TVD.M": 0.9 * DEPTH}))
    assert np.ptp(layers.times) == pytest.approx(0.9 * np.ptp(TIMES), abs=1e-3)


def test_a_file_past_the_limit_is_refused(monkeypatch):
    monkeypatch.setattr(las_reader, "MAX_BYTES", 1000)
    with pytest.raises(qtool.DataError, match="limit of 1,000 bytes"):
        layers_of(las())


def test_a_checkshot_with_no_time_is_left_out_and_counted():
    Path("shots.csv").write_text("depth_m,twt_ms\n300,\n800,810\n1500,-999.25\n2400,2050\n")
    notes = []
    assert list(read_checkshots("shots.csv", notes, []).depths["depth"]) == [800, 2400]
    assert "left out 2 rows" in notes[-1]
