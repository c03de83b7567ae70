"""`pool_spectra`, `fit_attenuation`, `design_operator` and `apply`."""

import sys
import threading

import numpy as np
import pyfftw
import pytest

import qtool
from qtool.numerics import fftw
from tests.helpers import relative_error, white

DT = 0.004
LINE = qtool.synth("strata", q=70, traces=160, snr_db=25, seed=3).data


def whole_inv_q(spectra):
    return qtool.fit_attenuation(spectra, times=(0.4, 2.4)).table.inv_q[0]


def test_the_four_calls_give_the_main_jobs_result():
    fit = qtool.fit_attenuation(qtool.pool_spectra(LINE, DT))
    assert fit.table.q == pytest.approx([70], rel=0.1)
    assert fit.signal.shape == fit.noise.shape == (len(fit.times), len(fit.freqs))
    sharp = qtool.design_operator(fit).apply(LINE)
    assert relative_error(sharp, qtool.compensate(LINE, DT)) < 0.02
    assert relative_error(sharp, LINE) > 0.2


def test_the_command_runs_those_functions_and_makes_fftw_plans(monkeypatch):
    steps = qtool.pool_spectra, qtool.fit_attenuation, qtool.design_operator, qtool.Operator.apply
    called, plans, make = set(), [], pyfftw.FFTW
    monkeypatch.setattr(fftw, "_local", threading.local())
    monkeypatch.setattr(fftw, "_spare", [])
    monkeypatch.setattr(pyfftw, "FFTW", lambda *a, **k: plans.append(a[0].shape) or make(*a, **k))
    sys.setprofile(lambda frame, *_: called.add(frame.f_code))
    try:
        qtool.compensate(LINE, DT, jobs=1)
    finally:
        sys.setprofile(None)
    assert {step.__code__ for step in steps} <= called
    assert any(shape[1] == 100 for shape in plans)  # the estimator's frames


def test_parts_add_up_to_the_whole():
    parts = qtool.pool_spectra(LINE[:64], DT) + qtool.pool_spectra(LINE[64:], DT)
    assert whole_inv_q(parts) == pytest.approx(whole_inv_q(qtool.pool_spectra(LINE, DT)), rel=1e-4)


def test_inputs_of_another_sampling_and_depth_of_water_are_pooled_below_their_floors():
    fine = qtool.synth("strata", q=70, traces=160, dt=0.002, samples=2001, water_bottom=1, seed=4)
    deep = qtool.pool_spectra(fine.data, 0.002, start=1.0)
    assert whole_inv_q(qtool.pool_spectra(LINE, DT) + deep) == pytest.approx(1 / 70, rel=0.06)
    with pytest.raises(qtool.DataError, match="cannot be pooled"):
        qtool.pool_spectra(LINE[:, :100], DT) + deep


def test_a_cube_keeps_its_shape_and_noise_gets_an_operator_that_changes_nothing():
    noise = white(6, 20, 400)
    with pytest.warns(qtool.QtoolWarning, match="changes nothing"):
        operator = qtool.design_operator(qtool.fit_attenuation(qtool.pool_spectra(noise, DT)))
    assert np.allclose(operator.apply(noise), noise, atol=2e-3)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: qtool.pool_spectra(LINE[:, :10], DT), "too short"),
        (lambda: qtool.pool_spectra(LINE, DT, start=[0, 1]), "a time for each"),
        (lambda: qtool.pool_spectra(LINE, DT, start=9), "too little of the record"),
        (lambda: qtool.fit_attenuation(LINE), "result of pool_spectra"),
    ],
)
def test_a_wrong_argument_is_named(call, message):
    with pytest.raises(qtool.QtoolError, match=message):
        call()
