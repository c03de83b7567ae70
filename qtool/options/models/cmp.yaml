# An NMO-corrected CMP gather over layers of Q = 100, 80 and 50.
model: cmp
traces: 41
spacing: 50
samples: 1001
dt: 2ms
frequency: 40
events: [0.6, 1.1, 1.6]
q: [100, 80, 50]
velocities: [2000, 2400, 3000]
gradients: [400, 0, 0]
