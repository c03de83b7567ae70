# Wang's test: random strata under Q = 88, with a broad source.
model: strata
traces: 200
samples: 1001
wavelet: ormsby
corners: [1, 3, 105, 120]
q: 88
coherence: 1
