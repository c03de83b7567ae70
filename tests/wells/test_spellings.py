"""One well, written in many ways, gives one time for each bed."""

import warnings
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import qtool
from qtool.io.wells.las_text import parse
from qtool.options.tie import WellLogs
from qtool.reporting import Report
from qtool.steps.wells.logs import timed_logs
from tests.conftest import run
from tests.wells.made_up import CURVES, DENSITY, DEPTH, START, TIMES, VELOCITY, las, las_text

FOOT = 0.3048
DATUMS = [
    "EKB.M {m} :\n",
    "EKB.F {ft} : Elevation: KB\n",
    "EKB. {m} M :\nEKB.M {m} :\n",
    "PDAT. GL :\nLMF. KB :\nAPD.M 6 :\nEPD.M {ground} :\n",
    "PDAT. GROUND LEVEL :\nAPD.FT 19.685 :\nEGL.M {ground} :\nEKB.M 0 :\n",
    "LMF. DF :\nEDF.M {m} :\nEGL.M {ground} :\n",
    "DREF. KB :\nEREF.M {m} :\n",
]


def along_hole(vertical, degrees):
    """The measured depth in a hole that turns at once, at 100 m."""
    return 100 + (vertical - 100) / np.cos(np.radians(degrees))


def layers_of(**options):
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        return timed_logs(WellLogs(well="well.las", **options), Report()).layers


def assert_has_the_wells_times(layers):
    assert layers.span == pytest.approx((TIMES[0], TIMES[-1]), abs=1e-3)
    middle = np.interp(900, layers.depths - layers.depths[0], layers.times)
    assert middle == pytest.approx(TIMES[900], abs=1e-3)


@given(
    datum=st.sampled_from(DATUMS),
    height=st.sampled_from([31.0, 1464.0]),
    index=st.sampled_from(["DEPT", "TVD", "TVDSS"]),
    measure=st.sampled_from(["MD", "TVD", "TVDSS", "Z"]),
    degrees=st.sampled_from([0, 35]),
    has_survey=st.booleans(),
    foot=st.sampled_from([1, FOOT]),
)
def test_every_datum_measure_and_hole(datum, height, index, measure, degrees, has_survey, foot):
    depths = {"TVD": DEPTH, "TVDSS": DEPTH - height, "Z": height - DEPTH}
    depths["MD"] = depths["DEPT"] = along_hole(DEPTH, degrees)
    unit = "M" if foot == 1 else "FT"
    curves = {f"{index}.{unit}": depths[index] / foot, "DT.US/M": 1e6 / VELOCITY}
    options = {"checkshots": "shots.csv"}
    if has_survey or index != "DEPT":
        stations = f"0,0,0\n99,0,0\n101,{degrees},40\n3000,{degrees},40\n"
        Path("hole.csv").write_text(f"MD (m),Incl (deg),Azim (deg)\n{stations}")
        options["deviation"] = "hole.csv"
    else:
        curves["TVD.M"] = DEPTH
    las(curves, well=datum.format(m=height, ft=height / FOOT, ground=height - 6))
    shots = zip(depths[measure][::150], 1000 * TIMES[::150], strict=True)
    rows = "".join(f"{depth:.2f},{time:.2f}\n" for depth, time in shots)
    Path("shots.csv").write_text(f"{measure} (m),TWT (ms)\n{rows}")
    assert_has_the_wells_times(layers_of(**options))


def spelt(row, gamma, style):
    """One row of depth, a spare curve, sonic and density."""
    depth, sonic, density = (f"{value:.3f}" for value in row)
    return {
        "blanks": f"{depth:>10}{gamma:>10}{sonic:>10}{density:>10}",
        "left": f"{depth:<10}{gamma:<10}{sonic:<10}{density:<10}",
        "tabs": f"{depth}\t{gamma}\t{sonic}\t{density}",
        "commas": f"{depth}, {gamma}, {sonic}, {density}",
        "decimal commas": f"{depth} 80.0 {sonic} {density}".replace(".", ","),
        "date": f"{depth} 2020-03-01 10:00:02 {sonic} {density}",
        "words": f"{depth} SANDY SHALE {sonic} {density}",
        "quoted": f'{depth} "SAND 2" {sonic} {density}',
        "touching": f"{depth}-999.250 {sonic} {density}",
        "wrapped": f"{depth}\n80.0 {sonic}\n{density}",
    }[style]


STYLES = ["blanks", "left", "tabs", "commas", "decimal commas", "date", "words", "quoted"]
STYLES += ["touching", "wrapped"]


@pytest.mark.parametrize("style", STYLES)
@pytest.mark.parametrize("titles", ["~C\n|~A", "~Log_Definition\n|~LOG_DATA | Log_Definition"])
def test_no_spelling_of_the_rows_shifts_a_column(style, titles):
    curves, data = titles.split("|", 1)
    head = f"~V\nVERS. 2.0 :\n{curves}DEPT.M :\nGR  API  gamma\nDT . US/M :\nRHOB.KG/M3 :\n"
    head += f"~Core_Definition\nPORO.PU :\n{data}\n"
    rows = np.column_stack([DEPTH, 1e6 / VELOCITY, DENSITY])
    lines = [spelt(row, "80.0" if at % 7 else "", style) for at, row in enumerate(rows)]
    Path("well.las").write_text(head + "\n".join(lines) + "\n\x1a")
    assert_has_the_wells_times(layers_of(log_start=START))


@pytest.mark.parametrize(("wrap", "message"), [(False, "line 21: 2 values"), (True, "line 3\\d")])
def test_a_row_that_lacks_a_value_is_refused_with_its_line(wrap, message):
    text = las_text(wrap=wrap).replace(f" {DENSITY[10]:.4f}\n", "\n")
    Path("well.las").write_text(text)
    with pytest.raises(qtool.DataError, match=message):
        layers_of(log_start=START)


def test_runs_are_spliced_and_a_positive_null_is_no_rock():
    upper = np.where(DEPTH < 1500, 1e6 / VELOCITY, 999.25)
    lower = np.where(DEPTH > 1400, 1e6 * FOOT / VELOCITY, -999.25)
    las({"DEPT.M": DEPTH, "DT.US/M": upper, "DT .US/F": lower})
    assert_has_the_wells_times(layers_of(log_start=START))


def test_repeated_names_are_each_a_curve():
    text = "~C\nDEPT.M :\n" + "X.M :\n" * 2000 + "~A\n" + " ".join(map(str, range(2001)))
    assert parse(text, "many.las", []).values[0].tolist() == list(range(2001))


@pytest.mark.parametrize(
    ("well", "shots", "message"),
    [
        ("EKB.M 64 :\nEPD.M 10 :\nAPD.M 6 :\n", "md,twt_s\n200,0.2\n", "16.0 m .* but 64.0 m"),
        ("EKB.M 64 :\n", "md,tvdss,twt_s\n200,170,0.2\n", "64.0 m .* but 30.0 m"),
        ("", "tvdss,twt_s\n200,0.2\n", "no height of its datum"),
        ("", "md,twt_s,owt_s\n200,0.2,0.15\n", "disagree"),
        ("", "md,twt_s\n60,0.07\n", "140 m from the sonic"),
    ],
)
def test_what_conflicts_or_is_missing_is_named(well, shots, message):
    Path("shots.csv").write_text(shots)
    with pytest.warns(qtool.QtoolWarning, match=message):
        timed_logs(WellLogs(well=las(CURVES, well=well), checkshots="shots.csv"), Report())


def test_the_log_picks_its_own_shots_from_those_of_several_wells():
    rows = [f"B-2,{DEPTH[at]} m,{TIMES[at] + 0.05:.4f}" for at in (0, 800)]
    rows += [f"A 01,{DEPTH[at]} m,{TIMES[at]:.4f}" for at in (0, 800, 1700)]
    Path("shots.csv").write_text("Well,MD,TWT (s)\n" + "\n".join(rows) + "\n")
    las(well="WELL. A-1 :\n")
    assert_has_the_wells_times(layers_of(checkshots="shots.csv"))
    las(well="WELL. A-11 :\n")
    with pytest.raises(qtool.DataError, match="2 wells"):
        layers_of(checkshots="shots.csv")


def test_the_public_cases_give_the_tie_of_their_twin(field):
    cases = field / "cases"
    special = {
        "tie_land.las": f"--checkshots {cases}/tie_land_shots.txt",
        "tie_deviated.las": f"--deviation {cases}/tie_deviation.csv",
    }
    given = [f"--well {path} {special.get(path.name, '')}" for path in cases.glob("tie_*.las")]
    given += [f"--checkshots {path}" for path in cases.glob("tie_shots_*.txt")]
    for options in given:
        if "--well" not in options:
            options += f" --well {cases}/tie_twin.las"
        if "--checkshots" not in options:
            options += f" --checkshots {cases}/tie_checkshots.txt"
        traces = "tie_line.sgy" if "xy_feet" in options else "tie_trace.sgy"
        result = run(f"tie {cases / traces} {options}")
        top, base, correlation, shift = map(float, result.stdout.split()[1].split(b",")[:4])
        assert (top, base, shift) == pytest.approx((0.62, 1.269, 0), abs=0.002), options
        assert correlation > 0.99, options


@pytest.mark.parametrize(("top", "message"), [("", "not a LAS file"), ("~V\n", "past the limit")])
def test_many_rows_with_no_section_of_data_are_refused(top, message):
    with pytest.raises(qtool.DataError, match=message):
        parse(top + "1000.0 80.0 2.3\n" * 200_000, "rows.las", [])
