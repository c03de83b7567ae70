import numpy as np
import pytest

import qtool


@pytest.mark.parametrize(
    ("method", "tolerance"), [("gabor-attenuation", 0.035), ("gabor-compensation", 0.02)]
)
@pytest.mark.parametrize("published", [False, True])
def test_gabor_analysis_recovers_q_under_a_broad_source(method, tolerance, published):
    table = qtool.estimate(
        qtool.synth("broadband"), method=method, times=[0.1, 3.9], as_published=published
    )
    assert table.q == pytest.approx([88], rel=tolerance)


@pytest.mark.parametrize("method", ["gabor-attenuation", "gabor-compensation"])
def test_average_q_is_inverted_for_the_layers_whatever_the_source(method):
    draws = (qtool.synth("layers", traces=2000, seed=seed) for seed in range(7))
    found = [qtool.estimate(draw, method=method, times=[0.2, 1, 2, 2.8]).q for draw in draws]
    assert np.median(found, axis=0) == pytest.approx([120, 50, 100], rel=0.15)


def test_a_power_of_time_undoes_spreading():
    section = qtool.synth("broadband")
    spread = section.data / (0.004 + 0.004 * section.data.any(axis=0).cumsum())
    options = {"method": "gabor-attenuation", "times": [0.3, 3.9], "as_published": True}
    true = qtool.estimate(section, **options).q
    assert qtool.estimate(spread, 0.004, time_power=1, **options).q == pytest.approx(true, rel=0.03)
    assert qtool.estimate(spread, 0.004, **options).q < 0.9 * true
