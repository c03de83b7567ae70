import os
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pytest

import qtool
from qtool.estimators.prestack import unstretch
from qtool.filters.compensation import convolution
from qtool.filters.denoising import prediction
from qtool.numerics import machine_code
from qtool.numerics.compiled import Kernel, forms_of
from qtool.transforms import reassignment
from tests.conftest import ROOT
from tests.helpers import white

DATA = white(30, 300)
DATA[[2, 10, 11, 12, 13, 16, 17, 18, 19]] = 0
VARYING = np.linspace(30, 90, 30)[:, None]
USES = {
    "predict": (prediction.predict_runs, lambda: qtool.denoise(DATA, 0.004)),
    "gather": (convolution.gather, lambda: qtool.compensate(DATA, 0.004, VARYING)),
    "scatter": (convolution.scatter, lambda: qtool.compensate(DATA, 0.004, VARYING, forward=True)),
    "squeeze": (reassignment.squeeze, lambda: qtool.synchrosqueeze(DATA[:3], 0.004, band=(9, 60))),
    "weigh": (reassignment.weigh, lambda: qtool.compensate(DATA[:2], 0.004, 50, method="sst")),
    "resample": (
        unstretch.resample,
        lambda: qtool.estimate(
            qtool.synth("cmp", snr_db=20), method="prestack", velocity=2200, times=[0.6, 1.1]
        ),
    ),
}


def calls_of(name, monkeypatch):
    """The arguments of a kernel's calls in a real job, as they were before each."""
    (kernel, job), calls, original = USES[name], [], Kernel.__call__

    def watched(self, *given):
        calls.extend([copied(given)] * (self is kernel))
        original(self, *given)

    with monkeypatch.context() as patch:
        patch.setattr(Kernel, "__call__", watched)
        job()
    return kernel, calls


def copied(given):
    return [value.copy() if isinstance(value, np.ndarray) else value for value in given]


@pytest.mark.parametrize("name", USES)
def test_machine_code_gives_the_bits_of_its_twin(name, monkeypatch):
    kernel, calls = calls_of(name, monkeypatch)
    native = Kernel(kernel.source, twin=None)
    if not machine_code.cached(kernel.source, forms_of(calls[0])):
        native.compile(forms_of(calls[0])).join()
    result, live = 5 if name == "predict" else -1, False
    for given in calls[:6]:
        ours, twins = copied(given), copied(given)
        native(*ours)
        kernel.twin(*twins)
        assert ours[result].tobytes() == twins[result].tobytes()
        live |= twins[result].any()
    assert live


def test_a_cache_that_is_damaged_or_cannot_be_written_stops_nothing(monkeypatch):
    kernel, (given, *_) = calls_of("weigh", monkeypatch)
    forms, expected = forms_of(given), copied(given)
    kernel.twin(*expected)
    monkeypatch.setenv("XDG_CACHE_HOME", os.path.abspath("home"))
    path = machine_code.cache_path(kernel.source, forms)
    for content in (b"", b"junk" * 99, machine_code.sealed(b"\x7fELF" * 99)[:-1]):
        machine_code.save(path, content)
        Kernel(kernel.source, kernel.twin)(*(again := copied(given)))
        assert (again[-1] == expected[-1]).all()
    Path("file").touch()
    monkeypatch.setenv("XDG_CACHE_HOME", os.path.abspath("file"))
    native = Kernel(kernel.source, twin=None)
    native.compile(forms).join()
    native(*given)
    assert (given[-1] == expected[-1]).all()


def test_jobs_that_start_together_compile_once_and_mend_a_damaged_cache():
    path, made = Path("cache/code"), []
    machine_code.save(path, b"junk" * 99)

    def job(_):
        return machine_code.made_once(path, lambda: made.append(time.sleep(0.05)) or b"code")

    with ThreadPoolExecutor(4) as pool:
        assert set(pool.map(job, range(4))) == {machine_code.sealed(b"code")}
    assert len(made) == 1


def test_a_small_first_job_loads_no_compiler():
    job = "import qtool, sys; qtool.denoise(qtool.synth(traces=60)); print(*sys.modules)"
    settings = os.environ | {"XDG_CACHE_HOME": os.getcwd(), "PYTHONPATH": str(ROOT)}
    loaded = subprocess.check_output([sys.executable, "-c", job], env=settings, text=True).split()
    assert "qtool.filters.denoising.prediction" in loaded
    assert not {"numba", "llvmlite"} & set(loaded)
