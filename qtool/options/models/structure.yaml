# Flat, dipping, curved and faulted 30 Hz events, to try a denoiser.
model: structure
traces: 240
samples: 501
q: inf
