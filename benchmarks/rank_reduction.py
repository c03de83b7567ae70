"""`denoise --method guided` beside pydrr's damped rank reduction, on the folded known earth."""

import contextlib
import io

import numpy as np

import qtool
from benchmarks import known_earth
from benchmarks.harness import timed

RANK, TRACES, SAMPLES = 2, 32, 64  # the best of a few choices, on another seed


def starts(size, window):
    return [*range(0, size - window, window // 2), size - window]


def in_windows(data):
    """pydrr takes one window at a time, in which events are straight."""
    np.complex_, np.mat = np.complex128, np.asmatrix  # it is written for NumPy 1
    from pydrr import drr3d

    taper = np.outer(np.hanning(TRACES + 2)[1:-1], np.hanning(SAMPLES + 2)[1:-1])
    total, weights = np.zeros((2, *data.shape))
    for trace in starts(len(data), TRACES):
        for sample in starts(data.shape[1], SAMPLES):
            window = np.s_[trace : trace + TRACES, sample : sample + SAMPLES]
            with contextlib.redirect_stdout(io.StringIO()):
                signal = drr3d(data[window].T, 0, 124, known_earth.DT, RANK, 3)
            total[window] += taper * np.squeeze(signal).T
            weights[window] += taper
    return total / weights


def rows():
    earth = known_earth.earth(0, 101, q=0, wavelet=known_earth.RICKER)
    results = []
    ours = timed(lambda: results.append(qtool.denoise(earth.data, known_earth.DT, method="guided")))
    peer = timed(lambda: results.append(in_windows(earth.data)))
    guided, theirs = (known_earth.signal_to_noise(result, earth)[0] for result in results)
    yield (
        "`guided` on folded beds, from 0 dB",
        f"{guided:.1f} dB, against pydrr's {theirs:.1f}",
        f"{ours:.2f} s against {peer:.0f} s",
    )
