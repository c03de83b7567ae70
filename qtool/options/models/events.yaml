# Five isolated 30 Hz Rickers under Q = 80.
model: events
traces: 24
events: [0.5, 1.0, 1.5, 2.0, 2.5]
