# Cheng and Margrave's trial: two minimum-phase events under Q = 80.
model: events
traces: 400
samples: 501
dt: 2ms
wavelet: minimum-phase
frequency: 40
events: [0.3, 0.7]
