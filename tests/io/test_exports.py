"""Horizons, velocities and first breaks, as programs export them and people type them."""

import tracemalloc
from pathlib import Path

import numpy as np
import pytest

import qtool
from qtool.io.tables.first_breaks import read_first_breaks
from qtool.io.tables.horizons import read_surfaces
from qtool.io.tables.velocities import read_velocities
from tests.helpers import segy_bytes, white
from tests.io import exports

ROW, COL = np.divmod(np.arange(48.0), 8)
WHERE = {
    "trace": np.arange(1.0, 49),
    "cdp": np.arange(100.0, 148),
    "inline": ROW + 21,
    "crossline": COL + 51,
    "x": 431000 + 24 * COL - 9 * ROW,
    "y": 6412000 + 9 * COL + 24 * ROW,
}
TIMES = 200 + 24 * COL + 3 * ROW**2
PICKS = [
    (int(i), int(j), x, y, t)
    for i, j, x, y, t in zip(*list(WHERE.values())[2:], TIMES, strict=True)
]
SAVED = pytest.mark.parametrize(
    "save",
    [str.encode, lambda text: text.replace("\n", "\r\n").encode("utf-16")],
    ids=["plain", "windows"],
)


def surfaces(text, columns=None, where=WHERE):
    Path("h.txt").write_bytes(text if isinstance(text, bytes) else text.encode())
    return [one.at(where) for one in read_surfaces("h.txt", where, (0, 2), [], columns)]


@SAVED
@pytest.mark.parametrize("name", exports.horizon_exports(PICKS))
def test_every_horizon_export_gives_the_same_surface(name, save):
    (times,) = surfaces(save(exports.horizon_exports(PICKS)[name]))
    assert times == pytest.approx(TIMES / 1000)


def test_two_columns_that_may_be_the_time_are_queried_and_the_advice_works():
    text = "".join(f"{i} {j} {t} {t + 500}\n" for i, j, _, _, t in PICKS)
    with pytest.raises(
        qtool.DataError, match=r"column 3 or 4.\n.*--columns inline,crossline,time,-"
    ):
        surfaces(text)
    assert surfaces(text, ["inline", "crossline", "time", "-"])[0] == pytest.approx(TIMES / 1000)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("Inline,Crossline,Z (m)\n21,51,150\n", "is in m"),
        ("Inline,Crossline,Tiefe\n21,51,150\n", "heading 'Tiefe' is not understood"),
        ("9001 7001 150\n9002 7001 150\n", "no column matches"),
    ],
)
def test_what_is_no_horizon_of_this_survey_is_refused(text, message):
    with pytest.raises(qtool.DataError, match=message):
        surfaces(text)


def test_a_top_and_a_base_are_two_horizons():
    top, base = surfaces("CDP,Top,Base\n100,0.4,0.9\n147,0.4,0.9\n")
    assert (top[5], base[5]) == pytest.approx((0.4, 0.9))


def test_rounded_coordinates_of_a_turned_grid_are_interpolated_in_the_plane():
    row, col = np.divmod(np.arange(6400), 80)
    x, y = np.rint(23.5 * col - 8.5 * row), np.rint(8.5 * col + 23.5 * row)
    text = "x,y,time_ms\n" + "".join(
        f"{a},{b},{300 + 0.2 * b}\n" for a, b in zip(x, y, strict=True)
    )
    where = {"x": np.linspace(200, 900, 20), "y": np.linspace(900, 1500, 20)}
    assert surfaces(text, where=where)[0] == pytest.approx(0.3 + where["y"] / 5000, abs=1e-4)


@SAVED
@pytest.mark.parametrize("name", exports.VELOCITIES)
def test_every_velocity_format_gives_the_same_function(name, save):
    Path("v.txt").write_bytes(save(exports.VELOCITIES[name]))
    found = read_velocities("v.txt", WHERE, (0, 2), []).at(WHERE, np.array([[0.6, 1.35]]))
    assert found == pytest.approx(np.tile([2200, 2400], (48, 1)), abs=0.1)


def test_a_velocity_volume_is_put_into_the_traces_unit():
    values = np.linspace([2000, 3000], [2400, 3400], 101).T
    Path("v.sgy").write_bytes(segy_bytes(values, binary={(3255, "h"): 1}))
    found = read_velocities("v.sgy", WHERE, (0, 2), [], "ft").at(WHERE, np.array([[0.2]]))
    assert found[:2, 0] * 0.3048 == pytest.approx([2200, 3200])


@pytest.mark.parametrize(
    ("head", "form"),
    [
        ("", "{z} {s}"),
        ("Depth (ft),Time (ms)\n", "{ft},{ms}"),
        ("MD,TVD,OWT (ms)\n", "{md},{z},{ms}"),
        ("MD,TVD,TWT (ms)\n", "{z},{md},{twt}"),
        ("# Unit in depth: ft\nBEGIN HEADER\nZ\nTWT\nMD\nEND HEADER\n", "-{md} -{twt} {ft}"),
        ("VERSION 1\nBEGIN HEADER\nZ\nTWT picked\nWell\nEND HEADER\n", '-{z} -{twt} "W 1"'),
    ],
)
def test_first_breaks_by_any_depth_and_either_time(head, form):
    depths = np.arange(300.0, 1300, 20)
    rows = (
        form.format(z=z, md=1.13 * z, ft=z / 0.3048, s=z / 2000, ms=z / 2, twt=z) for z in depths
    )
    Path("fb.txt").write_text(head + "\n".join(rows) + "\n")
    assert read_first_breaks("fb.txt", WHERE, depths, (0, 1), []) == pytest.approx(depths / 2000)


@pytest.mark.parametrize(
    "text", ["TWT (ms),Qint\n500,60\n", "Start time,End time,Interval Q\n0.5,1,60\nAverage,,60\n"]
)
def test_headings_that_people_type(text):
    Path("q.csv").write_text(text)
    table = qtool.read_q("q.csv")
    assert (table.t_top[0], table.q[0]) == pytest.approx((0.5, 60))


def test_a_q_under_1_is_queried():
    Path("q.csv").write_text("time,q\n1,0.01\n")
    for q in ("q.csv", 0.01):
        with pytest.raises(qtool.QtoolError, match="looks like 1/Q"):
            qtool.compensate(white(2, 100), 0.004, q)


def test_a_long_q_table_takes_little_memory():
    times = np.linspace(0, 3, 10_000)
    Path("q.csv").write_text("time,q\n" + "".join(f"{t},{60 + 20 * t}\n" for t in times))
    data = white(60, 751)
    tracemalloc.start()
    result = qtool.compensate(data, 0.004, "q.csv")
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 60e6
    assert result == pytest.approx(
        qtool.compensate(data, 0.004, 60.04 + 0.08 * np.arange(751)), abs=0.02
    )


def test_an_undefined_iesx_time_is_bridged_and_not_read_from_the_next_field():
    picks = [(*pick[:4], 3.40282347e38 if at == 10 else pick[4]) for at, pick in enumerate(PICKS)]
    assert surfaces(exports.iesx(picks))[0] == pytest.approx(TIMES / 1000, abs=0.004)


@SAVED
@pytest.mark.parametrize("name", ["zmap", "touching zmap", "irap", "turned irap"])
def test_a_gridded_plane_with_a_hole(name, save):
    north, east = 40.0 * np.indices((12, 14))
    origin, degrees = (430900, 6411900), 10 * name.startswith("turned")
    nodes = (east + 1j * north) * np.exp(1j * np.radians(degrees))
    z = 1000 + 0.5 * nodes.real + 0.25 * nodes.imag
    z[4, 5] = np.nan if name != "touching zmap" else z[4, 5]
    if name.endswith("irap"):
        text = exports.irap(z, origin, 40, degrees)
    else:
        text = exports.zmap(z, (430900, 431420), (6411900, 6412340), 15 if name == "zmap" else 9)
    expected = 1000 + 0.5 * (WHERE["x"] - origin[0]) + 0.25 * (WHERE["y"] - origin[1])
    assert surfaces(save(text))[0] == pytest.approx(expected / 1000, abs=1e-5)
    with pytest.raises(qtool.DataError, match="12 by 14 nodes, but it holds"):
        surfaces(text[: text.rindex("\n", 0, -1)])


@pytest.mark.parametrize(
    "text",
    [
        "cdp,time\n100,0.5\n" + "".join(f"EOD {cdp},0.6\n" for cdp in range(101, 120)),
        exports.horizon_exports(PICKS)["charisma"].replace("XLINE", "CRLINE", 30),
        "".join(f"{'Mean' if j > 52 else 'Top'} {i} {j} {t}\n" for i, j, _, _, t in PICKS),
    ],
    ids=range(3),
)
def test_a_file_of_which_few_rows_can_be_used_is_refused(text):
    with pytest.raises(qtool.DataError, match=r"only \d+ of its \d+ rows"):
        surfaces(text)


def test_a_misspelt_name_is_no_second_horizon():
    text = "cdp,time,name\n100,.2,Sea floor\n110,.1,Seafloor\n120,.2,Sea floor\n147,.2,Sea floor\n"
    with pytest.raises(qtool.DataError, match=r"'sea floor' \(3 picks\) and 'seafloor' \(1 pick\)"):
        surfaces(text)
    assert len(surfaces("cdp,time,name\n100,.2,H1\n147,.2,H1\n101,.4,H2\n146,.5,H2\n")) == 2


def test_degrees_suit_traces_in_arc_seconds_and_are_named_beside_metres():
    text = "Longitude,Latitude,Time\n-122.1,36.7,0.2\n-122.0,36.8,0.4\n"
    where = {"x": 3600 * np.array([-122.1, -122.05]), "y": 3600 * np.array([36.7, 36.75])}
    assert surfaces(text, where=where)[0] == pytest.approx([0.2, 0.3])
    with pytest.raises(qtool.DataError, match="look like degrees"):
        surfaces(text)


ZMAP = "{}@h, GRID, 3\n15, -99999.0, , 4, 1\n2, 3, {}\n0.0, 0.0, 0.0\n@\n{}"
ZMAP += "300.0 200.0 310.0\n210.0 320.0 220.0\n"
CORNERS = {"x": np.array([1000.0, 1050.0]), "y": np.array([5000.0, 5025.0])}


@pytest.mark.parametrize(
    "text",
    [
        ZMAP.format("", "1000, 1050, 5000, 5025", "+ Grid data starts after this line\n"),
        ZMAP.format("! Created by GDAL.\n", "987.5, 1062.5, 4987.5, 5037.5", ""),
        "#Export_Z_Unit-> ms\n#End_of_Horizon_ASCII_Header_\n1000 5000 200\n1050 5025 320\nEOB\n",
        "x,y,z\n1000.0 m,5000 m,200 ms\n1050.0 m,5025 m,0.32 s\n",
    ],
)
def test_other_makers_grids_and_cells_with_units(text):
    assert surfaces(text, where=CORNERS)[0] == pytest.approx([0.2, 0.32])


@pytest.mark.parametrize(
    "text",
    [
        "# Field: 3 z meters\n1000 5000 200\n1050 5025 320\n",
        "# Z_units: feet\nx y z\n1000 5000 200\n1050 5025 320\n",
        "#Horizon_data_domain__-> DEPTH\n#End_of_Horizon_ASCII_Header_\n1000 5000 200\nEOB\n",
        ZMAP.format("! Z unit: m\n", "1000, 1050, 5000, 5025", ""),
        "x,y,z\n1000,5000,200 m\n1050,5025,320 m\n",
    ],
)
def test_a_surface_that_says_depth_is_never_read_as_time(text):
    with pytest.raises(qtool.DataError, match="needs times"):
        surfaces(text, where=CORNERS)
