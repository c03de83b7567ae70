import numpy as np

from qtool.transforms.squeezed import SqueezedTransform
from tests.helpers import relative_error


def test_one_voice_serves_for_those_far_below_the_first_bin_edge():
    data = np.random.default_rng(0).standard_normal((3, 1000)).astype(np.float32)
    whole, short = (SqueezedTransform(1000, 0.004, voices=16, lowest=low) for low in (0, 4))
    expected, found = (
        own.gathered(data, (own.freqs // 12).astype(int), 11) for own in (whole, short)
    )
    assert len(short.freqs) < 0.75 * len(whole.freqs)
    assert relative_error(found.view(np.float32), expected.view(np.float32)) < 3e-3  # -50 dB
