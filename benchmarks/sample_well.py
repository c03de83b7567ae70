"""Make up the well in sample_data/: a log whose beds are those of one trace of the sample line."""

from pathlib import Path

import numpy as np
from scipy.ndimage import gaussian_filter1d

import qtool

ROOT = Path(__file__).parent.parent
TRACE = 41  # near the start, so that a piece of the line holds the well too
TOP_DEPTH, TOP_TIME, BASE_TIME = 280.0, 0.3, 2.9
STEP = 2.0  # metres
CONTRAST = 0.2  # the model's reflection coefficients are larger than those of rock
SONIC_DRIFT = 1.02  # a sonic reads faster than seismic waves travel
SHOT_FREQUENCY = 35.0
HEADER = """~Version
VERS. 2.0 : CWLS LOG ASCII STANDARD
WRAP. NO :
~Well
STRT.M {top:.1f} :
STOP.M {base:.1f} :
STEP.M {step:.1f} :
NULL. -999.25 :
WELL. MADE-UP 1 : a model, not a real well
X.M {x} :
Y.M 0 :
~Curve
DEPT.M : Depth
DT.US/M : Sonic
RHOB.KG/M3 : Density
~A
"""


def main():
    model = ROOT / "configs/sample-line.yaml"
    spikes = qtool.synth(model, version="lossless", wavelet="ormsby", corners=[0.5, 1, 120, 125])
    reflectivity = CONTRAST * spikes.data[TRACE - 1].astype(float)
    log_impedance = 2 * (np.cumsum(reflectivity) - reflectivity / 2)
    log_impedance -= gaussian_filter1d(log_impedance, 25)
    sampled = np.arange(len(reflectivity)) * spikes.dt

    times = np.arange(TOP_TIME, BASE_TIME, 1e-4)
    beds = np.interp(times, sampled, log_impedance)
    velocity = (1750 + 600 * times) * np.exp(0.8 * beds)  # by Gardner's rule, density has the rest
    depth_of_time = TOP_DEPTH + np.cumsum(velocity) * 1e-4 / 2
    depths = np.arange(TOP_DEPTH, depth_of_time[-1], STEP)
    logged = np.interp(depths + STEP / 2, depth_of_time, velocity)

    header = HEADER.format(top=depths[0], base=depths[-1], step=STEP, x=25 * (TRACE - 1))
    columns = np.column_stack([depths, 1e6 / logged / SONIC_DRIFT, 310 * logged**0.25])
    with open(ROOT / "sample_data/well.las", "w") as file:
        file.write(header)
        np.savetxt(file, columns, "%.0f %.1f %.0f")
    # Checkshots travel at seismic frequencies, which dispersion delays.
    truth = qtool.read_q(ROOT / "sample_data/true_q.csv")
    tstar = (np.clip(times[:, None], truth.t_top, truth.t_base) - truth.t_top) @ truth.inv_q
    arrivals = times + tstar * np.log(0.5 / spikes.dt / SHOT_FREQUENCY) / np.pi
    shots = np.column_stack([depths, 1000 * np.interp(depths, depth_of_time, arrivals)])[::100]
    heading = "depth (m)\ttwt (ms)"
    np.savetxt(
        ROOT / "sample_data/checkshots.txt", shots, "%.0f\t%.1f", header=heading, comments=""
    )


if __name__ == "__main__":
    main()
