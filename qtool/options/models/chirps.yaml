# Two sines of swinging frequency, to try the transforms.
model: chirps
traces: 1
samples: 1000
dt: 1ms
