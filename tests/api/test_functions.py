import inspect
import re

import numpy as np
import pytest

import qtool
from qtool.options.common import Reading
from qtool.options.compensate import CompensateSettings
from qtool.options.denoise import DenoiseSettings
from qtool.options.estimate import EstimateSettings
from qtool.options.stransform import TransformSettings
from qtool.options.synth import Model
from qtool.options.tie import TieSettings


@pytest.mark.parametrize(
    ("function", "options"),
    [
        (qtool.estimate, EstimateSettings),
        (qtool.compensate, CompensateSettings),
        (qtool.denoise, DenoiseSettings),
        (qtool.synth, Model),
        (qtool.stransform, TransformSettings),
        (qtool.tie, TieSettings),
        (qtool.read, Reading),
    ],
)
def test_signatures_and_docstrings_are_in_step_with_the_options(function, options):
    names = set(inspect.signature(function).parameters)
    assert names - {"data", "dt", "jobs", "preset", "version", "path"} == {*options.declared()} - {
        "dt"
    }
    assert [name for name in names if not re.search(rf"^ +{name}\b", function.__doc__, re.M)] == []


def test_a_misspelt_keyword_gets_a_hint():
    with pytest.raises(qtool.UsageError, match="'method'"):
        qtool.estimate(np.ones((2, 50)), 0.004, methd="ratio")


def test_a_3d_array_is_a_cube_and_keeps_its_shape():
    section = qtool.synth("pocket", lines=6, traces=20, samples=300)
    cube = section.data.reshape(6, 20, 300)
    floor = np.linspace(0.1, 0.3, 120).reshape(6, 20)
    q = np.broadcast_to(np.linspace(50, 90, 20)[:, None], cube.shape)
    expected = qtool.compensate(section, q=q.reshape(120, -1), water_bottom=floor.ravel()).data
    assert np.array_equal(
        qtool.compensate(cube, 0.004, q, water_bottom=floor), expected.reshape(cube.shape)
    )
    assert np.array_equal(
        qtool.denoise(cube, 0.004), qtool.denoise(section).data.reshape(cube.shape)
    )
    table = qtool.estimate(cube, 0.004, method="ratio", horizons=[floor + 0.1, floor + 0.6])
    assert (table.inline[-1], table.crossline[-1], table.t_top[-1]) == pytest.approx((6, 20, 0.4))
    assert qtool.stransform(cube, 0.004, freqs=[20, 30])[1].shape == (6, 20, 2, 300)
