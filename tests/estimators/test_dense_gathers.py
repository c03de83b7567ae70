from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

import qtool
from benchmarks import recorded
from benchmarks.recorded import gathers
from tests.conftest import run
from tests.helpers import assert_met
from tests.wells import made_up


def over_the_well(**model):
    return gathers(made_up.las(), 1.3, 0, gathers=6, **model)


@pytest.mark.parametrize(("method", "applied"), [("prestack", True), ("joint", False)])
def test_dense_beds_give_their_q_in_one_layer(method, applied):
    section, velocity = over_the_well(nmo_applied=applied)
    table = qtool.estimate(section, method=method, velocity=velocity, nmo_applied=applied)
    assert table.inv_q == pytest.approx([0.01], abs=0.005)
    assert table.flag[0] == "ok"


def test_the_stretch_hides_the_loss_unless_it_is_undone():
    section, velocity = over_the_well()
    with_rays = qtool.estimate(section, velocity=velocity, self_check=False)
    assert qtool.estimate(section, self_check=False).inv_q.mean() < with_rays.inv_q[0] - 0.002


def test_the_main_job_measures_gathers_as_estimate_does_and_checks_itself():
    section, velocity = over_the_well()
    qtool.write("gathers.sgy", section)
    done = run(
        f"compensate gathers.sgy --velocity {velocity} --save-q saved.csv -o o.sgy --verbose"
    )
    run(f"estimate gathers.sgy --velocity {velocity} -o q.csv --plot q.png")
    assert Path("saved.csv").read_text() == Path("q.csv").read_text()
    assert 85 <= int(done.stderr.split("was added, and ")[1].split("%")[0]) <= 115


def test_a_radius_gives_rows_by_gather_and_a_well_narrows_the_error():
    section, velocity = over_the_well()
    options = {"velocity": velocity, "times": [0.3, 1.4], "self_check": False}
    by_gather = qtool.estimate(section, radius=2, **options)
    assert list(by_gather.cdp) == [1, 3, 5]
    well = {"well": "well.las", "log_start": made_up.START, "at": "cdp=3"}
    plain, sharpened = (
        qtool.estimate(section, **options),
        qtool.estimate(section, **options, **well),
    )
    assert by_gather.inv_q == pytest.approx(plain.inv_q[0], abs=plain.inv_q_sd[0])
    assert sharpened.inv_q_sd[0] < 0.7 * plain.inv_q_sd[0]
    assert sharpened.inv_q[0] == pytest.approx(0.01, abs=0.002)


def with_offsets(section, change):
    headers = section.headers.copy()
    headers[:, 36:40].view(">i4")[:, 0] = change(section.header("offset"))
    return replace(section, headers=headers)


@pytest.mark.parametrize("applied", [True, False])
@pytest.mark.filterwarnings("error:.*in feet")
def test_feet_beside_metres_a_second_get_a_warning(applied):
    section, velocity = over_the_well(nmo_applied=applied)
    options = {"velocity": velocity, "nmo_applied": applied, "self_check": False}
    qtool.estimate(section, **options)
    with pytest.warns(qtool.QtoolWarning, match="offsets in feet"):
        qtool.estimate(with_offsets(section, lambda metres: metres / 0.3048), **options)


def test_angles_are_not_taken_for_offsets():
    angles = with_offsets(over_the_well()[0], lambda metres: metres // 50)
    with pytest.raises(qtool.DataError, match="look like angles"):
        qtool.estimate(angles, method="prestack", velocity=2500)
    with pytest.warns(qtool.QtoolWarning, match="look like angles"):
        result = qtool.compensate(angles, q=100, velocity=2500)
    assert np.array_equal(result.data, qtool.compensate(angles, q=100).data)


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::qtool.QtoolWarning")
def test_gathers_over_real_logs_give_their_q(field):
    assert_met(recorded.dense_beds())
