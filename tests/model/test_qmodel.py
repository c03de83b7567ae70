from pathlib import Path

import numpy as np
import pytest

import qtool
from qtool.model.places import Places
from qtool.model.qmodel import model_from_table
from qtool.model.qtable import LOCATION_COLUMNS


def traces(**keys):
    count = len(next(iter(keys.values())))
    return {name: np.array(keys.get(name, [np.nan] * count), float) for name in LOCATION_COLUMNS}


def q_at(text, times, **keys):
    Path("q.csv").write_text(text)
    table, where = qtool.read_q("q.csv"), traces(**(keys or {"trace": [1, 2]}))
    return 1 / model_from_table(table, where, "q").inv_q_at(where, np.array([times]))


def test_layers_extend_above_and_below_the_table():
    assert q_at("t_top,t_base,q\n1,2,100\n0.5,1,50\n", [0, 0.7, 1.5, 9])[0] == pytest.approx(
        [50, 50, 100, 100]
    )


def test_inverse_q_is_interpolated_between_times_and_between_places():
    assert q_at("time,q\n1,50\n2,200\n", [0, 1.49, 3])[0] == pytest.approx([50, 80, 200], rel=0.02)
    along = q_at("cdp,time,q\n10,1,50\n20,1,200\n", [1], cdp=[5, 15, 25])
    assert along[:, 0] == pytest.approx([50, 80, 200])


def test_places_may_have_different_layers():
    text = "cdp,t_top,t_base,q\n1,0,1,50\n1,1,2,100\n3,0,2,100\n"
    assert q_at(text, [0.5, 1.5], cdp=[1, 2])[1] == pytest.approx([200 / 3, 100])


def test_flagged_rows_are_filled_from_their_layer_and_then_from_above_and_below():
    rows = ["1,0,1,.02,ok", "2,0,1,-.5,negative", "3,0,1,.01,ok"]
    rows += [f"{cdp},1,2,,dead" for cdp in (1, 2, 3)]
    text = "cdp,t_top,t_base,inv_q,flag\n" + "\n".join(rows) + "\n"
    assert q_at(text, [0.5, 1.5], cdp=[1, 2, 3])[1] == pytest.approx([200 / 3, 200 / 3])


def test_a_constant_cdp_gives_way_to_a_key_that_locates():
    text = "trace,cdp,time,q\n1,7,1,50\n3,7,1,200\n"
    assert q_at(text, [1], trace=[1, 2, 3], cdp=[7, 7, 7])[:, 0] == pytest.approx([50, 80, 200])


@pytest.mark.parametrize(
    "points",
    [[(1, 1), (1, 9), (5, 2), (5, 5), (5, 8), (9, 1), (9, 9)], [(1, 1), (2, 9), (8, 10), (9, 0)]],
)
def test_a_plane_is_reproduced_on_ragged_lines_and_between_scattered_places(points):
    points, where = (
        np.array(points, float),
        {"inline": np.array([3, 7.0]), "crossline": np.array([4, 6.0])},
    )
    values = Places(("inline", "crossline"), points).interpolate(points @ [[2], [3]], where)
    assert values[:, 0] == pytest.approx([18, 32])


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("t_top,t_base,q\n0,1,50\n1,2,-4\n", "line 3: Q must be above 0"),
        ("t_top,t_base,q\n0,1.5,50\n1,2,80\n", "overlap"),
        ("t_top,t_base,q\n2,1,50\n", "line 2: t_base must follow"),
        ("t_top,t_base,q,inv_q\n0,1,50,0.01\n", "disagree"),
        ("time,q\n1,50\n1,60\n", "given twice"),
        ("t_top,t_base,inv_q,flag\n0,1,-0.1,negative\n", "every row is flagged"),
    ],
)
def test_a_contradictory_table_is_refused(text, message):
    with pytest.raises(qtool.DataError, match=message):
        q_at(text, [1])
