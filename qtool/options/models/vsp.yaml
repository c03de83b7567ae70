# A zero-offset VSP with upgoing waves, in layers of Q = 50 and 100.
model: vsp
traces: 101
first: 300
spacing: 15
samples: 1200
dt: 1ms
wavelet: minimum-phase
frequency: 50
depths: [1000]
velocities: [2000, 2800]
q: [50, 100]
