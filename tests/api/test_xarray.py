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
