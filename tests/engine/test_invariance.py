"""What must not change a result: blocks, threads and scale."""

from functools import cache

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import qtool
from qtool.engine import traces
from qtool.options.estimate import METHODS
from qtool.steps import denoising as denoise
from qtool.steps.stacks import paired, pool
from tests.helpers import quick_estimate, relative_error

LINE = qtool.synth("lateral", traces=130, samples=400, snr_db=15)
TIMES = [0.3, 1.3]


def results(jobs):
    return [
        qtool.compensate(LINE, q=70, jobs=jobs).data,
        qtool.compensate(LINE, q=np.linspace(40, 90, 130)[:, None], jobs=jobs).data,
        qtool.denoise(LINE, jobs=jobs).data,
        qtool.estimate(LINE, times=TIMES, jobs=jobs).inv_q,
        qtool.estimate(LINE, times=TIMES, method="multichannel", jobs=jobs).inv_q,
    ]


@pytest.fixture(scope="module")
def whole():
    return results(1)


@settings(max_examples=6)
@given(st.integers(2, 90), st.integers(1, 4))
def test_other_blocks_and_threads_change_nothing(whole, size, jobs):
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(traces, "BLOCK_SAMPLES", 400 * size)
        patch.setattr(denoise, "_LINE_SAMPLES", 400 * size)
        patch.setattr(pool, "_TASK_SAMPLES", 400 * size)
        patch.setattr(paired, "_TASK_BINS", 100 * size)
        for result, expected in zip(results(jobs), whole, strict=True):
            assert relative_error(result, expected) < 1e-4


@cache
def inv_q_at_scale(method, scale):
    data = LINE.data[:48] * np.float32(scale)
    return quick_estimate(data, 0.004, method=method, times=TIMES, radius="all").inv_q


@pytest.mark.parametrize("method", METHODS[:-1])
@settings(max_examples=4)
@given(st.floats(-25, 25), st.sampled_from([-1, 1]))
def test_scaling_the_data_does_not_change_q(method, power, sign):
    scaled = inv_q_at_scale(method, sign * 10**power)
    assert scaled == pytest.approx(inv_q_at_scale(method, 1), rel=1e-3)
