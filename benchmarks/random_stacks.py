"""Synthetic stacks, each a random draw of Q, geology, S/N, sampling and processing."""

from dataclasses import dataclass

import numpy as np

import qtool
from benchmarks import changes

JUDGED = (1.0, 2.5)
AFTERWARDS = {
    "8 bits": changes.eight_bit,
    "bias": changes.biased,
    "noisy traces": changes.noisy_traces,
    "end mutes": changes.end_mutes,
}


@dataclass(frozen=True)
class Draw:
    data: np.ndarray
    dt: float
    q: float
    kinds: tuple[str, ...]


def _earth(random):
    dt = random.choice([0.002, 0.004])
    wandering = random.uniform(0, 0.25) * random.standard_normal(8)
    return {
        "q": np.exp(random.uniform(np.log(50), np.log(200))),
        "traces": int(random.integers(200, 500)),
        "dt": dt,
        "samples": round(random.uniform(3.5, 5) / dt),
        "wavelet": random.choice(["ricker", "ormsby", "minimum-phase"]),
        "frequency": random.uniform(25, 42),
        "coherence": int(random.integers(6, 25)),
        "flat": random.uniform(0, 0.5),
        "blueness": random.uniform(0, 0.6) + wandering,
        "snr_db": random.uniform(6, 26),
        "snr_time": 2,
    }


def _processing(random):
    """Each kind, with its chance and its options."""
    first_cut = random.uniform(60, 90)
    return {
        "smeared noise": (0.5, {"noise_smear": int(random.integers(1, 7))}),
        "stretch": (0.4, {"stretch": random.uniform(0.3, 0.8)}),
        "hum": (0.2, {"hum": random.uniform(0.1, 0.6), "mains": random.choice([50, 60])}),
        "high cut": (0.4, {"high_cut": [first_cut, first_cut * random.uniform(0.35, 0.7)]}),
        "AGC": (0.35, {"final_agc": random.uniform(0.5, 1.5)}),
    }


def draw(seed):
    random = np.random.default_rng([20, seed])
    model, kinds = _earth(random), []
    for kind, (chance, options) in _processing(random).items():
        if random.random() < chance:
            model |= options
            kinds.append(kind)
    data = qtool.synth("strata", seed=seed, **model).data
    for kind, change in AFTERWARDS.items():
        if random.random() < 0.15:
            data = change(data)
            kinds.append(kind)
    if {"high cut", "smeared noise"} <= set(kinds):
        kinds.append("high cut with smeared noise")
    return Draw(data.astype("f4"), float(model["dt"]), float(model["q"]), tuple(kinds))
