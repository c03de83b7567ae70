import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from qtool.numerics import fftw


@pytest.mark.parametrize("name", ["rfft", "irfft", "fft"])
@given(st.integers(0, 700), st.integers(2, 300), st.none() | st.integers(1, 400), st.booleans())
def test_each_transform_equals_numpys(name, rows, samples, length, single):
    real, imaginary = np.random.default_rng(rows).standard_normal((2, rows, samples))
    values = real if name == "rfft" else real + 1j * imaginary
    values = values.astype({"f": "f4", "c": "c8"}[values.dtype.kind]) if single else values
    kept, expected = values.copy(), getattr(np.fft, name)(values, length)
    found = getattr(fftw, name)(values, length)
    assert (found.shape, found.dtype) == (expected.shape, expected.dtype)
    assert np.allclose(found, expected, atol=1e-4 if single else 1e-10)
    assert np.array_equal(values, kept)


@given(st.integers(1, 20), st.integers(2, 300))
def test_a_plan_equals_numpys_inverse_and_keeps_its_input(rows, length):
    real, imaginary = np.random.default_rng(rows).standard_normal((2, rows, length), "f4")
    plan = fftw.inverse_plan(rows, length)
    plan.given[...] = real + 1j * imaginary
    assert np.allclose(plan.run(), length * np.fft.ifft(real + 1j * imaginary), atol=1e-3)
    assert np.array_equal(plan.given.real, real)
