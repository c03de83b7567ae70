# The same source and Q on random reflectivity, anew on each trace.
model: strata
traces: 400
samples: 751
dt: 2ms
wavelet: minimum-phase
frequency: 40
coherence: 1
