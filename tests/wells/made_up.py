"""A small well of random beds, written without qtool's own code."""

from pathlib import Path

import numpy as np

TOP, START = 200.0, 0.2
DEPTH = TOP + np.arange(1800.0)
_BEDS = np.convolve(np.random.default_rng(5).standard_normal(1805), np.ones(6) / 6**0.5, "valid")
VELOCITY = (2200 + 0.5 * DEPTH) * np.exp(0.06 * _BEDS)
DENSITY = 310 * VELOCITY**0.25
TIMES = START + np.append(0, np.cumsum(2 / VELOCITY[:-1]))
CURVES = {"DEPT.M": DEPTH, "DT.US/M": 1e6 / VELOCITY, "RHOB.KG/M3": DENSITY}


def las_text(curves=CURVES, well="", wrap=False):
    head = f"~V\nVERS. 2.0 :\nWRAP. {'YES' if wrap else 'NO'} :\n~W\nNULL. -999.25 :\n{well}~C\n"
    head += "".join(f"{name} :\n" for name in curves) + "~A\n"
    rows = [[f"{value:.4f}" for value in row] for row in zip(*curves.values(), strict=True)]
    gap = "\n" if wrap else " "
    return head + "".join(f"{row[0]}{gap}{' '.join(row[1:])}\n" for row in rows)


def las(curves=CURVES, encoding="utf-8", **layout):
    Path("well.las").write_text(las_text(curves, **layout), encoding)
    return "well.las"


def trace(shift=0.0, degrees=0.0, dt=0.004, samples=420):
    """Its primaries under a 30 Hz Ricker wavelet, delayed and turned."""
    impedance = VELOCITY * DENSITY
    coefficients = np.diff(impedance) / (impedance[1:] + impedance[:-1])
    freqs = np.fft.rfftfreq(2 * samples, dt)
    spectrum = np.exp(-2j * np.pi * freqs[:, None] * (TIMES[1:] + shift)) @ coefficients
    ricker = (freqs / 30) ** 2 * np.exp(-((freqs / 30) ** 2))
    return np.fft.irfft(spectrum * ricker * np.exp(1j * np.radians(degrees)))[:samples]
