"""Let Q vary from place to place, as far as the data show that it does."""

from dataclasses import replace

import numpy as np

from qtool.estimators.time_frequency.joint import Equations, solve
from qtool.numerics.arrays import Array, divide, smoothstep

# In standard deviations of t*. Some hundreds of places and times are tried, so chance reaches 3.5.
_VARIES = 4.5
_BELIEVED = (1.5, 3.5)  # over this range a place's own Q takes over from the pooled one
_WORTHWHILE = 0.5  # of 2π f t* at the mean frequency: 2 dB


def local_q(pooled: Equations, places: list[Equations], edges: Array) -> tuple[Array, Array] | None:
    """(places, intervals) 1/Q and its standard deviation; or None if one function serves."""
    weights = pooled.spectrum.weights
    least = _WORTHWHILE / (2 * np.pi * np.average(pooled.freqs, weights=weights.sum(axis=0)))
    accumulate = np.tril(np.ones((len(edges) - 1,) * 2)) * np.diff(edges)
    usual, usual_covariance = solve(pooled, edges)
    found, sds, significance = [], [], []
    for place in places:
        own, covariance = solve(replace(place, lasting=pooled.lasting), edges)
        held = place.spectrum.times[place.spectrum.weights.any(axis=1)]
        seen = np.histogram(held, edges)[0] >= 2
        departure = np.where(seen, own - usual, 0)
        tstar = accumulate @ departure
        sd = np.sqrt(np.abs(np.diag((accumulate * seen) @ covariance @ (accumulate * seen).T)))
        significance.append(np.max(divide(np.abs(tstar), sd) * (np.abs(tstar) > least)))
        belief = smoothstep(np.array(significance[-1]), *_BELIEVED) * seen
        found.append(usual + belief * departure)
        variance = belief * np.diag(covariance) + (1 - belief) * np.diag(usual_covariance)
        sds.append(np.sqrt(np.abs(variance)))
    return (np.array(found), np.array(sds)) if max(significance, default=0) > _VARIES else None
