import os
import shutil
import subprocess
import sys

import numpy as np
import pytest

import qtool
from benchmarks import known_earth
from qtool.estimators.prestack import unstretch
from qtool.filters.compensation import convolution
from qtool.filters.denoising import prediction
from qtool.filters.guiding import loops as guiding
from qtool.numerics.compiled import HAS_C_LOOPS
from qtool.transforms import reassignment
from tests.conftest import ROOT, run
from tests.helpers import relative_error, white

DATA = white(30, 300)
DATA[[2, 10, 11, 12, 13, 16, 17, 18, 19]] = 0
FOLDED = known_earth.earth(10, 0, traces=60).data
VARYING = np.linspace(30, 90, 30)[:, None]
USES = {
    "predict": (prediction.predict_runs, lambda: qtool.denoise(DATA, 0.004)),
    "gather": (convolution.gather, lambda: qtool.compensate(DATA, 0.004, VARYING)),
    "scatter": (convolution.scatter, lambda: qtool.compensate(DATA, 0.004, VARYING, forward=True)),
    **{
        loop.in_numpy.__name__: (loop, lambda: qtool.denoise(FOLDED, 0.004, method="guided"))
        for loop in (
            guiding.smooth_traces,
            guiding.lag_products,
            guiding.pooled_peaks,
            guiding.mean_along_dips,
        )
    },
    "squeeze": (reassignment.squeeze, lambda: qtool.synchrosqueeze(DATA[:3], 0.004, band=(9, 60))),
    "weigh": (reassignment.weigh, lambda: qtool.compensate(DATA[:2], 0.004, 50, method="sst")),
    "resample": (
        unstretch.resample,
        lambda: qtool.estimate(
            qtool.synth("cmp", snr_db=20), method="prestack", velocity=2200, times=[0.6, 1.1]
        ),
    ),
}


@pytest.mark.skipif(not HAS_C_LOOPS, reason="the loops in C were not built")
@pytest.mark.parametrize("name", USES)
def test_each_loop_in_c_gives_the_result_of_its_twin(name, monkeypatch):
    loop, job = USES[name]
    in_c, errors = loop.in_c, []

    def both(*arrays):
        copies = [array.copy() for array in arrays]
        in_c(*arrays)
        loop.in_numpy(*copies)
        if copies[-1].any():
            errors.append(relative_error(arrays[-1], copies[-1]))

    monkeypatch.setattr(loop, "in_c", both)
    job()
    # Rounding may move a coefficient of a synchrosqueezed transform into the next bin.
    assert max(errors) < (1e-2 if name == "squeeze" else 1e-4)


@pytest.mark.skipif(not shutil.which("cc"), reason="there is no C compiler")
def test_the_loops_are_built_where_there_is_a_compiler_and_refuse_a_wrong_array():
    assert HAS_C_LOOPS
    assert "inner loops in C" in run("--version").stdout.decode()
    voices, lookup, gain = np.ones((3, 8), "f4"), np.zeros(4, "i2"), np.ones(1, "f4")
    reassignment.squeeze(voices, voices, lookup, gain, np.zeros((2, 8), "f4"))
    for error, out in (
        (TypeError, np.zeros((2, 8))),
        (TypeError, np.zeros((2, 8), np.dtype("f4").newbyteorder())),
        (TypeError, np.zeros((2, 8), "c8")),
        (ValueError, np.zeros((2, 6), "f4")),
        (ValueError, np.zeros(16, "f4")),
    ):
        with pytest.raises(error, match="array 5 has a wrong"):
            reassignment.squeeze(voices, voices, lookup, gain, out)


def test_with_no_loops_in_c_a_job_gives_the_same_and_a_small_one_loads_no_heavy_library():
    job = (
        "import sys; sys.modules['qtool.numerics._loops'] = None; import qtool, numpy\n"
        "numpy.save('out', qtool.denoise(numpy.load('in.npy'), 0.004)); print(*sys.modules)"
    )
    np.save("in", DATA)
    settings = os.environ | {"PYTHONPATH": str(ROOT)}
    loaded = subprocess.check_output([sys.executable, "-c", job], env=settings, text=True).split()
    assert relative_error(np.load("out.npy"), qtool.denoise(DATA, 0.004)) < 1e-4
    assert "matplotlib" not in loaded
