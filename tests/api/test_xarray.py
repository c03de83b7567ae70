import subprocess
import sys

import numpy as np
import pytest
import xarray as xr

import qtool


@pytest.fixture(scope="module")
def cube():
    """As segysak gives one: two-way times in milliseconds."""
    data = qtool.synth(lines=5, traces=12, samples=300, snr_db=20).data.reshape(5, 12, 300)
    coords = {
        "iline": 100 + np.arange(5),
        "xline": 20 + 2 * np.arange(12),
        "twt": 4.0 * np.arange(300),
    }
    return xr.DataArray(data, coords, name="data", attrs={"survey": "made up"})


@pytest.mark.parametrize("order", [("iline", "xline", "twt"), ("twt", "iline", "xline")])
def test_a_data_array_comes_back_with_its_coordinates(cube, order):
    for function, options in ((qtool.compensate, {"q": 80}), (qtool.denoise, {})):
        expected = cube.copy(data=function(cube.values, 0.004, **options))
        xr.testing.assert_identical(
            function(cube.transpose(*order), **options), expected.transpose(*order)
        )


def test_coordinates_give_the_delay_and_the_rows_their_places(cube):
    late = cube.sel(twt=slice(200, None))
    table = qtool.estimate(late, method="ratio", times=[0.5, 0.9])
    assert (table.inline[-1], table.crossline[-1]) == (104, 42)
    whole = qtool.compensate(cube, q=80).sel(twt=slice(400, 1000))
    assert (
        np.abs(qtool.compensate(late, q=80).sel(twt=slice(400, 1000)) - whole).max()
        < 0.02 * whole.max()
    )


def test_a_surface_may_be_a_data_array_and_missing_traces_stay_missing(cube):
    floor = (0.1 + 0 * cube.xline + 0.02 * (cube.iline - 100)).transpose("xline", "iline")
    holed = cube.where((cube.iline > 100) | (cube.xline > 20))
    result = qtool.compensate(holed, q=80, water_bottom=floor)
    expected = qtool.compensate(cube.values, 0.004, q=80, water_bottom=floor.values.T)
    assert result[0, 0].isnull().all()
    assert result.values[1:] == pytest.approx(expected[1:], abs=1e-5)


def test_a_transform_gains_a_frequency_and_its_inverse_loses_it(cube):
    freqs, spectrum = qtool.stransform(cube[0, :2])
    assert spectrum.dims == ("xline", "frequency", "twt")
    assert np.array_equal(spectrum.frequency, freqs)
    xr.testing.assert_allclose(qtool.inverse_transform(spectrum), cube[0, :2], atol=1e-4)


def test_an_unclear_unit_of_time_is_asked_for(cube):
    in_seconds = cube.assign_coords(twt=cube.twt / 1000)
    with pytest.raises(qtool.DataError, match="unit"):
        qtool.denoise(in_seconds)
    in_seconds.twt.attrs["units"] = "s"
    assert np.array_equal(qtool.denoise(in_seconds), qtool.denoise(cube))


def test_qtool_does_not_load_xarray():
    code = "import sys, qtool; qtool.denoise; assert 'xarray' not in sys.modules"
    subprocess.run([sys.executable, "-c", code], check=True)


@pytest.mark.parametrize("name", ["TWT", "Time", "z", "vertical"])
@pytest.mark.parametrize("axis", ["ms", "timedelta", "dates"])
def test_time_is_found_whatever_its_name_place_and_type(cube, name, axis):
    times = xr.DataArray(cube.twt.values, dims=name, attrs={"units": "ms"})
    if axis != "ms":
        times = cube.twt.values.astype("timedelta64[ms]")
    if axis == "dates":
        times = np.datetime64("2020-03-01T10:00") + times
    renamed = cube.rename(twt=name).assign_coords({name: times}).transpose("iline", name, "xline")
    result = qtool.denoise(renamed).transpose(..., name)
    assert np.array_equal(result.values, qtool.denoise(cube).values)


def test_dimensions_that_do_not_show_which_is_time_are_asked_about(cube):
    with pytest.raises(qtool.DataError, match="which of the DataArray's dimensions"):
        qtool.denoise(cube.rename(twt="a", xline="b"), 0.004)


def test_the_unit_of_a_water_bottom_is_honoured(cube):
    floor = 0.3 + 0 * cube.xline
    expected = qtool.compensate(cube, q=80, water_bottom=floor)
    for same in ((1000 * floor).assign_attrs(units="ms"), (1e9 * floor).astype("timedelta64[ns]")):
        xr.testing.assert_allclose(qtool.compensate(cube, q=80, water_bottom=same), expected)
    with pytest.raises(qtool.DataError, match="needs times"):
        qtool.compensate(cube, q=80, water_bottom=floor.assign_attrs(units="m"))


def test_a_dataset_keeps_its_other_variables_and_they_place_the_rows(cube):
    places = {"cdp_x": 500_000 + 25 * cube.xline + 0 * cube.iline, "cdp_y": 25.0 * cube.iline}
    dataset = xr.Dataset({"data": cube} | places)
    xr.testing.assert_identical(qtool.denoise(dataset), dataset.assign(data=qtool.denoise(cube)))
    table = qtool.estimate(dataset, method="ratio", times=[0.5, 0.9])
    assert (table.x[-1], table.y[-1]) == (501_050, 2600)
