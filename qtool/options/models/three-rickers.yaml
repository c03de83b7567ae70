# Yang et al.'s trace: three 35 Hz Rickers under Q = 60.
model: events
traces: 1
samples: 1000
dt: 1ms
frequency: 35
events: [0.1, 0.4, 0.7]
q: 60
