"""The transforms beside `stockwell` and ssqueezepy, on 1500-sample traces."""

import os

import numpy as np

import qtool
from benchmarks.harness import paired, timed

TRACES = np.random.default_rng(0).standard_normal((16, 1500)).astype(np.float32)


def _per_trace(ours, peer):
    ours(), peer()
    return [
        seconds / len(TRACES) for seconds in paired(lambda: timed(ours), lambda: timed(peer), 9)
    ]


def stockwell_all(traces=TRACES):
    from stockwell import st

    for trace in traces.astype(float):
        st.st(trace)


def stockwell_agreement():
    """The largest difference away from the ends, over the peak; `stockwell` has twice our scale."""
    from stockwell import st

    trace = qtool.synth("strata", traces=1, samples=1500, q=200).data[0]
    ours, theirs = qtool.stransform(trace, 0.004)[1], st.st(trace.astype(float)) / 2
    return np.abs(ours - theirs)[1:, 150:-150].max() / np.abs(theirs).max()


def rows():
    os.environ["SSQ_PARALLEL"] = "1"
    from ssqueezepy import Wavelet, ssq_cwt

    ours, peer = _per_trace(lambda: qtool.stransform(TRACES, 0.004, jobs=2), stockwell_all)
    yield (
        "S-transform, all 751 frequencies",
        f"{peer / ours:.1f} × `stockwell`",
        f"{1e3 * ours:.2f} ms a trace against {1e3 * peer:.1f}; they agree to "
        f"{stockwell_agreement():.0e} of the peak",
    )

    wavelet = Wavelet()
    scales = ssq_cwt(TRACES[0], wavelet, nv=32)[3]
    ours, peer = _per_trace(
        lambda: qtool.synchrosqueeze(TRACES, 0.004, voices=32, jobs=2),
        lambda: ssq_cwt(TRACES, wavelet, scales=scales, nv=32, cache_wavelet=True),
    )
    count = len(qtool.synchrosqueeze(TRACES[0], 0.004)[0])
    yield (
        "Synchrosqueezing, 32 voices",
        f"{peer / ours:.1f} × ssqueezepy",
        f"{1e3 * ours:.2f} ms a trace ({count} scales) against {1e3 * peer:.1f} ({len(scales)})",
    )
